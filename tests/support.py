import subprocess
import time

import launch
import numpy as np
from results import last_snapshot

CASES = launch.ROOT / "cases"
DROPLET, BUBBLE = CASES / "droplet.toml", CASES / "bubble.toml"
TIGHT = ["solver.tolerance=1e-10", "solver.max_iterations=300"]


def meniscus(*arguments):
    return launch.execute([launch.PROGRAM, *map(str, arguments)], timeout=60)


def attempt(case, folder, *options, ranks=1, sets=()):
    return launch.execute(launch.run_command(case, folder, *options, ranks=ranks, sets=sets), timeout=90)


def assert_refused(done, *words, status=2):
    assert done.returncode == status, done.stderr
    assert done.stderr.count("error:") == 1, done.stderr
    assert [word for word in words if word not in done.stderr] == [], done.stderr


def start(case, folder, *options, ranks=1, sets=()):
    """Returns the process once it is stepping."""
    command = launch.run_command(case, folder, *options, ranks=ranks, sets=sets)
    process = subprocess.Popen(
        command, env=launch.environment(), stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    wait_until(lambda: (folder / "fields.xdmf").exists() or process.poll() is not None)
    return process


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_close(found, expected, tolerance, name=""):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max(), err_msg=name)


def assert_same_fields(folder, other, tolerance=1e-8):
    found, expected = last_snapshot(folder), last_snapshot(other)
    assert found.step == expected.step
    for name in ("molar_density", "temperature", "velocity"):
        assert_close(found[name], expected[name], tolerance, name)


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}
