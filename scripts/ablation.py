#!/usr/bin/env python3
"""Measure what each member of the portfolio is worth, by leaving it out.

Runs the controllers of benches/controllers and the models of each folder (as
compare.py reads them) with all members. Then, for each member, it runs without it the
slowest models in which that member may have had a part. A property is lost if it is
not decided within three times the model's time and a second. Prints a table.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import controllers
from compare import read_models

PROVERS = {"induction", "invariants", "pdr", "spacer"}
MEMBERS = {
    "bmc": {"bmc"},
    "pdr": {"pdr"},
    "conjectures": {"pdr"},
    "polyhedra": {"polyhedra"},
    "leaps": {"leaps"},
    "invariants": PROVERS,
    "equal-memories": PROVERS,
    "summaries": PROVERS | {"polyhedra"},
    "omissions": {"pdr", "polyhedra"},
    "lockstep": {"leaps"},
    "pairing": {"polyhedra"},
    "induction": {"induction"},
    "spacer": {"spacer"},
    "subgoals": PROVERS | {"polyhedra", "leaps"},
    "simulation": {"simulation"},
}
"""For each member, the engines that are named for a verdict in which it has a part."""


@dataclass
class Run:
    name: str
    arguments: list[str]
    engines: list[str]
    """One for each decided property."""
    seconds: float
    """To the last verdict."""

    def involves(self, member: str) -> bool:
        if member in ("pairing", "equal-memories") and "--against" not in self.arguments:
            return False
        return not MEMBERS[member].isdisjoint(self.engines)


def run(binary: str, name: str, arguments: list[str], limit: float, without: str) -> Run:
    command = [binary, "--format", "json", "--timeout", f"{limit:.1f}", *arguments]
    environment = {**os.environ, "LUSTRE_VERIFY_WITHOUT": without}
    done = subprocess.run(command, capture_output=True, check=False, env=environment)
    properties = json.loads(done.stdout)["files"][0]["properties"]
    decided = [it for it in properties if it["verdict"] != "unknown"]
    seconds = max((it["seconds"] for it in decided), default=0.0)
    return Run(name, arguments, [it.get("engine", "") for it in decided], seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--binary", default=str(controllers.ROOT / "target/release/lustre-verify"))
    parser.add_argument("--timeout", type=float, default=10, help="seconds a model (default 10)")
    parser.add_argument("--models", type=int, default=8, help="for each member (default 8)")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        models = [
            (case.name, controllers.arguments(case, 1, Path(scratch)))
            for case in controllers.cases()
        ]
        for folder in options.folders:
            for model in read_models(folder):
                flags = [it.replace("{dir}", str(folder)) for it in model.args]
                models.append((model.path.stem, [*flags, str(model.path)]))
        runs = [run(options.binary, *it, options.timeout, "") for it in models]
        runs.sort(key=lambda it: -it.seconds)
        print("| member | models with a part | tried without | worse | properties lost | in |")
        print("|---|--:|--:|--:|--:|---|")
        for member in MEMBERS:
            involved = [it for it in runs if it.involves(member)]
            tried, losses = involved[: options.models], {}
            for known in tried:
                limit = min(options.timeout, 3 * known.seconds + 1)
                without = run(options.binary, known.name, known.arguments, limit, member)
                if (lost := len(known.engines) - len(without.engines)) > 0:
                    losses[known.name] = lost
            counts = (len(involved), len(tried), len(losses), sum(losses.values()))
            print("", member, *counts, ", ".join(losses), "", sep=" | ", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
