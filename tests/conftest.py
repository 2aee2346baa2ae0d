import itertools
import os

import launch
import pytest

# A test's ranks may share a core, so a waiting rank must give way.
os.environ.update(OMPI_MCA_mpi_yield_when_idle="1")

# Each worker keeps to its own cores, or its ranks would give way to another worker's run at every message.
if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(
        0, cores[int(worker.removeprefix("gw")) :: int(os.environ["PYTEST_XDIST_WORKER_COUNT"])] or cores
    )


@pytest.fixture
def run(tmp_path):
    """Runs a case to its end in a new folder, and returns that."""
    numbers = itertools.count()
    return lambda case, *sets, ranks=1: launch.simulate(case, tmp_path / f"run{next(numbers)}", ranks=ranks, sets=sets)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def check(tmp_path):
    return lambda case: launch.execute(
        [launch.PROGRAM, "check", str(launch.write_case(case, tmp_path / "case.toml"))], 60
    )
