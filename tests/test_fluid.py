import sys

import launch
import numpy as np
import pytest
import tomli
from CoolProp.CoolProp import PropsSI
from meniscus import fluid
from results import broken_laws, differences, history, last_snapshot
from studies.study import box, two_phases
from studies.theory import Theory
from support import DROPLET, assert_refused, attempt, meniscus


def test_fluids_are_found_by_name_alias_or_formula():
    assert len(launch.fluids()) == 22 and all(name in meniscus("fluid").stdout for name in launch.fluids())
    assert {launch.properties(name)["name"] for name in ("N-Butane", "butane", "c4h10")} == {"n-butane"}
    assert_refused(meniscus("fluid", "metane"), "methane")


def test_the_table_has_units_and_a_case_stands_for_its_fluid(tmp_path):
    assert "9058.372 mol/m³" in meniscus("fluid", "butane", "--temperature", "71.85 degC").stdout
    constants = {key: value for key, value in launch.resolve(DROPLET)["fluid"].items() if key != "name"}
    case = launch.write_case(
        launch.resolve(DROPLET) | {"fluid": constants | {"critical_temperature": 430}}, tmp_path / "own.toml"
    )
    assert (
        launch.properties(str(case), 345)["saturation_pressure"]
        < 0.95 * launch.properties("butane", 345)["saturation_pressure"]
    )


def test_above_the_critical_point_there_is_a_state_but_no_saturation():
    assert_refused(meniscus("fluid", "CO2", "--temperature", 310), "critical")
    assert launch.properties("CO2", 310, 5000)["pressure"] == pytest.approx(
        Theory("CO2").pressure(5000, 310), rel=1e-12
    )


@pytest.mark.parametrize("reduced", [0.4, 0.999, 0.99997])
def test_saturation_holds_up_to_the_critical_point(reduced):
    theory = Theory("methane")
    t = reduced * theory.critical
    found = launch.properties("methane", t)
    n = np.array([found["vapour_molar_density"], found["liquid_molar_density"]])
    assert n[0] < 0.999 * n[1]
    np.testing.assert_allclose(theory.pressure(n, t), found["saturation_pressure"], rtol=1e-8)
    assert np.ptp(theory.potential(n, t)) < 1e-9


def test_named_phases_and_the_natural_width_start_at_rest(run):
    slab = '[{shape="box", lower=[-1e-7,-1e-7], upper=[0,1e-7], molar_density="liquid", width="equilibrium"}]'
    folder = run(
        DROPLET, "initial.molar_density=vapor", f"initial.region={slab}", "domain.cells=[200,2]", "time.steps=0"
    )
    shot, (_, depths, profile) = last_snapshot(folder), Theory("butane").interface(345)
    np.testing.assert_allclose(shot["molar_density"][0], np.interp(-shot.centres(0), depths, profile), atol=2)
    rows = history(folder)
    assert rows["liquid_volume"][0] == pytest.approx(10e-9 * 20e-9, rel=0.01, abs=0)
    assert rows["interface_area"][0] == pytest.approx(20e-9, rel=1e-6, abs=0)


def water(temperature=500, spacing=1.4e-10, **keys):
    initial = two_phases(temperature, "liquid", center=[0, 0], radius=2e-9)
    return {
        "fluid": {"name": "water"} | keys,
        "domain": box([24, 24], spacing),
        "initial": initial,
        "time": {"steps": 30},
    }


def test_a_pressure_gives_the_measured_density_and_transport():
    """Away from saturation, the laws' mean errors are 3 and 4 %."""
    for pressure in (1e7, 1e5):
        found = fluid("water", 500, pressure=pressure)
        for key, name, limit in [("density", "D", 0.02), ("viscosity", "V", 0.045), ("conductivity", "L", 0.06)]:
            assert found[key] == pytest.approx(PropsSI(name, "T", 500, "P", pressure, "Water"), rel=limit)


def test_the_old_fluids_keep_the_plain_model_and_given_values_win(tmp_path):
    assert [fluid(name, 300)["model"] for name in ("butane", "ammonia")] == ["peng-robinson", "calibrated"]
    resolved = launch.resolve(launch.write_case(water(shear_viscosity=3e-4), tmp_path / "case.toml"))["fluid"]
    assert (
        resolved["shear_viscosity"] == resolved["bulk_viscosity"] == 3e-4 and "law" in resolved["thermal_conductivity"]
    )


@pytest.mark.parametrize(
    "case, words",
    [
        (water(260), ["reference_temperature", "273.15 to 614.75 K", "initial.temperature"]),
        (water(610) | {"boundary": {"x_upper": {"temperature": 400}}}, ["c(T)", "400.00 K"]),
        (water(model="calibrated", critical_temperature=600), ["fluid.calibration", "meniscus fit"]),
        (water(model="pc-saft"), ["fluid.model", "peng-robinson"]),
    ],
)
def test_a_fluid_that_cannot_be_is_refused(case, words, out):
    assert_refused(attempt(case, out), *words)


def test_coarse_cells_and_a_far_temperature_are_warned_of(out):
    done = attempt(water(spacing=5e-10) | {"boundary": {"x_upper": {"temperature": 600}}}, out, sets=["time.steps=0"])
    assert "use cells of at most 0.28 nm" in done.stderr and "from fluid.reference_temperature" in done.stderr


def test_a_run_that_cools_until_the_influence_vanishes_fails_clearly(out):
    done = attempt(water(610, 4e-10) | {"boundary": {"x_upper": {"heat_flux": -3e10}}, "time": {"end": 1e-9}}, out)
    assert_refused(done, "c(T) reached zero", "reference_temperature", status=3)


def test_a_restart_keeps_the_model_and_its_reference_temperature(run, out):
    launch.simulate(water(), out, sets=["time.steps=10", "output.fields_every=10"])
    for other in ("fluid.reference_temperature=510", "fluid.model=peng-robinson"):
        assert_refused(attempt(water(), out, "--resume", sets=[other]), other.split("=")[0])
    launch.simulate(water(520), out, sets=["output.fields_every=10"], resume=True)
    assert differences(out, run(water(), "output.fields_every=10")) == [] and broken_laws(out) == []


def test_another_fluid_of_coolprop_is_fitted_into_a_case(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(launch.ROOT / "python"))
    table = tomli.loads(launch.succeed([sys.executable, "-m", "meniscus", "fit", "Toluene"]))
    found = launch.properties(str(launch.write_case(water(450) | table, tmp_path / "case.toml")), 450)
    for key, name, limit in [
        ("liquid_density", "D", 0.005),
        ("surface_tension", "I", 0.005),
        ("liquid_viscosity", "V", 0.03),
    ]:
        assert found[key] == pytest.approx(PropsSI(name, "T", 450, "Q", 0, "Toluene"), rel=limit)
