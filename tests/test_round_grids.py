"""Axisymmetric domains and far fields."""

import random

import launch
import meniscus
import numpy as np
import pytest
from random_cases import random_case, random_grid, random_interfaces_and_walls, random_openings
from results import broken_laws, differences, history, last_snapshot, summary
from studies.sphere import round_domain
from studies.study import MIRROR, NM, box, by_phase, two_phases
from support import TIGHT, assert_refused, assert_same_fields, attempt
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

LIQUID = {"pressure": 2e6, "temperature": 345}


def ball(domain, inside="liquid", radius=5 * NM, **tables):
    initial = two_phases(345, inside, center=[0] * len(domain["cells"]), radius=radius)
    return {"fluid": by_phase(), "domain": domain, "initial": initial, "time": {"steps": 0}} | tables


@pytest.mark.parametrize(
    "seed, dimensions, is_round, has_far_field, ranks",
    [(0, 2, True, False, (2, 3)), (1, 2, True, True, (4, 1)), (2, 2, True, True, (3, 6)), (3, 2, False, True, (6, 2))]
    + [(4, 2, True, True, (1, 4)), (5, 3, False, True, (4, 3)), (6, 3, False, True, (2, 1))],
)
def test_every_feature_keeps_both_laws_on_any_ranks_through_a_restart(
    run, seed, dimensions, is_round, has_far_field, ranks
):
    case, generator = random_case(40 + seed, dimensions, has_solids=seed % 2 == 0, coldest=0.75), random.Random(seed)
    random_openings(generator, case, 2e-12)
    random_interfaces_and_walls(generator, case, 2e-9)
    random_grid(generator, case, is_round, has_far_field)
    case |= {"solver": {}, "time": {"step": 1e-13, "steps": 12, "order": 2}}
    folder, alone = run(case, *TIGHT, "time.steps=5", ranks=ranks[0]), run(case, *TIGHT)
    launch.simulate(case, folder, ranks=ranks[1], sets=TIGHT, resume=True)
    assert broken_laws(folder) == []
    assert_same_fields(folder, alone, 1e-7)


def test_a_run_with_both_resumes_bit_for_bit(run, out):
    case = ball(round_domain([8 * NM] * 2, NM / 2, [90 * NM] * 2), time={"steps": 30}, output={"fields_every": 10})
    launch.simulate(case, out, ranks=3, sets=["time.steps=20"])
    launch.simulate(case, out, ranks=3, resume=True)
    assert differences(out, run(case, ranks=3)) == []


@pytest.mark.parametrize("dimensions, is_round, ranks", [(2, True, 1), (2, False, 16), (3, False, 1), (3, False, 4)])
@pytest.mark.parametrize("has_solids", [False, True])
def test_cells_of_aspect_100_take_few_more_iterations(run, dimensions, is_round, ranks, has_solids):
    def iterations(domain):
        case = ball(domain | {"axisymmetric": is_round}, radius=4 * NM, time={"step": 2e-11, "steps": 6, "order": 2})
        grains = [[7, 1, 2], [2, 8, 6], [11, 9, 1], [20, 20, 20]] if has_solids else []
        case["solid"] = [
            {"shape": "ball", "center": [NM * x for x in at[:dimensions]], "radius": at[0] * NM / 8 + NM}
            for at in grains
        ]
        return summary(run(case, ranks=ranks))

    core = box([14] * dimensions, NM / 2)
    stretched = iterations(core | {"far_field": {"upper": [300 * NM] * dimensions}})
    assert stretched["iterations"] < 1.5 * iterations(box(stretched["grid"], NM / 2))["iterations"]


def test_a_scan_covers_the_core_and_a_shape_reaches_beyond_it(run, check, tmp_path):
    rock = np.random.default_rng(0).random((6, 8)) < 0.3
    np.save(tmp_path / "rock.npy", rock)
    domain = box([16, 12], NM / 2) | {"far_field": {"lower": [-40 * NM, 0], "upper": [50 * NM, 30 * NM]}}
    lid = {"shape": "box", "lower": [-1e-6, 20 * NM], "upper": [1e-6] * 2}
    case = ball(domain, solid=[{"voxels": "rock.npy", "smooth": True, "contact_angle": 50}, lid], time={"steps": 3})
    shot = last_snapshot(run(case, ranks=6))
    expected = np.broadcast_to(shot.centres(1)[:, None] > 20 * NM, shot.shape).copy()
    expected[tuple(shot.core_cells[::-1])] = np.kron(rock, np.ones((2, 2)))
    assert (shot.is_solid == expected).all() and f"porosity: {100 - 100 * rock.mean():.2f} %" in check(case).stdout


def test_the_totals_and_the_measurements_are_those_of_the_whole_body(out):
    domain = round_domain([12 * NM] * 2, NM / 4, [100 * NM, 60 * NM])
    case = ball(domain, radius=8 * NM, probe=[{"name": "far", "position": [37 * NM, 21 * NM]}])
    case["initial"]["region"][0]["center"] = [-4 * NM, 0]
    result = meniscus.run(case, out, progress=False)
    fields, row, [drop] = result.fields.isel(time=0), result.history.iloc[0], result.drops().itertuples()
    assert result.summary["fluid_volume"] / (np.pi * 60**2 * 100 * NM**3) == pytest.approx(1, rel=1e-12)
    assert (fields.molar_density * fields.cell_volume).sum() / row.moles == pytest.approx(1, rel=1e-12)
    # A cap of height 4 on a sphere of radius 8.
    assert drop.volume / NM**3 == pytest.approx(np.pi * 16 * (8 - 4 / 3), rel=0.02) and drop.y == 0
    assert drop.x / NM == pytest.approx(4 * 28 / (4 * 20), rel=0.02) == row.liquid_centroid_x / NM
    assert row.interface_area / NM**2 == pytest.approx(2 * np.pi * 8 * 4, rel=0.02)
    assert result.contact_angle() == pytest.approx(60, abs=0.5)

    x, y = np.meshgrid(fields.x, fields.y)
    warm = meniscus.Case(case).set({"initial": {"molar_density": 200, "temperature": 345 + (x + 2 * y) / NM / 10}})
    result = meniscus.run(warm, out, overwrite=True, progress=False)
    line = result.profile([NM, NM], [80 * NM, 50 * NM], points=9)
    np.testing.assert_allclose(line.temperature, 345 + (line.x + 2 * line.y) / NM / 10)
    assert result.history.far_temperature[0] == pytest.approx(345 + 7.9, rel=1e-12)


def test_plots_and_paraview_show_the_real_cells(out):
    result = meniscus.run(ball(round_domain([12 * NM, 8 * NM], NM / 2, [2000 * NM] * 2)), out, progress=False)
    core, whole = (result.plot(whole=whole).axes[0] for whole in (False, True))
    assert [*core.get_xlim(), *core.get_ylim()] == pytest.approx([0, 12, -8, 8])
    assert whole.get_ylim() == pytest.approx((-2, 2)) and whole.get_ylabel() == "y (µm)"
    reader = vtkXdmfReader()
    reader.SetFileName(str(out / "fields.xdmf"))
    reader.Update()
    widths = np.diff(vtk_to_numpy(reader.GetOutputDataObject(0).GetYCoordinates()))
    assert widths[:16] / NM == pytest.approx(0.5) and widths.sum() / NM == pytest.approx(2000)
    assert widths[16:] / widths[15:-1] == pytest.approx(1.195, abs=0.005)


def test_an_interface_that_leaves_the_core_is_warned_of_once(out):
    case = ball(round_domain([8 * NM] * 2, NM / 2, [300 * NM] * 2), "vapour", 6 * NM, boundary={"x_lower": MIRROR})
    case["initial"]["molar_density"] = 8700
    assert attempt(case, out, ranks=2, sets=["time.end=0.5 ns"]).stderr.count("has left the core") == 1
    assert "left the core" not in attempt(case, out, "--overwrite", sets=["time.end=5 ps"]).stderr


def test_a_small_drop_in_a_vast_domain_is_followed_as_in_a_small_one(run):
    """Sound does not reach either side in this time."""
    near, vast = (
        history(run(ball(round_domain([8 * NM] * 2, NM / 2, [far] * 2), time={"end": 1e-10}))) for far in (1e-7, 1e-4)
    )
    assert vast["entropy_production"].sum() / near["entropy_production"].sum() == pytest.approx(1, abs=0.01)
    assert (vast["entropy_production"][1:] > 0).all() and len(vast["time"]) > 0.8 * len(near["time"])
    assert vast["max_speed"][-1] == pytest.approx(near["max_speed"][-1], rel=0.03)


@pytest.mark.parametrize(
    "sets, words",
    [
        (['domain.lower=[0,"-1 nm"]'], ["domain.lower", "cannot be negative"]),
        (['domain.far_field.lower=[0,"-9 nm"]'], ["far_field.lower", "cannot be negative"]),
        (["domain.periodic=[false,true]"], ["radius", "periodic"]),
        (["domain.periodic=[true,false]"], ["periodic", "no far field"]),
        (["forcing.acceleration=[0,9.81]"], ["forcing.acceleration", "across the axis"]),
        (['domain.far_field.upper=["90 nm","7 nm"]'], ["inside the core along y"]),
        (["domain.far_field.upper=[90,90]"], ["metres"]),
        (["domain.far_field.growth=0.9"], ["growth", "from 1 to 2"]),
        (["boundary.y_lower.temperature=350"], ["y_lower.temperature", "the axis"]),
        (["time={step=1e-13, steps=1}"], ["axisymmetric", "split scheme"]),
        (["domain={lower=[0,0,0], upper=[1e-9,1e-9,1e-9], cells=[2,2,2], axisymmetric=true}"], ["two entries"]),
    ],
)
def test_a_grid_that_cannot_be_is_refused(out, sets, words):
    assert_refused(attempt(ball(round_domain([8 * NM] * 2, NM / 2, [90 * NM] * 2)), out, sets=sets), *words)
    assert not out.exists()


def test_a_start_that_the_cells_would_distort_is_warned_of(run, check):
    case = ball(round_domain([8 * NM] * 2, NM / 2, [90 * NM] * 2))
    again = case | {"initial": {"file": str(run(case) / "fields" / "step_00000000.h5")}}
    assert "step_0" not in check(again).stderr
    assert "other widths" in check(again | {"domain": case["domain"] | {"upper": [8.1 * NM] * 2}}).stderr
    assert "other bodies" in check(again | {"domain": case["domain"] | {"axisymmetric": False}}).stderr
    case["initial"]["region"][0] |= {"center": [80 * NM, 80 * NM], "radius": NM}
    assert "no cell's centre" in check(case).stderr


def test_the_permeability_of_a_scanned_tube_needs_no_scan_afterwards(run, tmp_path):
    np.save(tmp_path / "tube.npy", np.arange(20)[:, None] >= np.full(8, 16))
    domain = round_domain([200 * NM, 5 * NM], NM / 4, [300 * NM, 5 * NM]) | {"cells": [100, 20]}
    case = {"fluid": by_phase(), "domain": domain, "initial": LIQUID, "time": {"steady": 1e-3}}
    case |= {"solid": [{"voxels": "tube.npy", "temperature": 345}]}
    folder = run(case | {"boundary": {"x_lower": LIQUID | {"pressure": 2.01e6}, "x_upper": LIQUID}})
    (tmp_path / "tube.npy").unlink()
    # R²/8 for a radius of 4 nm, in a core of 5 nm.
    assert meniscus.open(folder).permeability() / NM**2 == pytest.approx(2 * 0.64, rel=0.02)
