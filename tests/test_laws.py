"""Mass and both laws on seeded random cases, whatever the split."""

import launch
import pytest
from random_cases import faults_of, random_case
from results import broken_laws, history
from support import TIGHT, assert_same_fields

SHORT = {"time": {"step": 1e-14, "steps": 12}}
SCHEMES = pytest.mark.parametrize("scheme", ["split", "coupled"])


@SCHEMES
@pytest.mark.parametrize("seed", range(24))
def test_converged_steps_keep_mass_and_both_laws(run, seed, scheme):
    case = random_case(seed, dimensions=3 if seed % 6 == 0 else 2, has_solids=seed % 4 < 2, coldest=0.75)
    folder = run(case | SHORT, *TIGHT, f"time.scheme={scheme}")
    assert history(folder)["iterations"].max() < 300
    assert broken_laws(folder) == []


@SCHEMES
def test_mass_and_energy_are_exact_however_loose_the_solves(run, scheme):
    case = random_case(1, has_solids=True, coldest=0.75) | SHORT
    folder = run(case, "solver.tolerance=0.5", "solver.max_iterations=1", f"time.scheme={scheme}")
    assert [law for law in broken_laws(folder) if "entropy" not in law] == []


@SCHEMES
@pytest.mark.parametrize(
    "seed, dimensions, ranks", [(30, 2, (2, 5)), (31, 2, (3, 6)), (32, 2, (6, 4)), (33, 3, (8, 3)), (34, 3, (2, 8))]
)
def test_solids_and_forces_give_the_same_on_any_ranks_and_through_a_restart(run, seed, dimensions, ranks, scheme):
    case = random_case(seed, dimensions, has_solids=True, coldest=0.75) | SHORT
    tight = [*TIGHT, "solver.preconditioner=multigrid", f"time.scheme={scheme}"]
    folder = run(case, *tight, "time.steps=6", ranks=ranks[0])
    launch.simulate(case, folder, ranks=ranks[1], sets=tight, resume=True)
    assert broken_laws(folder) == []
    assert_same_fields(folder, run(case, *tight))


@pytest.mark.parametrize("seed", range(200, 208))
def test_a_hard_random_case_runs_for_nanoseconds(out, seed):
    assert faults_of(seed, out) == []
