#!/usr/bin/env python3
"""Kills a run of its own with SIGKILL at random moments, and checks that resuming loses nothing."""

import argparse
import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import environment  # noqa: F401 (it finds the packages that follow)
import launch
from results import differences

# Such a run spends most of its time writing.
SETS = ["time.steps=60", "output.fields_every=4", "output.checkpoint_every=3"]


def family(pid: int) -> list[int]:
    """A process and its descendants. mpirun puts each rank in a process group of its own."""
    children: list[str] = []
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            children += task.read_text().split()
    return [pid, *(member for child in children for member in family(int(child)))]


def kill_after(command: list[str], seconds: float) -> bool:
    """Whether the run was still alive to be killed."""
    process = subprocess.Popen(command, env=launch.environment(), stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        if process.wait(seconds) != 0:
            raise RuntimeError(f"a resumed run ended with status {process.returncode}")
        return False
    except subprocess.TimeoutExpired:
        for pid in family(process.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        process.wait()
        return True


def kill_and_resume(folder: Path, kills: int, ranks: int, seed: int) -> tuple[int, list[str]]:
    """Returns how many of the kills came in the middle of writing a file, and what the resumed runs got wrong."""
    case, generator, started = launch.ROOT / "cases" / "bubble.toml", random.Random(seed), time.monotonic()
    unbroken, broken = launch.simulate(case, folder / "unbroken", ranks=ranks, sets=SETS), folder / "broken"
    duration, command = time.monotonic() - started, launch.run_command(case, broken, "--resume", ranks=ranks, sets=SETS)
    in_writes, wrong = 0, []
    while kills > 0:
        shutil.rmtree(broken, ignore_errors=True)
        # Up to three kills fall on one run, so that resuming is interrupted too.
        for _ in range(min(kills, generator.randint(1, 3))):
            if kill_after(command, duration * generator.uniform(0.1, 1)):
                kills -= 1
                in_writes += any(broken.rglob("*.partial"))
        launch.succeed(command)
        wrong += differences(unbroken, broken) + [path.name for path in broken.rglob("*.partial*")]
    return in_writes, wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        in_writes, wrong = kill_and_resume(Path(folder), arguments.kills, arguments.ranks, arguments.seed)
    if wrong:
        sys.exit(f"resumed runs differ in: {', '.join(wrong)}")
    print(f"{arguments.kills} kills, {in_writes} of them in a write; every resumed run equals the unbroken one")


if __name__ == "__main__":
    main()
