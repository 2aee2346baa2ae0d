import numpy as np
import pytest
from results import broken_laws, history, snapshots, summary
from support import BUBBLE, DROPLET, assert_refused, assert_same_fields, attempt

ADAPTIVE = ["time.adaptive=true", "time.step=100 ps"]
SHARP_DROP = [
    "initial.molar_density=vapour",
    'initial.region=[{shape="ball", center=[0,0], radius=4e-9, molar_density="liquid"}]',
]
HARD_CASES = {
    "droplet": [DROPLET, "time.end=150 ps"],
    "bubble": [BUBBLE, "time.end=150 ps"],
    "density ratio of 500": [DROPLET, *SHARP_DROP, "initial.temperature=255.07", "time.end=30 ps"],
    "near the critical point": [DROPLET, *SHARP_DROP, "fluid.name=CO2", "initial.temperature=295", "time.end=150 ps"],
    "wall at 480 K": [BUBBLE, "boundary.y_lower.temperature=480", "time.end=300 ps"],
    "upwind": [BUBBLE, "time.end=150 ps", "solver={advection='upwind', max_iterations=10, preconditioner='jacobi'}"],
    "first order": [DROPLET, "time.order=1", "time.end=30 ps"],
}


@pytest.mark.parametrize("name", HARD_CASES)
def test_a_hard_case_recovers_from_a_first_step_far_too_long(run, name):
    folder = run(*HARD_CASES[name], *ADAPTIVE)
    assert broken_laws(folder) == [] and summary(folder)["refused_steps"] > 0


def test_steps_land_on_output_times_and_keep_under_the_limit_on_any_ranks(run):
    sets = [
        *ADAPTIVE,
        "time.end=2.5 ps",
        "output.fields_interval=1 ps",
        "time.max_step=50 fs",
        "solver.advection=centred",
    ]
    folder = run(DROPLET, *sets, "solver.tolerance=1e-9", "solver.max_iterations=50", ranks=2)
    rows = history(folder)
    assert [shot.time for shot in snapshots(folder)] == [0, 1e-12, 2e-12, 2.5e-12]
    assert rows["dt"].max() == pytest.approx(5e-14, rel=1e-8, abs=0)
    np.testing.assert_allclose(rows["dt"].cumsum(), rows["time"], rtol=1e-12)
    assert_same_fields(folder, run(DROPLET, *sets, "solver.tolerance=1e-9", "solver.max_iterations=50"), 1e-6)


def test_the_tightest_accuracy_gets_past_a_sharp_start(run):
    assert history(run(DROPLET, "time={steps=300, accuracy=1e-10}", "output.fields_every=0"))["dt"][-1] > 1e-18


def test_a_hopeless_case_gives_up_at_the_floor(out):
    assert_refused(
        attempt(DROPLET, out, sets=[*ADAPTIVE, "boundary.x_lower.heat_flux=-1e13"]), "smallest step", status=3
    )
    assert summary(out)["status"] == "failed"
