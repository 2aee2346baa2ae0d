import itertools
import os

import launch
import pytest

# Tests run side by side, so a waiting rank must give way.
os.environ.update(OMPI_MCA_mpi_yield_when_idle="1")


@pytest.fixture
def run(tmp_path):
    """Runs a case to its end in a new folder, and returns that."""
    numbers = itertools.count()
    return lambda case, *sets, ranks=1: launch.simulate(case, tmp_path / f"run{next(numbers)}", ranks=ranks, sets=sets)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
