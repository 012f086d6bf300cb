#!/usr/bin/env python3
"""Time the controllers of benches/controllers, with their timers scaled.

Each controller is checked as written, and then with each set of edits in
cases.toml. A constant whose line ends in `-- ticks` is multiplied by the scale.
Exits with 1 when a case is not decided as expected.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "benches" / "controllers"
TIMER = re.compile(r"(\d+)(?=; +-- ticks$)", re.MULTILINE)


@dataclass
class Case:
    name: str
    text: str
    expect: str
    against: str | None = None
    may_stay_open: bool = False

    def allows(self, verdict: str) -> bool:
        return verdict == self.expect or (self.may_stay_open and verdict == "unknown")


@dataclass
class Run:
    verdict: str
    seconds: float
    ticks: int
    """Of the longest trace."""


def edited(text: str, edits: list[list[str]]) -> str:
    for old, new in edits:
        if old not in text:
            sys.exit(f"cases.toml: no {old!r} to replace")
        text = text.replace(old, new)
    return text


def cases() -> Iterator[Case]:
    listing = tomllib.loads((FOLDER / "cases.toml").read_text(encoding="utf-8"))
    for controller, variants in listing.items():
        text = (FOLDER / f"{controller}.lus").read_text(encoding="utf-8")
        yield Case(controller, text, "valid")
        for name, it in variants.items():
            against = text if it.get("compares") else None
            changed = edited(text, it["edits"])
            yield Case(f"{controller}.{name}", changed, it["expect"], against, "open" in it)


def write(path: Path, text: str, scale: float) -> str:
    scaled = TIMER.sub(lambda it: str(max(2, round(int(it[0]) * scale))), text)
    path.write_text(scaled, encoding="utf-8")
    return str(path)


def arguments(case: Case, scale: float, folder: Path) -> list[str]:
    """Writes the case's models, and gives the arguments that check it."""
    (folder / "timers.lus").write_bytes((FOLDER / "timers.lus").read_bytes())
    files = [write(folder / f"{case.name}.lus", case.text, scale)]
    if case.against is not None:
        files += ["--against", write(folder / f"{case.name}.old.lus", case.against, scale)]
    return files


def run(command: list[str], case: Case, scale: float, folder: Path) -> Run:
    files = arguments(case, scale, folder)
    started = time.monotonic()
    done = subprocess.run([*command, *files], capture_output=True, check=False)
    seconds = time.monotonic() - started
    properties = json.loads(done.stdout)["files"][0]["properties"]
    verdicts = {it["verdict"] for it in properties}
    worst = (it for it in ("falsified", "unknown", "vacuous", "valid") if it in verdicts)
    ticks = [it["trace"]["ticks"] for it in properties if it.get("trace")]
    return Run(next(worst, "error"), seconds, max(ticks, default=0))


def summarise(scales: list[float], rows: list[tuple[Case, list[Run]]]) -> None:
    for expect in ("valid", "falsified"):
        chosen = [runs for case, runs in rows if case.expect == expect]
        for scale, runs in zip(scales, zip(*chosen, strict=True), strict=False):
            decided = sum(it.verdict == expect for it in runs)
            mean = statistics.geometric_mean(it.seconds for it in runs)
            ticks = statistics.geometric_mean(max(it.ticks, 1) for it in runs)
            print(
                f"{expect}, timers x{scale:g}: {decided} of {len(runs)} decided, "
                f"geometric mean {mean:.3f} s and {ticks:.0f} ticks"
            )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default=str(ROOT / "target/release/lustre-verify"))
    parser.add_argument("--scales", type=float, nargs="+", default=[1, 10])
    parser.add_argument("--only", default="", help="a pattern that names must match")
    parser.add_argument("--timeout", default="10", help="seconds a case (default 10)")
    parser.add_argument("--arg", action="append", default=[], help="passed on")
    parser.add_argument("--keep", type=Path, help="a folder to write the models to")
    options = parser.parse_args()

    command = [options.binary, "--format", "json", "--timeout", options.timeout]
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for case in (it for it in cases() if re.search(options.only, it.name)):
            runs = [run(command + options.arg, case, it, folder) for it in options.scales]
            cells = (f"{it.verdict:9} {it.seconds:6.2f} s {it.ticks or '':>8}" for it in runs)
            mark = "" if all(case.allows(it.verdict) for it in runs) else "!"
            print(f"{mark:1} {case.name:42}", *cells, flush=True)
            rows.append((case, runs))
    summarise(options.scales, rows)
    return int(any(not case.allows(it.verdict) for case, runs in rows for it in runs))


if __name__ == "__main__":
    sys.exit(main())
