import shutil
import sys

import h5py
import launch
import numpy as np
import pytest
from PIL import Image
from results import history, last_snapshot, snapshot_paths, snapshots, summary
from studies.study import box, fluid, two_phases
from studies.theory import Theory
from support import BUBBLE, CASES, DROPLET, assert_close, assert_refused, attempt, contents
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader


def ramp(place):
    """Another value at every place, and along every axis another slope."""
    return sum(x * slope for x, slope in zip(place, [1e9, 3e10, 7e10], strict=False))


@pytest.mark.parametrize(
    "cells, options",
    [([7, 5], []), ([7, 5, 4], []), ([7, 5, 4], ["output.precision=single", "output.compression=true"])],
)
def test_vtk_finds_each_value_at_its_place(tmp_path, cells, options):
    lower, upper = [1e-9, -2e-9, 3e-9][: len(cells)], [8e-9, 1e-9, 5e-9][: len(cells)]
    centres = [
        low + (np.arange(count) + 0.5) * (high - low) / count
        for low, high, count in zip(lower, upper, cells, strict=True)
    ]
    values = ramp(np.meshgrid(*centres, indexing="ij")).T
    with h5py.File(tmp_path / "start.h5", "w") as file:
        file["molar_density"], file["temperature"] = 200 + values, 500 + values / 10
        file["velocity"] = np.broadcast_to([1.0, 2.0, 3.0 * (len(cells) - 2)], (*values.shape, 3))
    domain = {"lower": lower, "upper": upper, "cells": cells, "periodic": [True] * len(cells)}
    case = {
        "fluid": launch.resolve(DROPLET)["fluid"],
        "domain": domain,
        "initial": {"file": "start.h5"},
        "time": {"step": 1e-15, "steps": 2},
    }
    folder = launch.simulate(case, tmp_path / "R&D <é> 'run'", ranks=3, sets=options).rename(tmp_path / "moved")

    reader = vtkXdmfReader()
    reader.SetFileName(str(folder / "fields.xdmf"))
    reader.UpdateTimeStep(0.0)
    assert reader.GetOutputInformation(0).Get(reader.GetExecutive().TIME_STEPS()) == (0, 1e-15, 2e-15)
    grid = reader.GetOutputDataObject(0)
    grid = grid.GetBlock(0) if grid.IsA("vtkMultiBlockDataSet") else grid
    places = np.array(
        [np.reshape(grid.GetCell(cell).GetBounds(), (3, 2)).mean(axis=1) for cell in range(grid.GetNumberOfCells())]
    )
    assert len(places) == np.prod(cells)
    assert_close(vtk_to_numpy(grid.GetCellData().GetArray("molar_density")), 200 + ramp(places.T), 1e-6)
    assert_close(vtk_to_numpy(grid.GetCellData().GetArray("temperature")), 500 + ramp(places.T) / 10, 1e-6)
    assert (vtk_to_numpy(grid.GetCellData().GetArray("velocity")) == [1, 2, 3 * (len(cells) - 2)]).all()


def test_output_follows_its_schedule_and_ends_on_the_last_step(run):
    folder = run(DROPLET, "time.end=3.1 ps", "output.fields_every=4", "output.history_every=5", ranks=2)
    rows, every_row = history(folder), history(run(DROPLET, "time.end=3.1 ps"))
    assert list(rows["step"]) == [0, 5, 10, 11]
    assert rows["time"][-1] == 3.1e-12 and rows["dt"][-1] == pytest.approx(1e-13, abs=1e-25)
    assert rows["entropy_production"][1] == pytest.approx(every_row["entropy_production"][1:6].sum(), rel=1e-3, abs=0)
    assert [shot.step for shot in snapshots(folder)] == [0, 4, 8, 11]
    report = summary(folder)
    assert [report[key] for key in ("status", "steps", "time", "ranks", "cells")] == ["finished", 11, 3.1e-12, 2, 1600]
    assert min(report[key] for key in ("wall_seconds", "cell_steps_per_second", "peak_memory_bytes")) > 0


def test_the_liquid_volume_follows_a_layer_that_warms_and_is_zero_above_the_critical_point(run):
    slab = {"lower": [-1e-7, -1e-7], "upper": [1e-7, 12e-9]}
    case = {
        "fluid": fluid("ethane", conductivity=1),
        "domain": box([2, 100], 3e-10, "x"),
        "initial": two_phases(230.0, "liquid", **slab),
        "boundary": {"y_lower": {"temperature": 295}},
        "time": {"end": 1e-7},
    }
    folder = run(case)
    n, (vapour, liquid) = last_snapshot(folder)["molar_density"], Theory("ethane").phases(295.0)
    thickness = history(folder)["liquid_volume"] / 6e-10
    assert thickness[[0, -1]] == pytest.approx(
        [12e-9, 30e-9 * (n.mean() - vapour) / (liquid - vapour)], rel=0.01, abs=0
    )
    hot = run(case | {"initial": {"molar_density": 7000, "temperature": 320}}, "time.steps=0")
    assert history(hot)["liquid_volume"][0] == 0


def test_a_snapshot_has_units_and_the_bulk_pressure_far_from_the_interface(run):
    folder = run(DROPLET, "time.steps=0", "domain.cells=[40,30]")
    with h5py.File(snapshot_paths(folder)[0]) as file:
        assert set(file.attrs) == {"format_version", "step", "time", "lower", "upper"}
        assert (file["pressure"].attrs["units"], file["velocity"].shape) == (b"Pa", (30, 40, 3))
        bulk = launch.properties("n-butane", 345, 358.2996)
        for name in ("pressure", "chemical_potential"):
            assert file[name][0, 0] == pytest.approx(bulk[name], rel=1e-12)


def test_snapshots_can_be_single_compressed_chosen_or_absent(run):
    sets = [CASES / "cube.toml", "time.steps=1", "output.fields=['temperature']"]
    plain, small = run(*sets, "output.precision=double", "output.compression=false"), run(*sets, ranks=3)
    assert (
        list(last_snapshot(small).fields) == ["temperature"] and last_snapshot(small)["temperature"].dtype == np.float32
    )
    assert_close(last_snapshot(small)["temperature"], last_snapshot(plain)["temperature"], 1e-4)
    assert snapshot_paths(small)[-1].stat().st_size < snapshot_paths(plain)[-1].stat().st_size / 3
    assert not list(run(DROPLET, "time.steps=1", "output.fields_every=0").glob("fields*"))


def test_the_resolved_case_runs_again_as_it_is(run):
    first = run(CASES / "grain_pack.toml", "time.steps=2", "forcing.acceleration=[0,1e11]")
    assert (run(first / "case.toml") / "history.csv").read_text() == (first / "history.csv").read_text()


def test_results_are_not_replaced_unasked(run):
    folder = run(DROPLET, "time.steps=4")
    before = contents(folder)
    assert_refused(attempt(DROPLET, folder), "--overwrite", "--resume")
    assert_refused(attempt(DROPLET, folder, "--overwrite", sets=["time.stepz=1"]), "steps")
    assert contents(folder) == before


def test_overwriting_spares_other_files_and_the_runs_own_inputs(run):
    folder = run(DROPLET, "time.steps=4")
    shutil.copy(BUBBLE, folder / "case.toml")
    for name in ("notes.txt", "history.csv.partial-copy", "fields/step_7.h5"):
        (folder / name).write_text("mine")
    start = ["initial={file='fields/step_00000004.h5'}"]
    assert_refused(attempt(folder / "case.toml", folder, "--overwrite", sets=[*start, "time.steps=4"]), "own input")
    launch.simulate(folder / "case.toml", folder, sets=[*start, "time.steps=1"])
    assert (folder / "case.toml").read_text() == BUBBLE.read_text()
    assert (folder / "notes.txt").exists() and (folder / "history.csv.partial-copy").exists()
    assert {path.name for path in (folder / "fields").iterdir()} == {
        "step_7.h5",
        *(f"step_0000000{step}.h5" for step in (0, 1, 4)),
    }


@pytest.mark.parametrize(
    "name, options", [("grain_pack", ["--times", "0", "1ps"]), ("sphere_pack", ["--slice", "y=3nm"])]
)
def test_the_plot_script_draws_fields_budgets_and_an_animation(run, name, options):
    folder = run(CASES / f"{name}.toml", "time.steps=2")
    launch.succeed([sys.executable, str(launch.ROOT / "scripts" / "plot.py"), str(folder), "--animate", *options])
    assert all(np.std(Image.open(folder / picture).convert("L")) > 10 for picture in ("fields.png", "budgets.png"))
    assert Image.open(folder / "animation.gif").n_frames == 3
