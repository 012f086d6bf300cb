#!/usr/bin/env python3
"""Compare lustre-verify with its modular engine and the Lustre checkers on PATH.

Runs each model under each tool, one at a time, prints a summary, and writes
results.csv and cactus.svg. A model is solved when all its properties are decided
within the limit; any other run counts as the limit. Exits with 1 when two
verdicts disagree. --realizability and --ivc ask those questions instead, of the
tools that can answer them.

Where the folder has an expected.jsonl, its lines choose the models:
{"file": ..., "args": [...], "expect": "valid", "properties": {NAME: VERDICT}}
"""

import argparse
import csv
import json
import math
import random
import shutil
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

from comparison.checkers import DECIDED, OURS, Checker, Model, Result, available
from comparison.plot import cactus
from comparison.questions import for_cores, for_realizability

Table = dict[str, list[Result]]
"""For each tool, its result on each model."""


def read_models(folder: Path) -> list[Model]:
    listing = folder / "expected.jsonl"
    if not listing.is_file():
        paths = sorted(folder.rglob("*.lus"))
        return [Model(str(path.relative_to(folder)), path) for path in paths]
    lines = listing.read_text(encoding="utf-8").splitlines()
    cases = [json.loads(line) for line in lines if line.strip()]
    return [
        Model(
            " ".join([case["file"], *case.get("args", [])]),
            folder / case["file"],
            case.get("args", []),
            case.get("expect"),
            case.get("properties", {}),
        )
        for case in cases
        # The others are simulations, or models that must be refused.
        if "inputs" not in case and case.get("expect") != "error"
    ]


def disagreements(model: Model, results: dict[str, Result]) -> list[str]:
    """Compares the model's verdict, and each property that two tools name alike."""
    claims = {"the model": {"expected": model.expect}}
    for name, verdict in model.properties.items():
        claims[f"`{name}`"] = {"expected": verdict}
    for tool, result in results.items():
        claims["the model"][tool] = result.verdict
        for name, verdict in result.properties.items():
            claims.setdefault(f"`{name}`", {})[tool] = verdict
    found = []
    for subject, verdicts in claims.items():
        decided = {who: said for who, said in verdicts.items() if said in DECIDED}
        if len(set(decided.values())) > 1:
            sides = ", ".join(f"{who} {said}" for who, said in decided.items())
            found.append(f"{model.name}: {subject}: {sides}")
    return found


def cost(result: Result, limit: float) -> float:
    return result.seconds if result.solved else limit


def ratio(theirs: Sequence[Result], ours: Sequence[Result], limit: float) -> str:
    """How many times as long a tool takes, over the models that it accepts."""
    ratios = [
        cost(their, limit) / cost(our, limit)
        for their, our in zip(theirs, ours, strict=True)
        if their.verdict != "error"
    ]
    return f"{statistics.geometric_mean(ratios):.2f}" if ratios else "-"


def print_summary(table: Table, limit: float) -> None:
    print("| tool | solved | errors | properties | geometric mean | total | ratio |")
    print("|---|---|---|---|---|---|---|")
    for tool, results in table.items():
        costs = [cost(result, limit) for result in results]
        cells = [
            tool,
            f"{sum(result.solved for result in results)} of {len(results)}",
            str(sum(result.verdict == "error" for result in results)),
            str(sum(result.decided for result in results)),
            f"{statistics.geometric_mean(costs):.3f} s",
            f"{math.fsum(costs):.1f} s",
            ratio(results, table[OURS], limit),
        ]
        print("|", " | ".join(cells), "|")
    print(
        f"\nA model that is not solved counts as {limit:g} s. The ratio is the tool's"
    )
    print(f"time over that of {OURS}, on the models where the tool gave no error.")


def losses(models: Sequence[Model], table: Table) -> tuple[list[str], list[str]]:
    """The models that only other tools solved, and those that one solved faster."""
    lost, slower = [], []
    for index, model in enumerate(models):
        ours = table[OURS][index]
        solvers = [
            (results[index].seconds, tool)
            for tool, results in table.items()
            if results[index].solved
        ]
        if not solvers:
            continue
        seconds, winner = min(solvers)
        line = f"{model.name}: {winner} {seconds:.3f} s"
        if not ours.solved:
            lost.append(f"{line}, {OURS} {ours.verdict}")
        elif ours.seconds > 2 * seconds:
            slower.append(f"{line}, {OURS} {ours.seconds:.3f} s")
    return lost, slower


def print_cores(models: Sequence[Model], table: Table) -> None:
    """Compares their sizes, on the models where both tools gave one."""
    for tool in table.keys() - {OURS}:
        sizes = [
            (model.name, our.core, their.core)
            for model, our, their in zip(models, table[OURS], table[tool], strict=True)
            if our.core is not None and their.core is not None
        ]
        ours, theirs = sum(it[1] for it in sizes), sum(it[2] for it in sizes)
        print(f"\nEquations in {len(sizes)} cores: {OURS} {ours}, {tool} {theirs}")
        for title, sign in (("Larger", 1), ("Smaller", -1)):
            lines = [f"{n}: {a} against {b}" for n, a, b in sizes if (a - b) * sign > 0]
            print_list(f"{title} than that of {tool}", lines)


def print_list(title: str, lines: Sequence[str]) -> None:
    print(f"\n{title}: {len(lines)}")
    for line in lines:
        print(f"  {line}")


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from reading a name as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell


def measure(
    models: Sequence[Model], checkers: Sequence[Checker], limit: int, output: Path
) -> Table:
    """Writes each row as it comes, so that an interrupted run keeps its results."""
    table: Table = {checker.name: [] for checker in checkers}
    with output.open("w", newline="", encoding="utf-8", buffering=1) as file:
        rows = csv.writer(file)
        rows.writerow(
            ["model", "tool", "verdict", "solved", "decided", "seconds", "error"]
        )
        for number, model in enumerate(models, 1):
            progress = []
            for checker in checkers:
                result = checker.check(model, limit)
                table[checker.name].append(result)
                seconds = f"{result.seconds:.4f}"
                outcome = [result.verdict, result.solved, result.decided, seconds]
                rows.writerow(
                    [as_text(model.name), checker.name, *outcome, as_text(result.error)]
                )
                progress.append(f"{checker.name} {result.verdict} {result.seconds:.2f}")
            position = f"[{number}/{len(models)}] {model.name}:"
            print(position, ", ".join(progress), file=sys.stderr)
    return table


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("folder", type=Path)
    add("--binary", default=OURS, help="our own (default: the one on PATH)")
    add("--timeout", type=positive, default=10, help="seconds a run (default 10)")
    add("--sample", type=positive, metavar="N", help="only N models, drawn at random")
    add("--seed", type=int, default=0, help="for --sample (default 0)")
    add("--skip", action="append", default=[], metavar="TOOL", help="may repeat")
    add("--horn-solver", default="z3", metavar="Z3", help="for lustrec's clauses")
    add("--output", type=Path, default=Path("target/comparison"), metavar="FOLDER")
    question = parser.add_mutually_exclusive_group().add_argument
    question("--realizability", action="store_true", help="decide contracts")
    question("--ivc", action="store_true", help="find cores, of the valid models")
    return parser


def chosen_checkers(options: argparse.Namespace) -> list[Checker]:
    if options.realizability:
        checkers = for_realizability(options.binary)
    elif options.ivc:
        checkers = for_cores(options.binary)
    else:
        checkers = available(options.binary, options.horn_solver)
    return [it for it in checkers if it.name == OURS or it.name not in options.skip]


def main() -> int:
    parser = arguments()
    options = parser.parse_args()
    if not shutil.which(options.binary):
        parser.error(f"cannot run {options.binary}; name it with --binary")
    try:
        models = read_models(options.folder.resolve())
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.error(f"cannot read the models of {options.folder}: {error!r}")
    if options.ivc:
        models = [model for model in models if model.expect in ("valid", None)]
    if not models:
        parser.error(f"no model in {options.folder}")
    if options.sample and options.sample < len(models):
        models = random.Random(options.seed).sample(models, options.sample)
    checkers = chosen_checkers(options)
    options.output.mkdir(parents=True, exist_ok=True)
    table = measure(models, checkers, options.timeout, options.output / "results.csv")

    times = {
        tool: [result.seconds for result in results if result.solved]
        for tool, results in table.items()
    }
    plot = cactus(times, len(models), options.timeout)
    (options.output / "cactus.svg").write_text(plot, encoding="utf-8")
    print_summary(table, options.timeout)
    if options.ivc:
        print_cores(models, table)
    conflicts = [
        line
        for index, model in enumerate(models)
        for line in disagreements(model, {tool: table[tool][index] for tool in table})
    ]
    print_list("Disagreements", conflicts)
    lost, slower = losses(models, table)
    print_list("Solved only by another tool", lost)
    print_list("Solved over twice as fast by another tool", slower)
    return 1 if conflicts else 0


if __name__ == "__main__":
    sys.exit(main())
