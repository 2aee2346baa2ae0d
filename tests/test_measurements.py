"""The package's measurements, each against a known answer."""

import meniscus
import numpy as np
import pytest
from studies.study import NM, box, fluid, two_phases
from studies.theory import Theory


def start(out, domain, initial, **tables):
    return meniscus.run({"fluid": fluid(), "domain": domain, "initial": initial, "time": {"steps": 0}} | tables, out)


@pytest.mark.parametrize("inside, angle", [("liquid", 60), ("vapour", 120)])
def test_the_contact_angle_is_that_of_the_circle(out, inside, angle):
    result = start(out, box([80, 40], NM / 4), two_phases(345, inside, center=[10 * NM, -4 * NM], radius=8 * NM))
    assert result.contact_angle() == pytest.approx(angle, abs=0.3)
    with pytest.raises(ValueError, match="does not reach"):
        result.contact_angle("y_upper")


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("inside", ["liquid", "vapour"])
def test_drops_and_bubbles_are_counted_and_sized_across_periodic_sides(out, dimensions, inside):
    balls = {4.0: [1, 19, 0], 2.5: [10, 8, 11]}
    initial = two_phases(345, inside, radius=1)
    shape = initial["region"][0] | {"wrap": True}
    initial["region"] = [
        shape | {"radius": r * NM, "center": NM * np.array(at[:dimensions])} for r, at in balls.items()
    ]
    result = start(out, box([60] * dimensions, NM / 3, "xyz"), initial)
    found, around = (result.drops(), result.bubbles())[:: 1 if inside == "liquid" else -1]
    assert len(around) == 1 and found.radius.to_numpy() / NM == pytest.approx(list(balls), rel=0.015)
    np.testing.assert_allclose(found[["x", "y"]] / NM, [at[:2] for at in balls.values()], atol=0.02)


def test_a_profile_follows_a_linear_field_and_has_no_density_in_a_solid(out):
    y, x = (np.mgrid[:10, :20] + 0.5) / 2
    solid = {"shape": "box", "lower": [8 * NM, 0], "upper": [10 * NM, 5 * NM]}
    result = start(out, box([20, 10], NM / 2), {"molar_density": 300, "temperature": 345 + x + 2 * y}, solid=[solid])
    line = result.profile(["1 nm", "1 nm"], [5e-9, 4e-9], points=11)
    np.testing.assert_allclose(line.temperature, 348 + 2 * line.index / NM)
    assert line.index[-1] / NM == pytest.approx(5)
    across = result.profile([0, "2 nm"], ["10 nm", "2 nm"], points=8).molar_density
    np.testing.assert_allclose(across, [300] * 6 + [np.nan] * 2)


LIQUID = {"temperature": 345, "pressure": 2e6}
DRIVES = {
    "force": {
        "domain": box([4, 32], NM / 4, "x"),
        "forcing": {"acceleration": [1e9, 0]},
        "boundary": {"y_lower": {"temperature": 345}},
    },
    "reservoirs": {"boundary": {"x_lower": LIQUID | {"pressure": 2.01e6}, "x_upper": LIQUID}},
}


@pytest.mark.parametrize("drive", DRIVES)
def test_the_permeability_of_a_slit_is_its_width_squared_over_twelve(out, drive):
    domain = {"lower": [0, 0], "upper": [32 * NM, 8 * NM], "cells": [16, 32]}
    result = start(out, **{"domain": domain, "initial": LIQUID, "time": {"steady": 1e-3}} | DRIVES[drive])
    assert result.permeability() / NM**2 == pytest.approx(64 / 12, rel=0.005)
    with pytest.raises(ValueError, match="nothing drives"):
        result.permeability("y")


def test_the_isotherm_of_an_empty_box_is_the_equation_of_state(out):
    side = {"temperature": 345, "pressure": {"time": [0, 1e-6, 2e-6], "values": [2e5, 8e5, 2e5]}}
    boundary = {"x_lower": side, "x_upper": {"temperature": 345}}
    result = start(
        out,
        box([8, 2], NM, "y"),
        LIQUID | {"pressure": 2e5},
        boundary=boundary,
        time={"end": 2e-6},
        fluid={"name": "butane"},
    )
    rows, theory = result.isotherm(), Theory("n-butane")
    expected = [16 * NM**2 * theory.density(pressure, 345, 100) for pressure in rows.pressure]
    np.testing.assert_allclose(rows.moles, expected, rtol=1e-3)
    assert ((rows.branch == "desorption") == (rows.time > 1e-6)).all()
    assert rows.relative_pressure.max() == pytest.approx(8e5 / theory.pressure(theory.phases(345)[0], 345))


def test_a_small_drop_across_a_periodic_side_has_its_angle_and_two_drops_have_none(out):
    initial = two_phases(345, "liquid", center=[0, -2.5 * NM], radius=5 * NM, wrap=True)
    assert start(out / "one", box([512, 256], NM / 2, "x"), initial).contact_angle() == pytest.approx(60, abs=1.5)
    initial["region"] = [initial["region"][0] | {"center": [x * NM, 2 * NM]} for x in (8, 24)]
    with pytest.raises(ValueError, match="one round drop"):
        start(out / "two", box([64, 32], NM / 2), initial).contact_angle()


def test_a_drop_on_a_floor_of_solid_needs_its_offset(out):
    floor = {"shape": "box", "lower": [-NM, -NM], "upper": [40 * NM, 2 * NM]}
    initial = two_phases(345, "liquid", center=[16 * NM, 2 * NM], radius=8 * NM)
    result = start(out, box([64, 32], NM / 2), initial, solid=[floor])
    assert result.contact_angle(offset=2 * NM) == pytest.approx(90, abs=1)
    with pytest.raises(ValueError, match="a solid covers"):
        result.contact_angle()


def test_pores_that_do_not_connect_are_warned_of_and_have_no_permeability(out, capsys):
    plug = {"shape": "box", "lower": [NM, 0], "upper": [2 * NM, 2 * NM]}
    result = start(out, box([8, 4], NM / 2), LIQUID, solid=[plug], time={"steps": 3}, **DRIVES["reservoirs"])
    assert "no pore joins them" in capsys.readouterr().err and result.permeability("x") == 0


def flow_through(out, rock, settings=()):
    case = {"fluid": fluid(), "domain": box(list(rock.shape[::-1]), NM / 2, "y"), "initial": LIQUID}
    case |= {"solid": [{"mask": rock, "temperature": 345}], "time": {"steady": 1e-3}} | DRIVES["reservoirs"]
    return meniscus.run(meniscus.Case(case).set(dict(settings)), out, overwrite=True, progress=False)


# A slit of 8 nm takes up four fifths of the period.
SLIT, OF_SLIT = np.broadcast_to(np.arange(20)[:, None] < 4, (20, 240)), 0.8 * 64 / 12 * NM**2
MOUTH = {"patch": [{"lower": [0, 2 * NM], "upper": [0, 10 * NM], "pressure": 2.01e6, "temperature": 345}]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("inlet", [MOUTH, LIQUID | MOUTH, LIQUID | {"velocity": [0.01, 0]}])
def test_the_permeability_does_not_depend_on_the_kind_of_inlet(out, inlet):
    found = flow_through(out, SLIT, {"boundary.x_lower": inlet}).permeability()
    # An inlet's flat profile takes a little pressure to develop.
    assert found / OF_SLIT == pytest.approx(1, abs=0.04 if "velocity" in inlet else 0.01)


def test_padding_is_no_part_of_the_sample(out):
    result = flow_through(out, np.pad(SLIT, [(0, 0), (30, 50)]))
    assert 0.96 < result.permeability() / OF_SLIT < 1.01
    assert result.permeability(between=["50 nm", "100 nm"]) / OF_SLIT == pytest.approx(1, abs=0.01)


def test_a_pore_that_crosses_a_periodic_side_conducts_as_if_it_did_not(out, capsys):
    y, x = np.mgrid[:24, :12]
    inside, across = (flow_through(out, (y - x + shift) % 24 >= 8).permeability() for shift in (0, 8))
    assert inside > 0 and across / inside == pytest.approx(1, rel=1e-6) and "no pore" not in capsys.readouterr().err


def test_the_default_axis_is_the_driven_one_though_the_flow_is_steeper(out):
    y, x = np.mgrid[:24, :24]
    forced = {"boundary": {}, "domain.periodic": [True, True], "forcing.acceleration": [1e9, 0]}
    result = flow_through(out, (y - 2 * x) % 24 >= 12, forced)
    last = result.history.iloc[-1]
    assert last.mean_velocity_y > last.mean_velocity_x and result.permeability() == result.permeability("x")


def test_a_drop_far_above_the_reference_temperature_keeps_its_size(out):
    initial = two_phases(415, "liquid", center=[32 * NM, 32 * NM], radius=18 * NM)
    result = start(out, box([96, 96], NM / 1.5), initial, fluid={"name": "butane", "reference_temperature": 300})
    assert result.drops().radius.to_numpy() / NM == pytest.approx([18], rel=0.02) and len(result.bubbles()) == 1


def test_a_small_cap_of_water_has_its_angle_and_a_wide_margin_is_named(out):
    initial = two_phases(330, "liquid", center=[4 * NM, -1.2 * NM], radius=2.4 * NM)
    result = start(out, box([80, 30], NM / 10), initial, fluid={"name": "water"})
    assert result.contact_angle() == pytest.approx(60, abs=1)
    with pytest.raises(ValueError, match="`margin`"):
        result.contact_angle(margin="1.5 nm")
