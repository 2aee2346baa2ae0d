"""Open sides, inlets, moving walls, values that change in time, and what the history measures."""

import random

import launch
import numpy as np
import pytest
from random_cases import random_case, random_openings
from results import broken_laws, differences, history, last_snapshot, snapshots, summary
from studies.study import box, fluid, two_phases
from studies.theory import Theory
from support import BUBBLE, DROPLET, TIGHT, assert_close, assert_refused, assert_same_fields, attempt, meniscus

LIQUID = {"pressure": 2e6, "temperature": 345}


def open_case(seed, dimensions):
    case = random_case(seed, dimensions, has_solids=seed % 2 == 0, coldest=0.75)
    random_openings(random.Random(seed), case, 2e-12)
    middle = {"name": "middle", "position": [length / 2 for length in case["domain"]["upper"]]}
    return case | {"solver": {}, "probe": [middle], "time": {"step": 1e-13, "steps": 16, "order": 2}}


@pytest.mark.parametrize(
    "seed, dimensions, ranks",
    [(40, 2, (2, 5)), (41, 2, (3, 6)), (42, 2, (6, 4)), (47, 2, (4, 1)), (44, 3, (6, 2)), (45, 3, (2, 4))],
)
def test_open_cases_close_their_budgets_and_agree_on_any_ranks_through_a_restart(run, seed, dimensions, ranks):
    case = open_case(seed, dimensions)
    folder, alone = run(case, *TIGHT, "time.steps=7", ranks=ranks[0]), run(case, *TIGHT)
    launch.simulate(case, folder, ranks=ranks[1], sets=TIGHT, resume=True)
    assert broken_laws(folder) == [] and history(folder)["moles_in"][-1] != 0
    assert_same_fields(folder, alone, 1e-7)
    for column in ("energy_in", "work", "middle_pressure", "liquid_centroid_x", "mean_velocity_y"):
        assert_close(history(folder)[column], history(alone)[column], 1e-7, column)


def test_an_open_run_resumes_bit_for_bit(run, out):
    case = open_case(41, 2) | {"time": {"steps": 60, "steady": 1e-6}, "output": {"fields_every": 20}}
    launch.simulate(case, out, ranks=3, sets=["time.steps=40"])
    launch.simulate(case, out, ranks=3, resume=True)
    assert differences(out, run(case, ranks=3)) == []


@pytest.mark.parametrize("velocity", [[3, 0], [3, -2], [-3, 1]])
def test_a_uniform_flow_passes_from_inlet_to_inlet_unchanged(run, velocity):
    side = LIQUID | {"velocity": velocity}
    case = {"fluid": fluid(), "domain": box([9, 6], 5e-10, "y"), "initial": side, "time": {"end": 1e-9}}
    folder = run(case | {"boundary": {"x_lower": side, "x_upper": side}})
    shot, rows, theory = last_snapshot(folder), history(folder), Theory("n-butane")
    assert shot["velocity"].shape == (6, 9, 3) and [*shot.lower, shot.upper[0] / 4.5e-9] == pytest.approx([0, 0, 1])
    np.testing.assert_allclose(shot["velocity"][..., :2], np.broadcast_to(velocity, (6, 9, 2)), atol=1e-7)
    np.testing.assert_allclose(shot["temperature"], 345, atol=1e-7)
    flow = theory.density(2e6, 345, 9000) * velocity[0] * 3e-9
    assert [rows["molar_flow_x_lower"][-1], -rows["molar_flow_x_upper"][-1]] == pytest.approx([flow] * 2, rel=1e-8)


def test_an_inlet_that_compresses_a_closed_tank_does_the_work_of_the_pressure(run):
    """A slow, adiabatic inflow of the tank's own state is a piston, so the entropy per mole stays."""
    case = {
        "fluid": fluid("methane", 1e-6),
        "domain": box([12, 2], 5e-10, "y"),
        "time": {"end": 3e-7, "accuracy": 1e-3},
    }
    case |= {"initial": {"molar_density": 200, "temperature": 300}}
    rows = history(run(case | {"boundary": {"x_upper": {"velocity": [-0.01, 0], "pressure": 1e5}}}))
    assert rows["moles"][-1] / rows["moles"][0] == pytest.approx(np.exp(0.01 * 3e-7 / 6e-9), rel=0.01)
    theory = Theory("methane")
    final = theory.molar_entropy(rows["max_molar_density"][-1], rows["max_temperature"][-1])
    assert final == pytest.approx(theory.molar_entropy(200, 300), abs=0.02) and rows["work"][-1] > 0


def test_a_liquid_reservoir_beside_supersaturated_vapour_never_lowers_the_entropy(run):
    case = {"fluid": fluid(), "domain": box([24, 2], 3e-10, "y"), "initial": {"phase": "vapour", "temperature": 345}}
    folder = run(case | {"boundary": {"x_lower": LIQUID}, "time": {"end": 5e-8}})
    assert broken_laws(folder) == [] and history(folder)["moles_in"][-1] > 0


@pytest.mark.parametrize("time", ["{end=1e-9}", "{end=1e-9, step=3e-12}"])
def test_steps_land_on_a_short_pulse_and_let_in_its_heat(run, time):
    pulse = "boundary={y_lower={heat_flux={time=[4e-10, 4.3e-10, 4.6e-10], values=[0, 1e8, 0]}}}"
    rows = history(run(BUBBLE, "initial.region=[]", pulse, f"time={time}"))
    assert {4e-10, 4.3e-10, 4.6e-10} <= set(rows["time"])
    assert rows["heat_in"][-1] == pytest.approx(1e8 * 3e-11 * 20e-9, rel=0.01, abs=0)


def test_a_held_solid_and_the_force_follow_their_tables(run):
    solid = 'solid=[{shape="ball", center=[0,0], radius=2e-9, temperature={time=[0,2e-12], values=[345,355]}}]'
    folder = run(BUBBLE, solid, "time.steps=6", "output.fields_every=1", "initial.region=[]")
    assert [shot["temperature"][20, 20] for shot in snapshots(folder)] == pytest.approx(
        [345, 347.5, 350, 352.5, 355, 355, 355]
    )
    falling = ["domain.periodic=[true,true]", "initial.region=[]", "time={end=3e-11, accuracy=1e-4}"]
    rows = history(run(DROPLET, *falling, "forcing.acceleration={time=[0,2e-11], values=[[0,0],[0,-1e11]]}"))
    assert rows["mean_velocity_y"][-1] == pytest.approx(-2, rel=2e-3)


def test_a_start_from_a_pressure_or_a_mass_density(run):
    regions = [
        {"shape": "box", "lower": [0, 0], "upper": [1e-9, 1e-9], "pressure": "7 bar", "phase": "liquid"},
        {"shape": "box", "lower": [1e-9, 0], "upper": [2e-9, 1e-9], "molar_density": "29.06 kg/m^3"},
    ]
    case = {"fluid": fluid(), "domain": box([3, 1], 1e-9), "time": {"steps": 0}}
    n = last_snapshot(run(case | {"initial": {"pressure": "7 bar", "temperature": 345, "region": regions}}))[
        "molar_density"
    ][0]
    assert Theory("n-butane").pressure(n[[0, 2]], 345) == pytest.approx([7e5] * 2, rel=1e-9)
    assert n[0] > 9000 and n[1] == pytest.approx(500) and n[2] < 358


def test_probes_centroids_and_the_mean_velocity_are_those_of_the_snapshot(run):
    drop = two_phases(345.0, "liquid", center=[5e-9, 7e-9], radius=3e-9, velocity=[4, -1])
    probes = [{"name": "a", "position": [2.25e-9, 6.75e-9]}, {"name": "b", "position": [8e-9, 6e-9]}]
    case = {"fluid": fluid(), "domain": box([32, 24], 5e-10), "initial": drop, "probe": probes, "time": {"end": 1e-11}}
    folder = run(case | {"boundary": {"x_lower": {"pressure": 8.46e5}, "y_upper": {"pressure": 8.4e5}}}, ranks=4)
    shot, row = last_snapshot(folder), {name: column[-1] for name, column in history(folder).items()}
    for name in ("molar_density", "temperature", "pressure", "chemical_potential"):
        assert [row[f"a_{name}"], row[f"b_{name}"]] == pytest.approx(
            [shot[name][13, 4], shot[name][11:13, 15:17].mean()]
        )
    liquid = np.clip(((shot["molar_density"] - 358.2996) / (9058.372 - 358.2996) - 0.2) / 0.6, 0, 1)
    for axis, name in enumerate("xy"):
        assert row[f"a_velocity_{name}"] == pytest.approx(shot["velocity"][13, 4, axis])
        assert row[f"mean_velocity_{name}"] == pytest.approx(shot["velocity"][..., axis].mean())
        for phase, weights in {"liquid": liquid, "vapour": 1 - liquid}.items():
            centroid = np.average(shot.centres(axis), weights=weights.sum(axis=axis))
            assert row[f"{phase}_centroid_{name}"] == pytest.approx(centroid, rel=1e-6, abs=0)


def test_a_drifting_bubble_is_steady_only_once_it_rests_on_the_wall(run):
    """It rests from 40 ns on. The noise in its sideways velocity must not put off the stop for long."""
    folder = run(BUBBLE, "time={end=1e-5, steady=1e-3}")
    assert summary(folder)["steady"] and 4e-8 < summary(folder)["time"] < 2e-7
    assert history(folder)["vapour_centroid_y"][-1] < -7e-9
    assert "nothing to do" in attempt(BUBBLE, folder, "--resume", sets=["time={end=1e-5, steady=1e-3}"]).stderr


def test_an_inlet_may_change_on_resuming_but_a_side_may_not_open(run):
    case = {"fluid": fluid(), "domain": box([9, 6], 5e-10), "initial": LIQUID, "time": {"end": 1e-10}}
    case["boundary"] = {"x_lower": LIQUID | {"velocity": [1, 0]}, "x_upper": LIQUID}
    folder = run(case)
    launch.simulate(case, folder, sets=["time.end=1e-9", "boundary.x_lower.velocity=[2,0]"], resume=True)
    assert broken_laws(folder) == [] and history(folder)["mean_velocity_x"][-1] == pytest.approx(2, rel=0.01)
    assert_refused(attempt(case, folder, "--resume", sets=["time.end=2e-9", "boundary.y_lower.pressure=2e6"]), "open")


@pytest.mark.parametrize(
    "setting, words",
    [
        ("boundary.x_lower={pressure='40 bar', temperature=345, phase='vapour'}", ["x_lower.pressure", "no vapour"]),
        (
            "boundary.x_lower={pressure={time=[0,1e-9], values=[8e5,4e6]}, temperature=345, phase='vapour'}",
            ["no vapour"],
        ),
        ("boundary.x_lower={molar_density=4000, temperature=345}", ["spinodal"]),
        ("boundary.x_lower={molar_density=300}", ["temperature"]),
        ("boundary.x_lower={pressure=1e6, heat_flux=1e7}", ["heat_flux", "open"]),
        ("boundary.x_lower={velocity=[1,0]}", ["inlet", "pressure"]),
        ("boundary.x_lower={velocity=[0,1], slip=true}", ["slip"]),
        ("boundary.x_lower={velocity=[-1,0], temperature=345}", ["x_lower.temperature", "only draws fluid out"]),
        ("boundary.x_lower={velocity=[-1,0], phase='liquid'}", ["x_lower.phase", "only draws fluid out"]),
        ("boundary.x_lower.temperature={time=[1e-9,1e-9], values=[345,350]}", ["must rise"]),
        ("boundary.x_lower.temperature={time=[0,1e-9], values=[345]}", ["values"]),
        ("boundary.x_lower={wetting='adsorbing', contact_angle=120}", ["under 90"]),
        ("initial={pressure='40 bar', phase='vapour', temperature=345}", ["initial.pressure", "no vapour"]),
        ("probe=[{name='a', position=[1,1]}]", ["outside"]),
        ("probe=[{name='min', position=[0,0]}]", ["another name"]),
    ],
)
def test_an_impossible_side_is_refused_by_name(setting, words):
    assert_refused(meniscus("check", DROPLET, "--set=time={end=1e-9}", f"--set={setting}"), *words)


def test_a_run_warns_of_a_plug_between_sides_that_no_pressure_opens(out):
    sides = "boundary={x_lower={molar_density=300, temperature=345}, x_upper={molar_density=290, temperature=345}}"
    plug = "solid=[{shape='box', lower=[8e-9,-1], upper=[9e-9,1]}]"
    assert "no pore joins them" in attempt(DROPLET, out, sets=["time={steps=1}", sides, plug]).stderr


def test_an_open_side_needs_the_coupled_scheme_and_an_axis_with_walls():
    opened = ["check", DROPLET, "--set=boundary.x_lower.pressure=1e6"]
    assert_refused(meniscus(*opened), "split", '"coupled"')
    assert_refused(meniscus(*opened, "--set=domain.periodic=[true,false]"), "periodic")


def test_lasting_inflow_through_a_side_with_no_temperature_is_warned_of(out):
    case = {"fluid": {"name": "butane"}, "domain": box([24, 8], 1e-9), "initial": LIQUID, "time": {"end": 3e-8}}
    case["boundary"] = {"x_lower": LIQUID | {"pressure": 1.1e6}, "x_upper": {"pressure": 2e6}}
    assert attempt(case, out, ranks=2).stderr.count("boundary.x_upper, which has no `temperature`") == 1
    assert "keeps flowing in" not in attempt(case, out, "--overwrite", sets=["boundary.x_lower.pressure=3e6"]).stderr


@pytest.mark.parametrize("cells", [[12, 16], [6, 12, 4]])
def test_a_reservoir_under_gravity_is_at_rest_on_request_and_is_else_warned_of(run, check, cells):
    case = {"fluid": {"name": "butane"}, "domain": box(cells, 1e-9), "initial": LIQUID, "time": {"end": 1e-6}}
    case["boundary"] = {"x_upper": LIQUID, "y_lower": {"temperature": 345}}
    case["forcing"] = {"acceleration": [0, -1e10, 0][: len(cells)]}
    assert "hydrostatic = true" in check(case).stderr
    level, resting = run(case), run(case, "boundary.x_upper.hydrostatic=true", ranks=2)
    assert history(resting)["max_speed"][-1] < 1e-3 * history(level)["max_speed"][-1] and broken_laws(resting) == []
