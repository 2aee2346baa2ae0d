"""Van der Waals's fluid, and an influence parameter that the case gives."""

import launch
import numpy as np
import pytest
from meniscus import fluid
from results import broken_laws, differences, last_snapshot
from scipy.integrate import quad
from studies.equilibrium import radius_and_jump
from studies.study import box, two_phases, walls
from support import DROPLET, assert_refused, meniscus

CRITICAL_TEMPERATURE, CRITICAL_PRESSURE, INFLUENCE, REDUCED = 150.0, 5e6, 1.2e-20, 0.9
CRITICAL_DENSITY = 8 * CRITICAL_PRESSURE / (3 * 8.314462618 * CRITICAL_TEMPERATURE)
# Maxwell's rule at 0.9 T_c, in units of the critical point.
LIQUID, VAPOUR, PRESSURE = 1.657270, 0.425742, 0.646998
FLUID = {
    "model": "van-der-waals",
    "critical_temperature": CRITICAL_TEMPERATURE,
    "critical_pressure": CRITICAL_PRESSURE,
    "molar_mass": 0.04,
    "heat_capacity": [20.8, 0, 0, 0],
    "influence_parameter": INFLUENCE,
    "shear_viscosity": 2e-5,
    "thermal_conductivity": 0.1,
}
TEMPERATURE = REDUCED * CRITICAL_TEMPERATURE
DROP = {
    "fluid": FLUID,
    "domain": box([52, 52], 3e-10),
    "initial": two_phases(TEMPERATURE, "liquid", center=[0, 0], radius=9e-9),
    "boundary": walls(2, TEMPERATURE),
    "time": {"end": 2e-8},
}


def tension():
    """Gradient theory's ∫ √(2 c ΔΩ) dn, from the reduced equation of state."""

    def free_energy(n):
        return 8 / 3 * REDUCED * n * np.log(n / (3 - n)) - 3 * n * n

    potential = (free_energy(LIQUID) - free_energy(VAPOUR)) / (LIQUID - VAPOUR)

    def excess(n):
        return max(free_energy(n) - free_energy(VAPOUR) - potential * (n - VAPOUR), 0) * CRITICAL_PRESSURE

    return CRITICAL_DENSITY * quad(lambda n: np.sqrt(2 * INFLUENCE * excess(n)), VAPOUR, LIQUID)[0]


def test_it_has_maxwells_densities_and_gradient_theorys_tension(tmp_path):
    found = fluid(str(launch.write_case(DROP, tmp_path / "drop.toml")), TEMPERATURE)
    densities = [found[f"{phase}_molar_density"] / CRITICAL_DENSITY for phase in ("liquid", "vapour")]
    assert densities == pytest.approx([LIQUID, VAPOUR], abs=1e-6)
    assert found["saturation_pressure"] / CRITICAL_PRESSURE == pytest.approx(PRESSURE, abs=1e-6)
    assert found["surface_tension"] == pytest.approx(tension(), rel=1e-5)


def test_its_drop_obeys_laplaces_law(run):
    folder = run(DROP, ranks=2)
    radius, jump = radius_and_jump(last_snapshot(folder))
    assert jump == pytest.approx(tension() / radius, rel=0.02) and broken_laws(folder) == []


def test_its_run_resumes_bit_for_bit(run, out):
    launch.simulate(DROP, out, sets=["time={steps=10}", "output.fields_every=10"])
    launch.simulate(DROP, out, sets=["time={steps=20}", "output.fields_every=10"], resume=True)
    assert differences(out, run(DROP, "time={steps=20}", "output.fields_every=10")) == []


@pytest.mark.parametrize("model", ["peng-robinson", "calibrated"])
def test_the_tension_of_any_model_grows_as_the_root_of_a_given_influence_parameter(model):
    own = fluid("argon", 120, model=model)
    given = fluid("argon", 120, model=model, influence_parameter=4 * own["influence_parameter"])
    assert given["surface_tension"] == pytest.approx(2 * own["surface_tension"], rel=1e-9)
    assert given["liquid_molar_density"] == own["liquid_molar_density"]


def test_the_influence_parameter_is_needed_and_checked():
    assert_refused(meniscus("check", DROPLET, "--set=fluid.model=van-der-waals"), "fluid.influence_parameter")
    assert_refused(meniscus("check", DROPLET, "--set=fluid.influence_parameter=-1e-19"), "J m⁵/mol²")
    assert_refused(meniscus("fluid", "argon", "-t", "120", "--model=van-der-waals"), "--influence-parameter")
    assert (
        launch.resolve(DROPLET, ["fluid.influence_parameter='3e-19 J m^5/mol^2'"])["fluid"]["influence_parameter"]
        == 3e-19
    )
