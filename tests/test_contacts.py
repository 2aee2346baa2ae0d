"""Slip lengths, Kapitza's resistance, adsorption energies and heat sources. The studies have their closed forms."""

import launch
import meniscus
import numpy as np
import pytest
from results import broken_laws, history, last_snapshot
from studies.contacts import CELLS, CONDUCTIVITY, HELD, SOLID, SPACING, START, WIDTH, slab, slit
from studies.study import box, fluid
from support import assert_close, assert_refused, attempt
from support import meniscus as command

BALL = {"shape": "ball", "center": [0, 5e-9], "radius": 2e-9, "wrap": True}
FORCE = {"forcing": {"acceleration": [1e9, 0]}}


@pytest.mark.parametrize("pressure, length, resistance", [(5e6, 2e-9, 1e-8), (5e5, 7e-9, 3e-7)])
def test_each_phase_gets_its_own_values(run, pressure, length, resistance):
    wall = HELD | {
        "slip_length": {"liquid": 2e-9, "vapour": 7e-9},
        "thermal_resistance": {"liquid": 1e-8, "vapor": 3e-7},
    }
    case = slit(wall, wall | {"velocity": [0.01, 0], "temperature": START + 0.5})
    rows = history(folder := run(case, f"initial.pressure={pressure}"))
    assert last_snapshot(folder)["velocity"][0, 0, 0] == pytest.approx(
        0.01 * (SPACING / 2 + length) / (WIDTH + 2 * length), rel=1e-3
    )
    flux = 0.5 / (WIDTH / CONDUCTIVITY + 2 * resistance)
    assert rows["heat_flow_y_upper"][-1] == pytest.approx(flux * 2 * SPACING, rel=1e-3)


def test_slip_between_open_ends_of_a_duct_in_3d(run):
    """Between mirror planes along z, the flow is that of a slit."""
    state, wall = {"pressure": 5e6, "temperature": START}, HELD | {"slip_length": 4e-9}
    case = slit(wall, wall) | {"domain": box([8, CELLS, 3], SPACING)}
    case["boundary"] |= {"x_lower": state | {"pressure": 5.001e6}, "x_upper": state}
    case["boundary"] |= {"z_lower": {"slip": True}, "z_upper": {"slip": True}}
    expected = 1e3 / (8 * SPACING) * WIDTH * (WIDTH + 6 * 4e-9) / (12 * 1e-4)
    assert history(run(case, ranks=2))["mean_velocity_x"][-1] == pytest.approx(expected, rel=2e-3)


def test_a_patch_replaces_the_slip_of_its_side(run):
    whole = {"lower": [-1, 0], "upper": [1, 0]}
    sides = [HELD | {"slip_length": 3e-9}, HELD | {"slip": True, "patch": [whole | {"slip_length": 3e-9}]}]
    plain, patched = (last_snapshot(run(slit(side, HELD) | FORCE))["velocity"] for side in sides)
    assert (plain == patched).all()


def test_a_scan_may_slip_only_where_it_is_flat(run, out, tmp_path):
    j, i = np.indices((CELLS, 16))
    np.save(tmp_path / "flat.npy", j < 4)
    np.save(tmp_path / "slanted.npy", j < 4 + abs(i - 8) // 2)
    case, wall = slit({}, HELD) | FORCE | {"domain": box([16, CELLS], SPACING, "x")}, {"slip_length": 3e-9}
    scanned, shaped = (
        last_snapshot(run(case | {"solid": [solid | wall]}))
        for solid in ({"voxels": "flat.npy"}, slab(-1, 4 * SPACING))
    )
    assert (scanned["velocity"] == shaped["velocity"]).all()
    slanted = case | {"solid": [{"voxels": "slanted.npy"} | wall]}
    assert_refused(attempt(slanted, out, ranks=2), "solid[0].slip_length", "staircase")
    assert_refused(command("check", tmp_path / "out.toml"), "solid[0].slip_length", "staircase")
    assert not out.exists()


def test_a_wall_that_adsorbs_strongly_holds_a_film_that_grows_without_limit(run):
    """Past complete wetting, the film grows by the liquid's decay length for each factor e nearer to saturation."""
    known = meniscus.fluid("n-butane", START)
    liquid, pressure = known["liquid_molar_density"], known["saturation_pressure"]
    stiffness = [meniscus.fluid("n-butane", START, molar_density=liquid + step)["pressure"] for step in (-0.5, 0.5)]
    decay = np.sqrt(known["influence_parameter"] * liquid / np.diff(stiffness)[0])
    contents = []
    for deficit in (1e-3, 1e-4):
        vapour = {"pressure": (1 - deficit) * pressure, "temperature": START}
        case = slit({"adsorption_energy": 1.4e-6}, vapour, 80) | {"initial": vapour, "time": {"end": 1e-4}}
        folder = run(case | {"fluid": {"name": "n-butane", "isothermal": True}})
        contents.append(history(folder)["moles"][-1] / (2 * SPACING))
        assert broken_laws(folder) == []
    growth = np.diff(contents)[0] / (liquid - known["vapour_molar_density"])
    assert growth == pytest.approx(decay * np.log(10), rel=0.1, abs=0)


def test_heat_sources_give_the_integrals_of_their_tables(run):
    ramp = {"time": [0, 2e-10, 4e-10], "values": [0, 4e16, 0]}
    case = slit({}, {}) | {"domain": box([4, CELLS, 4], SPACING, "xz"), "time": {"end": 6e-10, "accuracy": 1e-4}}
    lower, everywhere = ({"shape": "box", "lower": [-1] * 3, "upper": [1, top, 1]} for top in (2e-9, 1))
    case |= {
        "solid": [lower | SOLID | {"heat_source": ramp}],
        "forcing": {"heating": [everywhere | {"heat_source": 1e15}]},
    }
    folder = run(case, ranks=2)
    expected = (4 * SPACING) ** 2 * (2e-9 * 4e16 * 2e-10 + 8e-9 * 1e15 * 6e-10)
    assert history(folder)["heat_in"][-1] == pytest.approx(expected, rel=2e-3, abs=0) and broken_laws(folder) == []


def test_a_heated_millimetre_of_cold_water_becomes_steady(run):
    wall = {"temperature": 293, "thermal_resistance": 1e-4}
    case = slit(wall, wall) | {"fluid": fluid("water", 1e-3, 0.6), "domain": box([2, CELLS], 2.5e-5, "x")}
    case |= {
        "initial": {"pressure": 1e5, "temperature": 293},
        "forcing": {"heating": [slab(-1, 1) | {"heat_source": 1e6}]},
    }
    y = (np.arange(CELLS) + 0.5) * 2.5e-5
    rise = last_snapshot(run(case))["temperature"][:, 0] - 293
    assert_close(rise, 1e6 * (y * (1e-3 - y) / 1.2 + 5e-4 * 1e-4), 3e-3)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"solid": [BALL | {"slip_length": 1e-9}]}, ["solid[0].slip_length", "staircase"]),
        ({"solid": [BALL | {"heat_source": 1e15}]}, ["solid[0].heat_source", "thermal_conductivity"]),
        ({"forcing": {"heating": [BALL]}}, ["forcing.heating[0].heat_source", "missing"]),
        ({"forcing": {"heating": [BALL | {"heat_source": "1 W"}]}}, ["heat_source", "W/m³"]),
        ({"y_lower": {"slip_length": -1e-9}}, ["slip_length", "zero or more"]),
        ({"y_lower": {"slip_length": 5}}, ["slip_length", '"5 nm"']),
        ({"y_lower": {"slip_length": 1e-9, "slip": True}}, ["slip_length", "`slip`"]),
        (
            {"y_lower": {"slip_length": {"vapour": 0, "liquid": "kinetic"}}},
            ["slip_length.liquid", "only for the vapour"],
        ),
        ({"y_lower": {"slip_length": {"vapour": "kinetic"}}}, ["slip_length.liquid", "missing"]),
        ({"y_lower": {"slip_length": 1e-9, "pressure": 5e6}}, ["slip_length", "open"]),
        ({"y_lower": {"thermal_resistance": 1e8}}, ["thermal_resistance", "conductance", "1e-8"]),
        ({"y_lower": {"adsorption_energy": 5000}}, ["adsorption_energy", "J m/mol"]),
        ({"y_lower": {"adsorption_energy": 1e-6, "contact_angle": 30}}, ["contact_angle", "adsorption_energy"]),
        ({"y_lower": {"adsorption_energy": 1e-6, "wetting": "neutral"}}, ["wetting", "adsorption_energy"]),
        *[
            (changes | {"time": {"step": 1e-13, "steps": 1}}, [key, "split scheme", '"coupled"'])
            for key, changes in {
                "y_lower.slip_length": {"y_lower": {"slip_length": "kinetic"}},
                "y_lower.thermal_resistance": {"y_lower": HELD | {"thermal_resistance": 1e-8}},
                "solid[0].adsorption_energy": {"solid": [BALL | {"adsorption_energy": 1e-6}]},
                "heating[0].heat_source": {"forcing": {"heating": [BALL | {"heat_source": 1e15}]}},
            }.items()
        ],
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, changes, words):
    case = slit(changes.get("y_lower", {}), {}) | {key: value for key, value in changes.items() if key != "y_lower"}
    assert_refused(command("check", launch.write_case(case, tmp_path / "case.toml")), *words)


def test_a_resistance_that_no_heat_crosses_is_warned_of(tmp_path):
    case = slit({"thermal_resistance": 1e-8}, HELD | {"thermal_resistance": 1e-8})
    (warning,) = command("check", launch.write_case(case, tmp_path / "case.toml")).stderr.splitlines()
    assert "y_lower.thermal_resistance has no effect" in warning
