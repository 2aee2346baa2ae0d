import launch
import numpy as np
import pytest
from results import history, last_snapshot
from studies.theory import Theory
from support import DROPLET, assert_refused, meniscus


def test_fluids_are_found_by_name_alias_or_formula():
    assert len(launch.fluids()) == 14 and all(name in meniscus("fluid").stdout for name in launch.fluids())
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
