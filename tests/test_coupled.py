"""The choice of scheme, and what the coupled step promises beyond the verification studies."""

import benchmark
import launch
import numpy as np
import pytest
from PIL import Image
from results import broken_laws, history, last_snapshot, summary
from studies.study import by_phase
from support import BUBBLE, DROPLET, assert_close, assert_refused, assert_same_fields, attempt, meniscus

COASTING = ["domain.periodic=[true,true]", "initial.velocity=[5,-2]", "initial.region[0].width=equilibrium"]


@pytest.mark.parametrize(
    "time, scheme, is_adaptive, order, advection",
    [
        ("end=1e-9", "coupled", True, 2, "fourth-order"),
        ("steps=5", "coupled", True, 2, "fourth-order"),
        ("step=1e-13, end=1e-9", "split", False, 1, "upwind"),
        ("step=1e-13, end=1e-9, order=2", "coupled", False, 2, "fourth-order"),
        ("step=1e-13, end=1e-9, adaptive=true, order=1", "coupled", True, 1, "fourth-order"),
        ("step=1e-13, end=1e-9, scheme='coupled'", "coupled", False, 2, "fourth-order"),
    ],
)
def test_the_scheme_follows_from_the_steps(time, scheme, is_adaptive, order, advection):
    case = launch.resolve(DROPLET, [f"time={{{time}}}"])
    assert [case["time"][key] for key in ("scheme", "adaptive", "order")] == [scheme, is_adaptive, order]
    assert case["solver"]["advection"] == advection


@pytest.mark.parametrize(
    "time, words",
    [
        ("end=1e-9, scheme='split'", ["time.scheme", "step", "coupled"]),
        ("step=1e-13, end=1e-9, scheme='split', order=2", ["time.scheme", "coupled"]),
        ("step=1e-13, end=1e-9, scheme='split', adaptive=true", ["time.scheme", "coupled"]),
        ("end=1e-9, adaptive=false", ["time.step"]),
        ("end=40", ["time.end", "40 ns"]),
        ("", ["time.end"]),
    ],
)
def test_steps_that_cannot_be_taken_are_refused(time, words):
    assert_refused(meniscus("check", DROPLET, "--set", f"time={{{time}}}"), *words)


@pytest.mark.parametrize(("scheme", "warnings"), [("split", 0), ("coupled", 1)])
def test_a_preconditioner_that_is_ignored_is_warned_of(scheme, warnings):
    done = meniscus("check", BUBBLE, f"--set=time.scheme={scheme}", "--set=solver.preconditioner=jacobi")
    assert (done.stdout + done.stderr).count("has no effect") == warnings


def test_a_run_changes_its_scheme_on_resuming_from_its_own_resolved_case(run):
    folder = run(BUBBLE, "time.steps=5")
    launch.simulate(folder / "case.toml", folder, sets=["time.steps=10", "time.adaptive=true"], resume=True, ranks=2)
    assert (summary(folder)["scheme"], summary(folder)["first_step"]) == ("coupled", 5)
    launch.simulate(BUBBLE, folder, sets=["time.steps=15"], resume=True)
    assert (summary(folder)["scheme"], summary(folder)["first_step"]) == ("split", 10)
    assert broken_laws(folder) == []


def test_the_history_has_the_momentum_of_the_snapshot(run):
    folder = run(DROPLET, *COASTING, "time={end=5e-12}", ranks=2)
    rows, shot = history(folder), last_snapshot(folder)
    start, end = ([rows[f"momentum_{axis}"][row] for axis in "xy"] for row in (0, -1))
    np.testing.assert_allclose(start, np.array([5, -2]) * 0.05812 * rows["moles"][0], rtol=1e-13)
    mass = shot["molar_density"][..., None] * 0.05812 * shot.spacing.prod()
    np.testing.assert_allclose(end, (mass * shot["velocity"]).sum(axis=(0, 1))[:2], rtol=1e-12)


@pytest.mark.parametrize(
    "sets, warnings",
    [
        ([], []),
        (COASTING, ["split scheme", "3.4 cells"]),
        (["forcing.acceleration=[0,1e11]", "time={end=1e-9}"], ["3.4 cells"]),
        ([*COASTING, "time={end=1e-9}", "domain.cells=[60,60]"], []),
        ([*COASTING, "time={end=1e-9}", "domain.cells=[60,60]", "solver.advection=centred"], ["fourth-order"]),
        (["forcing.acceleration=[0,1e11]", "initial.region=[]"], ["such a gas slips"]),
    ],
)
def test_a_driven_interface_is_warned_of_each_false_drag(sets, warnings):
    lines = meniscus("check", DROPLET, *(f"--set={setting}" for setting in sets)).stderr.splitlines()
    assert len(lines) == len(warnings) and all(word in line for word, line in zip(warnings, lines, strict=True))


def test_an_interface_that_starts_to_move_is_warned_of_once(out):
    spinodal = attempt(launch.ROOT / "cases" / "spinodal.toml", out, sets=["time.end=0.2 ns"])
    assert spinodal.returncode == 0 and spinodal.stderr.count("the grid brakes it") == 1
    assert "drag" not in attempt(DROPLET, out, "--overwrite", sets=["time={end=1e-8}"]).stderr


def test_the_fourth_order_density_cuts_the_split_schemes_drag_too(run):
    def speed_lost(advection, ranks=1):
        sets = [*COASTING, "time.step=2e-15", "time.steps=2500", f"solver.advection={advection}"]
        folder = run(DROPLET, *sets, "output.fields_every=0", ranks=ranks)
        assert broken_laws(folder) == []
        return 1 - history(folder)["momentum_x"][-1] / history(folder)["momentum_x"][0]

    assert abs(speed_lost("fourth-order", ranks=2)) < 0.3 * speed_lost("centred")


def test_a_fixed_step_that_is_too_long_for_one_solve_is_taken_in_parts(run):
    folder = run(BUBBLE, "time={step=3e-11, steps=5, order=2}")
    assert broken_laws(folder) == [] and list(history(folder)["dt"][1:]) == [3e-11] * 5


def per_step(folder):
    return history(folder)["iterations"][1:].mean()


def test_iterations_hardly_grow_with_the_grid_or_the_ranks(run):
    def long_steps(cells, ranks=1):
        return per_step(run(benchmark.bubble(cells, 1), "time={end=3e-9, accuracy=0.05}", ranks=ranks))

    assert long_steps(129, ranks=2) < 1.5 * long_steps(40)
    assert long_steps(102, ranks=16) < 1.25 * long_steps(102)


def test_long_steps_give_the_same_fields_on_any_ranks_among_sealed_pockets(run, tmp_path):
    Image.fromarray(np.random.default_rng(1).random((25, 25)) < 0.6).save(tmp_path / "rock.png")
    case = benchmark.bubble(101, 1) | {
        "fluid": by_phase(),
        "solid": [{"image": "rock.png", "contact_angle": 60}],
        "time": {"end": 2e-9},
        "output": {},
    }
    alone, shared = run(case), run(case, ranks=3)
    assert broken_laws(alone) == broken_laws(shared) == []
    assert history(alone)["dt"].max() > 5e-11 and per_step(alone) < 20
    assert_close(last_snapshot(shared)["temperature"], last_snapshot(alone)["temperature"], 1e-4)
    assert history(shared)["entropy"][-1] == pytest.approx(history(alone)["entropy"][-1], rel=1e-5, abs=0)


def test_adaptive_steps_agree_on_any_ranks(run):
    sets = ["time={end=3e-10}", "solver.tolerance=1e-9", "solver.max_iterations=200", "domain.cells=[37,23]"]
    assert_same_fields(run(BUBBLE, *sets, ranks=6), run(BUBBLE, *sets), 1e-5)
