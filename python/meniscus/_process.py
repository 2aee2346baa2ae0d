"""Follows a running simulation, and stops it at a checkpoint when Python is interrupted."""

import contextlib
import ctypes
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from ._folder import last_row
from ._program import STOPPED, environment, failure
from ._types import Table

PR_SET_PDEATHSIG = 1


def stop_with_parent() -> Callable[[], object] | None:
    """What a child calls on Linux, so that it is asked to stop if Python dies."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGUSR1))


def share_done(folder: Path, time: Table) -> float:
    step, seconds = last_row(folder)
    if "end" in time:
        # An end that is very late for its case keeps its unit.
        return min(seconds / float(str(time["end"]).removesuffix(" s")), 1.0)
    return min(step / (time.get("steps") or float("inf")), 1.0)


def stop(process: "subprocess.Popen[bytes]", folder: Path) -> None:
    """Waits for a checkpoint. A second interrupt ends the run at once, and the last checkpoint stays."""
    try:
        (folder / "stop").touch()
        process.wait()
    finally:
        if process.poll() is None:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(3)
            process.kill()
            process.wait()
        (folder / "stop").unlink(missing_ok=True)


def follow(
    command: list[str], folder: Path, time: Table, shows_progress: bool, warnings: list[str], poll: Callable[[], None]
) -> None:
    """Runs `command` to its end, and calls `poll` now and then. It shows `warnings` and the program's new ones."""
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f} %|{bar}| {elapsed}, {remaining} left"
    bar = tqdm(total=1.0, desc=folder.name, bar_format=layout, disable=not shows_progress)
    # The log is a file and not a pipe, so that the run can still stop cleanly once Python is gone.
    with tempfile.NamedTemporaryFile() as sink, open(sink.name, errors="replace") as source, bar:
        # In a session of its own, the launcher does not get the terminal's Ctrl-C, on which it would kill the ranks.
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=sink,
            stderr=sink,
            env=environment(),
            start_new_session=True,
            preexec_fn=stop_with_parent(),
        )
        log, shown, status = "", set(), None
        try:
            while status is None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    status = process.wait(0.2)
                log += source.read()
                for line in [*warnings, *log.split("\n")[:-1]]:
                    if line.startswith("warning: ") and line not in shown:
                        shown.add(line)
                        bar.write(line, file=sys.stderr)
                poll()
                if status == 0 or "memory per rank" in log:
                    bar.update((1.0 if status == 0 else share_done(folder, time)) - bar.n)
        except BaseException:
            stop(process, folder)
            raise
    if status not in (0, STOPPED):
        raise failure(status, log)
