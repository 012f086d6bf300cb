"""How each tool is run, and how its answer is read."""

import json
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from .processes import Run, run

OURS = "lustre-verify"
DECIDED = ("valid", "falsified")
GRACE_SECONDS = 2
"""Past its own time limit, for a tool to report what it has decided."""


@dataclass
class Model:
    name: str
    path: Path
    args: list[str] = field(default_factory=list)
    expect: str | None = None
    properties: dict[str, str] = field(default_factory=dict)

    def option(self, flag: str) -> str | None:
        return self.args[self.args.index(flag) + 1] if flag in self.args else None

    def root_as(self, flag: str) -> list[str]:
        node = self.option("--node")
        return [flag, node] if node else []


@dataclass
class Result:
    verdict: str
    """The worst of the model: error, falsified, unknown or valid."""
    seconds: float
    solved: bool = False
    decided: int = 0
    properties: dict[str, str] = field(default_factory=dict)
    error: str = ""
    core: int | None = None
    """The equations in the cores of its proofs, where it gave any."""


Command = Callable[[str, Model, int, Path], Result]
"""Runs a program on a model, with a limit in seconds and a scratch folder."""


@dataclass
class Checker:
    name: str
    command: Callable[[Model, int, Path], Result]

    def check(self, model: Model, limit: int) -> Result:
        with tempfile.TemporaryDirectory() as scratch:
            result = self.command(model, limit, Path(scratch))
        if result.seconds > limit:
            result.solved = False
            if result.verdict == "error":
                result.verdict, result.error = "unknown", ""
        return result


def failure(done: Run) -> Result:
    message = " ".join((done.errors + done.output).split())
    return Result("error", done.seconds, error=f"exit {done.code}: {message[:300]}")


def tally(pairs: Iterable[tuple[str, str]], done: Run) -> Result:
    """The result of a run, from the name and verdict of each property."""
    named = list(pairs)
    verdicts = [verdict for _, verdict in named]
    if not verdicts:
        return failure(done)
    worst = next(v for v in ("falsified", "unknown", "valid") if v in verdicts)
    decided = sum(verdict in DECIDED for verdict in verdicts)
    names = [name for name, _ in named]
    unique = {name: verdict for name, verdict in named if names.count(name) == 1}
    return Result(worst, done.seconds, decided == len(verdicts), decided, unique)


def ours(program: list[str], model: Model, limit: int, scratch: Path) -> Result:
    options = ["--format", "json", "--timeout", str(limit), *model.args]
    done = run([*program, *options, str(model.path)], scratch, limit + GRACE_SECONDS)
    if done.code not in (0, 1, 3):
        return failure(done)
    try:
        properties = json.loads(done.output)["files"][0]["properties"]
    except ValueError:
        return failure(done)
    # The peers call a vacuous proof valid.
    pairs = [(p["name"], p["verdict"].replace("vacuous", "valid")) for p in properties]
    result = tally(pairs, done)
    if cores := [p["core"] for p in properties if "core" in p]:
        result.core = sum(it["kind"] == "equation" for core in cores for it in core)
    return result


def kind2(program: str, model: Model, limit: int, scratch: Path) -> Result:
    options = ["-json", "--smt_solver", "Z3", "--timeout", str(limit)]
    command = [program, *options, *model.root_as("--lus_main"), str(model.path)]
    done = run(command, scratch, limit + GRACE_SECONDS)
    verdicts = {
        "valid": "valid",
        "reachable": "valid",
        "falsifiable": "falsified",
        "unreachable": "falsified",
    }
    # Object by object, because a run that is cut short leaves its list open.
    answers, decoder = {}, json.JSONDecoder(strict=False)
    for start in re.finditer(r'\{\s*"objectType"\s*:\s*"property"', done.output):
        try:
            entry, _ = decoder.raw_decode(done.output, start.start())
        except ValueError:
            continue
        verdict = verdicts.get(entry["answer"]["value"], "unknown")
        answers[entry.get("scope"), entry["name"]] = verdict
    result = tally(((name, said) for (_, name), said in answers.items()), done)
    finished = done.code in (0, 40)  # all proved, or some falsified
    return result if finished else cut_short(result)


def cut_short(result: Result) -> Result:
    """A tool that has not finished may not have named every property."""
    result.solved = False
    if result.verdict == "valid":
        result.verdict = "unknown"
    return result


def jkind(
    program: str, model: Model, limit: int, scratch: Path, flags: Sequence[str] = ()
) -> Result:
    options = ["-solver", "z3", "-timeout", str(limit), *model.root_as("-main"), *flags]
    done = run([program, *options, str(model.path)], scratch, limit + GRACE_SECONDS)
    verdicts = {"VALID": "valid", "INVALID": "falsified", "UNKNOWN": "unknown"}
    line = r"^(VALID|INVALID|UNKNOWN) PROPERT(?:Y|IES): (.*?)(?: \|\|.*)?$"
    answers = {}
    for word, names in re.findall(line, done.output, re.MULTILINE):
        listed = names[1:-1].split(", ") if names.startswith("[") else [names]
        answers.update(dict.fromkeys(listed, verdicts[word]))
    result = tally(answers.items(), done)
    if cores := re.findall(r"INDUCTIVE VALIDITY CORE:\n((?: +\S+\n)*)", done.output):
        result.core = sum(len(core.split()) for core in cores)
    return result if "SUMMARY" in done.output else cut_short(result)


def observer(model: Model) -> tuple[str, str] | None:
    """The root node and its output, if that output is the only property.

    LustreC reads no annotation: it proves that the root's outputs are true.
    """
    text = model.path.read_text(encoding="utf-8", errors="replace")
    text = re.sub(r"--(?![%!]).*|\(\*[\s\S]*?\*\)", "", text)
    bodies = dict(re.findall(r"\bnode\s+(\w+)([\s\S]*?)(?=\bnode\s|\Z)", text))
    marked = [name for name, body in bodies.items() if "--%MAIN" in body]
    root = model.option("--node") or next(iter(marked or reversed(bodies)), "")
    body = bodies.get(root, "")
    output = re.search(r"\breturns\s*\(\s*(\w+)\s*:\s*bool\s*;?\s*\)", body)
    wanted = model.option("--prop")
    stated = re.findall(r"--[%!]PROPERTY\s*:?\s*(.*?)\s*;", body)
    if output and ([wanted] if wanted else stated) == [output[1]]:
        return root, output[1]
    return None


def lustrec(program: str, z3: str, model: Model, limit: int, scratch: Path) -> Result:
    found = observer(model)
    if not found:
        return Result("error", 0, error="the property is not the root's only output")
    root, name = found
    options = ["-horn", "-horn-query", "-verbose", "0", "-node", root, "-d", "."]
    if model.option("--dialect") != "lustrec":
        options.append("-int_div_euclidean")
    compiled = run([program, *options, str(model.path)], scratch, limit)
    clauses = scratch / f"{model.path.stem}.smt2"
    if compiled.code != 0 or not clauses.is_file():
        return failure(compiled)
    command = [z3, "fp.engine=spacer", str(clauses)]
    done = run(command, scratch, max(0, limit - compiled.seconds))
    done.seconds += compiled.seconds
    # The query asks whether the error is reachable.
    verdicts = {"unsat": "valid", "sat": "falsified", "unknown": "unknown"}
    verdict = verdicts.get(done.output.strip())
    return tally([(name, verdict)], done) if verdict else failure(done)


def locate(program: str) -> str | None:
    """An absolute path, since every run has a scratch folder of its own."""
    path = shutil.which(program)
    return path and str(Path(path).absolute())


def available(binary: str, horn_solver: str) -> list[Checker]:
    own = locate(binary) or binary
    checkers = [
        Checker(OURS, partial(ours, [own])),
        Checker("modular", partial(ours, [own, "--engine", "modular"])),
    ]
    for name, command in (("kind2", kind2), ("jkind", jkind)):
        if (program := locate(name)) and locate("z3"):
            checkers.append(Checker(name, partial(command, program)))
    if (program := locate("lustrec")) and (z3 := locate(horn_solver)):
        checkers.append(Checker("lustrec", partial(lustrec, program, z3)))
    return checkers
