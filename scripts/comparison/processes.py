"""Times a command, and ends everything that it started."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

PR_SET_CHILD_SUBREAPER = 36


@dataclass
class Run:
    code: int
    output: str
    errors: str
    seconds: float


def adopt_orphans() -> None:
    """Keeps a tool's workers among our descendants after the tool has ended."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def descendant_groups() -> set[int]:
    """The process groups beneath this process. Kind 2 makes one for each engine."""
    command = ["ps", "-A", "-o", "pid=", "-o", "ppid=", "-o", "pgid="]
    listing = subprocess.run(command, capture_output=True, text=True, check=True)
    rows = [tuple(map(int, line.split())) for line in listing.stdout.splitlines()]
    groups: set[int] = set()
    parents = {os.getpid()}
    while parents:
        children = {pid: group for pid, parent, group in rows if parent in parents}
        groups.update(children.values())
        parents = set(children)
    return groups - {os.getpgrp()}


def kill_descendants() -> bool:
    groups = descendant_groups()
    for group in groups:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(group, signal.SIGKILL)
    return bool(groups)


def run(command: Sequence[str], folder: Path, limit: float) -> Run:
    adopt_orphans()
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        # A timer, because `wait(timeout)` polls, which would add to short runs.
        timer = threading.Timer(limit, kill_descendants)
        timer.start()
        try:
            start = time.perf_counter()
            code = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            ).wait()
            seconds = time.perf_counter() - start
        finally:
            timer.cancel()
            timer.join()
            while kill_descendants():
                with contextlib.suppress(ChildProcessError):
                    os.wait()
        output.seek(0)
        errors.seek(0)
        out, err = (file.read().decode(errors="replace") for file in (output, errors))
    return Run(code, out, err, seconds)
