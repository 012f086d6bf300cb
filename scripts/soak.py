#!/usr/bin/env python3
"""Verify small models over and over on an overloaded machine, to bring out races.

Exits 1 if any run rejects evidence, crashes, or contradicts another run of its model.
"""

import argparse
import json
import os
import subprocess
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from pathlib import Path
from typing import Any

CRASHES = ("internal error", "solver process")


def verify(command: list[str], model: Path) -> dict[str, Any] | None:
    """The model's report, or None if the command gave none."""
    run = subprocess.run([*command, str(model)], capture_output=True, check=False)
    try:
        report: dict[str, Any] = json.loads(run.stdout)["files"][0]
    except (ValueError, LookupError):
        return None
    return report


def faults(report: dict[str, Any]) -> list[str]:
    rejections = [it["message"] for it in report["diagnostics"] if it["code"] == "evidence-rejected"]
    reasons = [it.get("reason", "") for it in report["properties"]]
    return rejections + [it for it in reasons if any(crash in it for crash in CRASHES)]


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("paths", nargs="+", type=Path, help="models, or folders of them")
    parser.add_argument("--runs", type=int, default=2000, help="over all the models, in turn")
    parser.add_argument("--at-once", type=int, default=4 * (os.cpu_count() or 1))
    parser.add_argument("--timeout", default="2", help="seconds for each run")
    return parser.parse_args()


def main() -> int:
    arguments = read_arguments()
    command = [arguments.binary, "--format=json", f"--timeout={arguments.timeout}"]
    found = (sorted(path.rglob("*.lus")) if path.is_dir() else [path] for path in arguments.paths)
    models = list(islice(cycle(model for some in found for model in some), arguments.runs))
    problems: Counter[str] = Counter()
    counts: Counter[str] = Counter()
    verdicts: defaultdict[str, set[str]] = defaultdict(set)
    with ThreadPoolExecutor(arguments.at_once) as pool:
        reports = pool.map(lambda model: verify(command, model), models)
        for model, report in zip(models, reports, strict=True):
            if report is None:
                problems[f"{model}: no report"] += 1
                continue
            problems.update(f"{model}: {fault}" for fault in faults(report))
            for it in report["properties"]:
                counts[it["verdict"]] += 1
                verdicts[f"{model}: `{it['name']}` of `{it['node']}`"].add(it["verdict"])
    for name, seen in verdicts.items():
        if len(seen - {"unknown"}) > 1:
            problems[f"{name} was {' and '.join(sorted(seen))}"] += 1
    if counts.total() == counts["unknown"]:
        problems["no run decided anything"] += 1
    for problem, times in problems.items():
        print(f"{times} x {problem}")
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    print(f"{len(models)} runs of {len(set(models))} models: {tally}; {problems.total()} faults")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
