"""Flows far from the size of an interface, runs to a steady state, and what is said of a run that crawls."""

import random

import launch
import meniscus
import numpy as np
import pytest
from one_phase import one_phase_case
from results import broken_laws, differences, history, last_snapshot, summary
from scipy.ndimage import gaussian_filter
from studies.study import box, fluid, two_phases
from support import BUBBLE, assert_close, assert_refused, attempt
from support import meniscus as command

VISCOSITY, CONDUCTIVITY = 8e-4, 0.6
WATER = {"pressure": 1e5, "temperature": 330}
HELD = {"temperature": 330}


def slit(width, periodic="", **sides):
    """Water in a slit of 10 cells across, and three times as long."""
    return {
        "fluid": fluid("water", VISCOSITY, CONDUCTIVITY),
        "domain": box([30, 10], width / 10, periodic),
        "initial": WATER,
        "boundary": {"y_lower": HELD, "y_upper": HELD} | sides,
        "time": {"steady": 1e-3},
    }


def slit_permeability(width):
    """Poiseuille's, times the factor 1 + 2/N² of a staggered grid with N cells across."""
    return width**2 / 12 * 1.02


def quiet_run(case, folder, *sets, ranks=1):
    done = attempt(case, folder, "--overwrite", sets=sets, ranks=ranks)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert broken_laws(folder) == []
    return history(folder)


@pytest.mark.parametrize("width, drop", [(5e-9, 10), (8e-6, 0.01), (8e-6, 300), (3e-4, 0.1)])
def test_a_small_pressure_drives_poiseuilles_flow_at_any_width(out, width, drop):
    rows = quiet_run(slit(width, x_lower=WATER | {"pressure": 1e5 + drop}, x_upper=WATER), out)
    expected = slit_permeability(width) * drop / (3 * width * VISCOSITY)
    assert rows["mean_velocity_x"][-1] == pytest.approx(expected, rel=2e-3, abs=0)
    assert summary(out)["steady"] and summary(out)["iterations"] < 200
    assert rows["molar_flow_x_lower"][-1] == pytest.approx(-rows["molar_flow_x_upper"][-1], rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "width, time",
    [
        (5e-9, "{steady=1e-3}"),
        (5e-9, "{steady=1e-3, accuracy=0.01}"),
        (1e-4, "{steady=1e-3}"),
        (1e-4, "{steady=1e-3, accuracy=0.01}"),
    ],
)
def test_real_gravity_drives_a_flow_on_any_cells(run, width, time):
    folder = run(slit(width, "x") | {"forcing": {"acceleration": [9.81, 0]}}, f"time={time}")
    density = history(folder)["max_molar_density"][-1] * 0.018015
    expected = slit_permeability(width) * density * 9.81 / VISCOSITY
    assert history(folder)["mean_velocity_x"][-1] == pytest.approx(expected, rel=3e-3, abs=0)


@pytest.mark.parametrize("time", ["{steady=1e-3}", "{steady=1e-3, transient=true}"])
def test_shear_and_conduction_across_two_millimetres_are_steady_only_once_they_are_straight(out, time):
    case = slit(2e-3, "x", y_upper={"temperature": 330.2, "velocity": [0.01, 0]})
    rows, share = quiet_run(case, out, f"time={time}"), (np.arange(10) + 0.5) / 10
    assert_close(last_snapshot(out)["velocity"][:, 7, 0], 0.01 * share, 2e-3)
    flows = [rows["heat_flow_y_upper"][-1], -rows["heat_flow_y_lower"][-1]]
    assert flows == pytest.approx([CONDUCTIVITY * 0.2 * 3] * 2, rel=2e-3)
    assert summary(out)["steady"] and summary(out)["steps"] < 150


def test_walls_that_balance_from_the_start_are_not_yet_steady(out):
    case = slit(1e-4, "x", y_lower={"temperature": 329.99}, y_upper={"temperature": 330.01})
    rows = quiet_run(case, out, "time.transient=true")
    assert rows["heat_flow_y_upper"][-1] == pytest.approx(CONDUCTIVITY * 0.02 * 3, rel=2e-3)


def test_an_insulated_flow_is_steady_although_friction_warms_it(out):
    case = slit(1e-5, "x") | {"boundary": {"y_upper": {"velocity": [0.1, 0]}}}
    assert quiet_run(case, out)["mean_velocity_x"][-1] == pytest.approx(0.05, rel=1e-3) and summary(out)["steady"]


def test_the_pressure_of_a_slow_flow_is_as_accurate_as_its_velocity(out):
    width, speed = 2e-5, 5e-5
    probes = [{"name": name, "position": [x * width, 0.5 * width]} for name, x in {"a": 1.5, "b": 2.5}.items()]
    case = slit(width, x_lower=WATER | {"velocity": [speed, 0]}, x_upper=WATER) | {"probe": probes}
    rows, pressure = quiet_run(case, out), last_snapshot(out)["pressure"]
    drop = VISCOSITY * speed * width / slit_permeability(width)
    assert rows["a_pressure"][-1] - rows["b_pressure"][-1] == pytest.approx(drop, rel=3e-3)
    assert_close(pressure[:, 15] - pressure[:, 25], np.full(10, drop), 3e-3)


def test_the_error_of_a_slow_start_falls_with_the_accuracy(run):
    """The expected value is the exact solution in time of the same equations in space."""
    width, gravity = 2e-5, 0.5
    case = slit(width, "x") | {"forcing": {"acceleration": [gravity, 0]}, "output": {"fields_every": 0}}
    diffusivity = VISCOSITY / (history(run(case, "time={steps=0}"))["max_molar_density"][0] * 0.018015268)
    laplacian = np.diag([3.0, *[2] * 8, 3]) - np.eye(10, k=1) - np.eye(10, k=-1)
    (rates, modes), end = np.linalg.eigh(laplacian * diffusivity / (width / 10) ** 2), 0.1 * width**2 / diffusivity
    expected = gravity * (modes.sum(axis=0) ** 2 * -np.expm1(-rates * end) / rates).sum() / 10
    found = [history(run(case, f"time={{end={end}, accuracy={accuracy}}}")) for accuracy in (1e-2, 1e-3, 1e-4)]
    errors = [abs(rows["mean_velocity_x"][-1] / expected - 1) for rows in found]
    assert errors[0] < 0.01 and errors[1] < errors[0] / 2 and errors[2] < errors[1] / 2


def test_conduction_through_centimetres_of_gas_takes_about_a_hundred_steps(out):
    sides = {"x_lower": {"temperature": 226}, "x_upper": {"temperature": 214}}
    case = {"fluid": fluid("nitrogen", 1.4e-5, 0.02), "domain": box([24, 8], 1.25e-3), "boundary": sides}
    rows = quiet_run(case | {"initial": {"pressure": 1e5, "temperature": 220}, "time": {"end": "100 s"}}, out)
    assert rows["heat_flow_x_lower"][-1] == pytest.approx(0.02 * 12 / 3, rel=1e-3)
    assert len(rows["dt"]) < 150 and rows["max_speed"][-1] < 1e-7


@pytest.mark.parametrize("seed", range(12))
def test_a_flow_is_the_same_at_any_size(run, seed):
    generator = random.Random(seed)
    large = 1e-3 * generator.uniform(0.3, 1)
    small = large / (1e4 if seed % 3 == 0 else 10 ** generator.uniform(1, 3))
    found = []
    for length in (small, large):
        case = one_phase_case(seed, length, small, dimensions=3 if seed % 6 == 5 else 2)
        folder = run(case, "output.fields_every=1000000")
        shot = last_snapshot(folder)
        pressure = np.where(shot.is_solid, 0, shot["pressure"] - shot["pressure"][~shot.is_solid].mean())
        found.append((shot["velocity"] * length, pressure * length**2, summary(folder)["steps"]))
        assert broken_laws(folder) == []
    (velocity, pressure, steps), (large_velocity, large_pressure, large_steps) = found
    assert_close(large_velocity, velocity, 0.01, "velocity")
    viscous = case["fluid"]["shear_viscosity"] * abs(velocity).max()
    assert abs(large_pressure - pressure).max() < 0.01 * max(np.ptp(pressure), viscous)
    assert max(steps, large_steps) <= 2 * min(steps, large_steps) + 3


def test_a_flow_that_round_off_would_spoil_is_warned_of(out):
    case = slit(0.02, x_lower=WATER | {"pressure": 1e5 + 1e-5}, x_upper=WATER)
    assert attempt(case, out, sets=["time.steps=30"]).stderr.count("round-off") == 1


def rock(folder, cells, spacing):
    """Water between two reservoirs, through a pack of 25 % porosity with throats and sealed pores."""
    noise = gaussian_filter(np.random.default_rng(4).normal(size=(cells,) * 3), 1.6, mode="wrap")
    np.save(folder / f"rock{cells}.npy", noise > np.quantile(noise, 0.25))
    sides = {"x_lower": WATER | {"pressure": 1e5 + 50}, "x_upper": WATER}
    solid = [{"voxels": f"rock{cells}.npy"} | HELD]
    return slit(1) | {"domain": box([cells] * 3, spacing), "boundary": sides, "solid": solid}


def test_rock_is_steady_in_few_iterations_on_any_cells_and_ranks(run, tmp_path):
    folders = [run(rock(tmp_path, 40, spacing), ranks=ranks) for spacing, ranks in [(3e-6, 1), (3e-6, 6), (1e-9, 1)]]
    alone, shared, small = (meniscus.open(folder).permeability() for folder in folders)
    assert [shared, small * 9e6] == pytest.approx([alone] * 2, rel=1e-3, abs=0) and alone > 0
    for folder in folders:
        assert summary(folder)["steady"] and summary(folder)["iterations"] < 100 and broken_laws(folder) == []


def test_a_run_through_rock_resumes_bit_for_bit(run, out, tmp_path):
    case = rock(tmp_path, 24, 3e-6) | {"output": {"fields_every": 2}}
    launch.simulate(case, out, ranks=2, sets=["time.steps=2"])
    launch.simulate(case, out, ranks=2, resume=True)
    assert summary(out)["first_step"] == 2 < summary(out)["steps"] and differences(out, run(case, ranks=2)) == []


def test_a_drop_of_cold_water_at_rest_takes_long_steps(run):
    case = {
        "fluid": {"name": "water"},
        "domain": box([44, 44], 8e-11),
        "initial": two_phases(380, "liquid", center=[0, 0], radius=2.2e-9),
        "boundary": {"x_lower": {"slip": True}, "y_lower": {"slip": True}, "y_upper": {"temperature": 380}},
        "time": {"end": 1e-6},
    }
    steps = history(run(case))["dt"]
    assert steps[-10:] == pytest.approx(5e-8, rel=1e-6, abs=0), "only the snapshots limit the last steps"


def test_upwinding_takes_about_as_many_steps_as_centring(run):
    upwind, centred = (
        summary(run(BUBBLE, "time={end=5e-9}", f"solver={{advection='{name}'}}"))["steps"]
        for name in ("upwind", "centred")
    )
    assert upwind < 1.3 * centred


def test_a_run_that_the_iteration_holds_back_says_so_and_where(out):
    done = attempt(BUBBLE, out, sets=["time={steps=400}", "solver={max_iterations=3}"], ranks=2)
    (line,) = [line for line in done.stderr.splitlines() if "held back" in line]
    assert "solver.max_iterations" in line and "cell (" in line


def test_steps_that_collapse_are_warned_of(out):
    """At this accuracy, the sound of a sharp start takes millions of steps."""
    sets = [
        "domain.cells=[16,16]",
        "time={end=1e-6, accuracy=1e-9}",
        "output.checkpoint_every=2100",
        "output.history_every=100",
    ]
    process = attempt(BUBBLE, out, "--max-wall-time=0:0:5", sets=sets)
    assert "time.accuracy sets them" in process.stderr and "steps away" in process.stderr


@pytest.mark.parametrize("spacing, warnings", [(1e-7, 1), (5e-10, 0)])
def test_a_shock_is_warned_of_unless_the_cells_resolve_it(out, spacing, warnings):
    dense = {"shape": "box", "lower": [-1, -1], "upper": [100 * spacing, 1], "pressure": 3e6, "width": 2 * spacing}
    case = {"fluid": fluid("nitrogen", 1.5e-5, 0.02), "domain": box([200, 2], spacing, "y")}
    case |= {"initial": {"pressure": 1e6, "temperature": 200, "region": [dense]}, "time": {"end": spacing / 6}}
    assert attempt(case, out).stderr.count("a shock is not resolved") == warnings


def test_large_cells_are_warned_of_only_once_there_is_a_second_phase(out):
    vapour = {"pressure": 8e5, "temperature": 345}
    case = {"fluid": fluid(), "domain": box([12, 2], 1.5e-9, "y"), "initial": vapour, "time": {"end": 3e-9}}
    quiet_run(case, out)
    cooled = attempt(case | {"boundary": {"x_lower": {"temperature": 250}, "x_upper": vapour}}, out, "--overwrite")
    (line,) = [line for line in cooled.stderr.splitlines() if "under-resolved" in line]
    assert "step " in line and "second phase" in line


def test_a_long_time_needs_a_unit_only_where_it_is_absurd(tmp_path):
    large = launch.write_case(slit(1e-3, "x") | {"time": {"end": 40, "max_step": 2}}, tmp_path / "large.toml")
    assert launch.resolve(large)["time"]["end"] == 40
    assert_refused(command("check", BUBBLE, "--set=time={end=40}"), "time.end", "40 ns")
    resolved = tmp_path / "resolved.toml"
    resolved.write_text(command("check", BUBBLE, '--set=time={end="40 s"}').stdout)
    assert launch.resolve(resolved)["time"]["end"] == "4e1 s"


def test_a_table_may_last_seconds_only_in_a_large_case(run):
    ramp = {"time": [0, 5], "values": [330, 331]}
    rows = history(run(slit(1e-3, "x", y_lower={"temperature": ramp}), "time={end=20}"))
    assert rows["heat_flow_y_lower"][-1] == pytest.approx(CONDUCTIVITY * 3, rel=2e-3)
    late = "--set=boundary.y_lower.temperature={time=[0, 5], values=[345, 350]}"
    assert_refused(command("check", BUBBLE, late), "boundary.y_lower.temperature", '"5 ns"')


def test_steps_without_accuracy_need_a_steady_end():
    assert_refused(command("check", BUBBLE, "--set=time={end=1e-9, transient=false}"), "time.transient", "time.steady")


@pytest.mark.parametrize("spacing, gravity, end", [(1e-9, 1e10, 1e-6), (1e-4, 9.81, 10.0)])
def test_a_liquid_settles_under_its_weight_in_few_steps(run, spacing, gravity, end):
    case = {"fluid": {"name": "water"}, "domain": box([8, 16], spacing), "time": {"end": f"{end} s"}}
    case |= {"initial": {"pressure": 2e6, "temperature": 330}, "forcing": {"acceleration": [0, -gravity]}}
    folder = run(case)
    fields = last_snapshot(folder)
    head = 0.018015 * fields["molar_density"].mean() * gravity * 15 * spacing
    assert fields["pressure"][0].mean() - fields["pressure"][-1].mean() == pytest.approx(head, rel=0.01)
    assert summary(folder)["steps"] < 1000
