"""The peers on other questions than properties: realizability, and cores."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from .checkers import (
    GRACE_SECONDS,
    OURS,
    Checker,
    Command,
    Model,
    Result,
    cut_short,
    jkind,
    locate,
    ours,
    tally,
)
from .processes import run

VERDICTS = {"realizable": "valid", "unrealizable": "falsified"}


def code_of(model: Model) -> str:
    return model.path.read_text(encoding="utf-8", errors="replace")


def kind2_contracts(program: str, model: Model, limit: int, scratch: Path) -> Result:
    if "--%REALIZABLE" in code_of(model):
        return Result("error", 0, error="Kind 2 does not read --%REALIZABLE")
    options = ["--enable", "CONTRACTCK", "--check_environment", "false", "-json"]
    options += ["--smt_solver", "Z3", "--timeout", str(limit)]
    done = run([program, *options, str(model.path)], scratch, limit + GRACE_SECONDS)
    found = re.findall(r'"realizabilityCheck"[\s\S]*?"result"\s*:\s*"(\w+)"', done.output)
    result = tally((("", VERDICTS.get(word, "unknown")) for word in found), done)
    return result if done.output.rstrip().endswith("]") else cut_short(result)


def jrealizability(program: str, model: Model, limit: int, scratch: Path) -> Result:
    if "--%REALIZABLE" not in code_of(model):
        return Result("error", 0, error="JKind reads only --%REALIZABLE")
    command = [program, "-timeout", str(limit), str(model.path)]
    done = run(command, scratch, limit + GRACE_SECONDS)
    found = re.findall(r"^(REALIZABLE|UNREALIZABLE|UNKNOWN)\b", done.output, re.MULTILINE)
    return tally((("", VERDICTS.get(word.lower(), "unknown")) for word in found), done)


def jkind_core(program: str, model: Model, limit: int, scratch: Path) -> Result:
    """JKind considers only the equations that an annotation lists, so a copy lists all."""
    code = re.sub(r"--(?!%).*|\(\*[\s\S]*?\*\)", "", code_of(model))
    node = re.search(r"\breturns\b([\s\S]*?)\blet\b", code)
    if not node or len(re.findall(r"\bnode\b", code)) > 1:
        return Result("error", 0, error="cores are compared on models of one node")
    groups = re.findall(r"([\w~]+(?:\s*,\s*[\w~]+)*)\s*:", node[1])
    listed = f"\n--%IVC {', '.join(groups)};\n"
    copy = scratch / model.path.name
    copy.write_text(code[: node.end()] + listed + code[node.end() :], encoding="utf-8")
    return jkind(program, replace(model, path=copy), limit, scratch, ["-ivc"])


def with_peers(binary: str, flag: str, peers: Mapping[str, Command]) -> list[Checker]:
    def own(model: Model, limit: int, scratch: Path) -> Result:
        flags = [] if flag in model.args else [flag]
        return ours([locate(binary) or binary, *flags], model, limit, scratch)

    found = {name: locate(name) for name in peers if locate("z3")}
    others = [Checker(name, partial(peers[name], it)) for name, it in found.items() if it]
    return [Checker(OURS, own), *others]


def for_realizability(binary: str) -> list[Checker]:
    peers = {"kind2": kind2_contracts, "jrealizability": jrealizability}
    return with_peers(binary, "--realizability", peers)


def for_cores(binary: str) -> list[Checker]:
    return with_peers(binary, "--ivc", {"jkind": jkind_core})
