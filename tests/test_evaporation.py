"""The evaporation coefficient, isothermal runs, cold water, and the advice on a thin vapour."""

import random
import re
import shutil

import launch
import meniscus
import numpy as np
import pytest
from random_cases import random_case, random_interfaces_and_walls
from results import broken_laws, differences, history, last_snapshot, summary
from studies.evaporation import coasting, film, molar_flux
from studies.study import box, two_phases
from support import BUBBLE, CASES, TIGHT, assert_close, assert_refused, assert_same_fields, attempt
from support import meniscus as command

R = 8.314462618
DROP = {
    "fluid": {"name": "argon"},
    "domain": box([20, 20], 1.6e-10),
    "initial": two_phases(90, "liquid", center=[0, 0], radius=2e-9),
    "time": {"end": 1e-11},
}


@pytest.fixture
def check(tmp_path):
    return lambda case, *sets: command(
        "check", launch.write_case(case, tmp_path / "checked.toml"), *(f"--set={setting}" for setting in sets)
    )


@pytest.mark.parametrize(
    "sets, expected",
    [
        ([], 1),
        (["fluid.bulk_viscosity=1e-4"], 1),
        (["fluid.shear_viscosity=1e-4"], "continuum"),
        (["time.step=1e-15"], "continuum"),
        (["fluid.shear_viscosity=1e-4", "fluid.evaporation_coefficient=0.3"], 0.3),
    ],
)
def test_the_default_is_the_kinetic_limit_only_with_a_built_in_viscosity(tmp_path, sets, expected):
    path = launch.write_case(DROP, tmp_path / "drop.toml")
    assert launch.resolve(path, sets)["fluid"]["evaporation_coefficient"] == expected


def test_a_resolved_case_still_takes_the_split_scheme(tmp_path, check):
    (tmp_path / "resolved.toml").write_text(check(DROP).stdout)
    resolved = launch.resolve(tmp_path / "resolved.toml", ["time={step=1e-15, steps=1}"])
    assert resolved["fluid"]["evaporation_coefficient"] == "continuum"


def test_the_coefficient_that_is_shown_for_the_continuum_is_the_one_that_a_run_has(run):
    case, schrage = film("argon", 90, 1, 20, -0.02)
    case["fluid"]["evaporation_coefficient"] = "continuum"
    case["time"]["end"] *= 30
    shown = meniscus.fluid(meniscus.Case(case), 90)["evaporation_coefficient"]
    assert shown < 0.1 and molar_flux(run(case), case) == pytest.approx(schrage * shown / (2 - shown), rel=0.05)


def test_a_film_far_from_its_reference_temperature_keeps_its_rate(run):
    case, expected = film("argon", 90, 1, 5, -0.02)
    case["fluid"]["reference_temperature"] = 100
    assert molar_flux(run(case), case) == pytest.approx(expected, rel=0.1)


def test_the_limit_changes_no_equilibrium(run):
    """A drop on a wall comes to rest in a closed box."""
    case = DROP | {"boundary": {"y_lower": {"contact_angle": 60}}, "time": {"end": 2e-7}}
    case |= {"domain": box([36, 24], 1.6e-10), "initial": two_phases(100, "liquid", center=[0, 0], radius=2.6e-9)}
    rests = [
        last_snapshot(run(case, "fluid.isothermal=true", f"fluid.evaporation_coefficient={coefficient}"))
        for coefficient in (1, 0.3, "continuum")
    ]
    for rest in rests[:2]:
        assert_close(rest["molar_density"], rests[2]["molar_density"], 1e-4)


def test_a_run_of_an_earlier_release_resumes_with_the_physics_that_it_had(run, out):
    stored = CASES.parent / "tests" / "formats" / "2-built-in-viscosity"
    shutil.copytree(stored, out)
    done = attempt(stored / "case.toml", out, "--resume", sets=["time.end=1e-9"])
    assert done.returncode == 0 and "differs from the checkpoint's: fluid" not in done.stderr
    old, new = (
        history(run(stored / "case.toml", "time.end=1e-9", f"fluid.evaporation_coefficient={coefficient}"))["moles_in"][
            -1
        ]
        for coefficient in ("continuum", 1)
    )
    assert history(out)["moles_in"][-1] == pytest.approx(old, rel=0.01, abs=0) and new / old > 2
    assert broken_laws(out) == []


@pytest.mark.parametrize("seed, dimensions, ranks", [(40, 2, 4), (41, 2, 3), (45, 2, 6), (43, 3, 4), (52, 2, 2)])
def test_all_of_it_gives_the_same_on_any_ranks_and_resumes_bit_for_bit(run, out, seed, dimensions, ranks):
    case = random_case(seed, dimensions, has_solids=True, coldest=0.7)
    random_interfaces_and_walls(random.Random(seed), case, 1e-12)
    case["fluid"]["evaporation_coefficient"] = 0.7
    case |= {"time": {"step": 1e-14, "order": 2, "steps": 10}, "output": {"fields_every": 5}}
    launch.simulate(case, out, ranks=ranks, sets=[*TIGHT, "time.steps=5"])
    launch.simulate(case, out, ranks=ranks, sets=TIGHT, resume=True)
    assert broken_laws(out) == [] and differences(out, run(case, *TIGHT, ranks=ranks)) == []
    assert_same_fields(out, run(case, *TIGHT), 1e-7)


def test_an_isothermal_film_takes_its_latent_heat_from_outside(run):
    case, _ = film("n-butane", 345, 1, 5, -0.002)
    rows, known = history(folder := run(case)), meniscus.fluid("n-butane", 345)
    assert set(rows["min_temperature"]) == set(rows["max_temperature"]) == {345} and not rows["heat_iterations"].any()
    late = rows["time"] > 0.3 * rows["time"][-1]
    evaporated = np.ptp(rows["moles"][late]) / (1 - known["vapour_molar_density"] / known["liquid_molar_density"])
    assert np.ptp(rows["heat_in"][late]) == pytest.approx(evaporated * known["latent_heat"], rel=0.005, abs=0)
    assert (rows["heat_flow_sources"] * rows["dt"]).sum() == pytest.approx(rows["heat_in"][-1], rel=1e-9, abs=0)
    assert broken_laws(folder) == []


def test_a_sharp_edge_spreads_although_the_limit_is_on(run):
    case = DROP | {"fluid": {"name": "propane"}, "initial": two_phases(205, "liquid", center=[0, 0], radius=3e-9)}
    folder = run(case | {"domain": box([20, 20], 2.7e-10)}, "initial.region[0].width=0", "time.end=1e-10")
    assert broken_laws(folder) == [] and summary(folder)["steps"] < 600


def test_inflow_chokes(run):
    """A reservoir faces liquid that is so cold that it takes all vapour that reaches it."""
    case, _ = film("argon", 90, 1, 5, 1)
    case["fluid"]["isothermal"] = False
    case["boundary"]["x_upper"] = {"pressure": 2e6, "temperature": 140}
    rows = history(folder := run(case, "time.end=1e-10"))
    assert broken_laws(folder) == [] and -rows["mean_velocity_x"][-1] < 1.5 * np.sqrt(R * 140 / 0.04)


@pytest.mark.parametrize(
    "name, temperature, keys",
    [
        ("water", 450, {"evaporation_coefficient": "continuum"}),
        ("water", 373, {"evaporation_coefficient": 0.1}),
        ("n-butane", 250, {"evaporation_coefficient": "continuum"}),
        ("n-decane", 300, {}),
        ("methanol", 300, {}),
    ],
)
def test_five_cells_keep_a_drops_momentum_or_the_warning_fires(out, name, temperature, keys):
    done = attempt(coasting(name, temperature, 5, **keys), out)
    momentum = history(out)["momentum_x"]
    assert ("false drag" in done.stderr) == (momentum[-1] < 0.9 * momentum[0]) == bool(keys)


def test_check_gives_the_free_path_and_warns_of_a_vapour_that_is_no_continuum(check):
    """Nitrogen's mean free path at 1 bar and 300 K is 67 nm."""
    gas = {"fluid": {"name": "nitrogen"}, "initial": {"pressure": 1e5, "temperature": 300}, "time": {"end": 1e-9}}
    wide, slipping, narrow = (
        check(gas | {"domain": box([40, 10], width / 10, "x"), "forcing": {"acceleration": [1, 0]}})
        for width in (1e-5, 3e-7, 3e-8)
    )
    free_path, knudsen = re.search(r"mean free path is (\S+) nm, so the Knudsen number is (\S+)", wide.stdout).groups()
    assert [float(free_path), float(knudsen)] == pytest.approx([67, 0.0067], rel=0.03) and wide.stderr == ""
    assert 'slip_length = "kinetic"' in slipping.stderr and "no continuum" in narrow.stderr
    assert "initial.region[0]'s diameter" in check(DROP, "domain.upper=[1e-8, 1e-8]").stdout
    assert meniscus.fluid("nitrogen", 300, pressure=1e5)["mean_free_path"] == pytest.approx(67e-9, rel=0.03)


@pytest.mark.parametrize("name", ["water", "nitrogen", "oxygen", "argon", "methane", "carbon-dioxide"])
@pytest.mark.parametrize("temperature", ["0 degC", "20 degC", "100 degC"])
def test_ordinary_fluids_at_ordinary_temperatures_need_no_further_key(check, name, temperature):
    start = {"pressure": 2e5, "temperature": temperature}
    done = check({"fluid": {"name": name}, "domain": box([8, 8], 1e-5), "initial": start, "time": {"end": 1e-6}})
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "sets, words",
    [
        (["fluid.evaporation_coefficient=0"], ["fluid.evaporation_coefficient", "up to 1"]),
        (["fluid.evaporation_coefficient=1.5"], ["fluid.evaporation_coefficient", "continuum"]),
        (["fluid.evaporation_coefficient=kinetic"], ["fluid.evaporation_coefficient", "continuum"]),
        (
            ["fluid.evaporation_coefficient=0.5", "fluid.reference_temperature=200"],
            ["critical", "reference_temperature"],
        ),
        (["fluid.evaporation_coefficient=1", "time.step=1e-15"], ["fluid.evaporation_coefficient", '"coupled"']),
        (["fluid.isothermal=true", "time.step=1e-15"], ["fluid.isothermal", '"coupled"']),
        (["fluid.isothermal=true", "boundary.x_upper.temperature=95"], ["x_upper.temperature", "isothermal"]),
        (["fluid.isothermal=true", "boundary.x_upper.heat_flux=1e6"], ["x_upper.heat_flux", "isothermal"]),
        (["fluid.isothermal=true", "initial.region[0].temperature=95"], ["region[0].temperature", "isothermal"]),
    ],
)
def test_bad_input_is_refused_with_its_cause(check, sets, words):
    assert_refused(check(DROP, *sets), *words)


def test_the_papers_bubble_stays_a_continuum():
    assert launch.resolve(BUBBLE, ["time={end=1e-9}"])["fluid"]["evaporation_coefficient"] == "continuum"
