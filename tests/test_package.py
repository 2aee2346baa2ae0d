"""The Python package: cases, runs, sweeps and results."""

import fcntl
import os
import shutil
import signal
import subprocess
import sys

import h5py
import launch
import meniscus
import numpy as np
import pytest
import tomli
from kill_test import family
from PIL import Image
from results import differences, last_snapshot, snapshots
from studies.study import box
from support import BUBBLE, DROPLET, attempt, contents, wait_until

SHORT = meniscus.Case.load(DROPLET).set({"time.steps": 4})
STILL = {"fluid": {"name": "butane"}, "domain": box([6, 4], 5e-10), "time": {"steps": 0}}
STILL["initial"] = {"molar_density": "vapour", "temperature": 345}


def test_an_example_a_file_and_a_dict_give_the_run_of_the_command(run, tmp_path):
    expected = run(DROPLET, "time.end=1.2 ps", ranks=2)
    cases = [meniscus.Case.example("droplet"), meniscus.Case.load(DROPLET), meniscus.Case(launch.resolve(DROPLET))]
    for number, case in enumerate(cases):
        shorter = case.set({"time.end": "1.2 ps", "output.fields_every": np.int64(1)})
        result = meniscus.run(shorter, tmp_path / f'-it\'s "$(my) run" {number}', ranks=2)
        assert differences(result.folder, expected) == [] and result.summary["ranks"] == 2
    assert cases[0].check()["time"]["steps"] == 500


@pytest.mark.parametrize("key", ["mask", "voxels"])
def test_arrays_become_solids_and_starting_fields_and_the_folder_repeats_the_run(run, out, tmp_path, key):
    generator = np.random.default_rng(0)
    is_solid, warmth = generator.random((4, 6)) < 0.3, 345 + generator.random((4, 6))
    start = {"molar_density": np.where(is_solid, np.nan, 300.0), "temperature": "72 degC"}
    case = meniscus.Case(STILL | {"solid": [{key: is_solid}], "initial": start})
    first = meniscus.run(case.set({"initial.temperature": warmth, "time.steps": 3}), out).fields.isel(time=0)
    np.testing.assert_array_equal(first.solid, is_solid)
    np.testing.assert_array_equal(first.molar_density, 300 * ~is_solid)
    np.testing.assert_array_equal(first.temperature, warmth)
    moved = out.rename(tmp_path / "moved")
    assert differences(run(moved / "input" / "case.toml"), moved) == []
    assert (meniscus.run(case, out).fields.temperature == 345.15).all()


def test_failures_carry_the_programs_message_and_cost_no_results(out):
    with pytest.raises(meniscus.CaseError, match="did you mean `steps`"):
        meniscus.run(SHORT.set({"time.stepps": 3}), out)
    assert not out.exists()
    before = contents(meniscus.run(SHORT, out).folder)
    with pytest.raises(meniscus.CaseError, match="overwrite=True"):
        meniscus.run(SHORT.set({"solid": [{"mask": np.eye(40)}]}), out, ranks=2)
    assert contents(out) == before
    with pytest.raises(meniscus.RunError, match="step 1 failed"):
        meniscus.run(SHORT.set({"boundary.x_upper.heat_flux": -1e15}), out, overwrite=True)
    with pytest.raises(meniscus.CaseError, match="methane"):
        meniscus.fluid("metane")


def test_a_sweep_keeps_the_others_of_a_failed_member_and_skips_them_next_time(out):
    key = "boundary.y_lower.temperature"
    with pytest.raises(meniscus.CaseError, match="above 0 K") as failure:
        meniscus.sweep(SHORT, {key: [348, -1, "80 degC"]}, out)
    first, failed, last = failure.value.results
    assert failed is None and last.parameters == {key: "80 degC"}
    before = contents(first.folder / "fields")
    again = meniscus.sweep(SHORT, {key: [350, 348]}, out)
    assert again[1].folder == first.folder and contents(first.folder / "fields") == before
    assert again[0].history.heat_in.iloc[-1] / first.history.heat_in.iloc[-1] > 1.3
    assert meniscus.sweep(SHORT.set({"time.steps": 6}), {key: [348]}, out)[0].summary["first_step"] == 4
    with pytest.raises(meniscus.CaseError, match="another case"):
        meniscus.sweep(SHORT.set({"boundary.x_lower.slip": True}), {key: [348]}, out)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_stops_at_a_checkpoint_and_leaves_no_process(out, number):
    script = f"import meniscus; meniscus.run({str(BUBBLE)!r}, {str(out)!r}, ranks=2)"
    python = subprocess.Popen(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONPATH": str(launch.ROOT / "python")},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until((out / "fields.xdmf").exists)
    live, processes = meniscus.open(out), family(python.pid)
    assert live.summary == {"status": "unfinished"} and live.fields.time[0] == 0 and len(live.history) >= 1
    os.killpg(python.pid, number)
    assert python.wait(60) == -number and len(processes) == 4

    def is_running(pid):
        try:
            return bool(os.readlink(f"/proc/{pid}/exe"))
        except OSError:
            return False

    wait_until(lambda: not any(map(is_running, processes)), seconds=0 if number == signal.SIGINT else 30)
    assert live.summary["status"] == "stopped" and (out / "checkpoint.h5").exists()


def test_the_fields_are_the_snapshots_with_coordinates_and_units(out):
    case = meniscus.Case.example("cube").set({"domain.cells": [8, 6, 4], "time": {"steps": 3}})
    result = meniscus.run(case, out)
    fields, shots = result.fields, snapshots(out)
    assert fields.velocity.dims == ("time", "z", "y", "x", "component") and fields.pressure.units == "Pa"
    np.testing.assert_allclose(fields.y, shots[0].centres(1), atol=1e-24)
    np.testing.assert_array_equal(fields.time, result.history.time)
    whole = np.array([shot["velocity"] for shot in shots])
    chosen = fields.velocity.isel(time=[3, 1], z=2, y=slice(None, None, -2), x=[5, 0, 6]).sel(component="y")
    np.testing.assert_array_equal(chosen, whole[[3, 1]][:, 2, ::-2][:, :, [5, 0, 6], 1])
    assert result.history.step.tolist() == [0, 1, 2, 3]


def test_opening_a_run_and_reading_a_slice_touch_no_other_snapshot(out, monkeypatch):
    meniscus.run(SHORT.set({"time.steps": 30, "output.fields_every": 1}), out)
    expected, opened, original = last_snapshot(out)["temperature"][7], [], h5py.File
    monkeypatch.setattr(
        h5py, "File", lambda file, *rest: opened.append(os.path.basename(file.name)) or original(file, *rest)
    )
    np.testing.assert_array_equal(meniscus.open(out).fields.temperature[-1, 7], expected)
    assert set(opened) == {"step_00000000.h5", "step_00000030.h5"}


@pytest.mark.parametrize("version", ["1", "2"])
def test_runs_of_every_format_open(version, out):
    result = meniscus.open(shutil.copytree(launch.ROOT / "tests" / "formats" / version, out))
    assert result.fields.molar_density[-1].max() == result.history.max_molar_density.iloc[-1]


def test_pictures_show_in_a_notebook(out):
    result = meniscus.run(SHORT, out)
    assert result.plot(["pressure"], times=["0.3 ps", 1.2e-12]).axes[1].get_title() == "1.2 ps"
    assert result.plot_budgets()._repr_png_().startswith(b"\x89PNG")
    animation = result.animate(fields=["molar_density"])
    assert Image.open(animation.path).n_frames == 5 and "image/gif" in animation._repr_html_()


@pytest.mark.parametrize(
    "script", ["benchmark", "contact_angle", "figures", "kill_test", "plot", "random_cases", "scaling", "verify"]
)
def test_every_released_script_path_still_works(script):
    assert "usage:" in launch.succeed([sys.executable, str(launch.ROOT / "scripts" / f"{script}.py"), "--help"])


def test_the_stored_case_is_always_that_of_the_results(out, monkeypatch):
    key = "boundary.y_lower.temperature"
    member = meniscus.sweep(SHORT.set({key: 350}), {"time.steps": [2]}, out)[0].folder
    before = (member / "input" / "case.toml").read_text()
    meniscus.run(SHORT.set({key: 400, "time.steps": 2}), member, resume=True)
    monkeypatch.setenv("MENISCUS_LAUNCHER", "false")
    with pytest.raises(meniscus.RunError):
        meniscus.sweep(SHORT.set({key: 400}), {"time.steps": [2]}, out, ranks=2, overwrite=True)
    assert (member / "input" / "case.toml").read_text() == before
    with pytest.raises(meniscus.CaseError, match="another case"):
        meniscus.sweep(SHORT.set({key: 400}), {"time.steps": [2]}, out)


def test_a_users_own_case_files_are_never_replaced(out):
    (out / "input").mkdir(parents=True)
    meniscus.run(meniscus.Case.load(shutil.copy(DROPLET, out / "input" / "case.toml")).set({"time.steps": 1}), out)
    assert (out / "input" / "case.toml").read_text() == DROPLET.read_text()
    with pytest.raises(meniscus.CaseError, match="own input"):
        meniscus.run(shutil.copy(DROPLET, out / "input" / "case.toml"), out / "input", overwrite=True)


def test_neither_solid_cells_nor_a_resumed_start_move_the_reference_temperature(out):
    is_solid = np.indices((4, 6))[1] < 3
    start = {"molar_density": 46000, "temperature": np.where(is_solid, 100.0, 500.0)}
    case = meniscus.Case(STILL | {"fluid": {"name": "water"}, "solid": [{"mask": is_solid}], "initial": start})
    assert case.check()["fluid"]["reference_temperature"] == 500
    meniscus.run(SHORT, out)
    resumed = meniscus.run(SHORT.set({"initial.temperature": 360, "time.steps": 6}), out, resume=True)
    assert resumed.case.check()["fluid"]["reference_temperature"] == 345


def test_snapshots_open_while_they_are_locked_or_open_elsewhere(out):
    result = meniscus.run(SHORT, out)
    last = max((out / "fields").iterdir())
    with h5py.File(last, "r") as file:
        np.testing.assert_array_equal(result.fields.temperature[-1], file["temperature"])
    with last.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert len(result.drops()) == 1 and result.plot().axes


def test_the_fields_can_be_written_to_and_the_files_stay(out):
    result = meniscus.run(SHORT, out)
    fields = result.fields
    fields.temperature[0, 1, 2] = 7
    fields.molar_density.values[1] = 9
    assert fields.temperature[0, 1, 2] == 7 and (fields.molar_density[1] == 9).all()
    assert result.fields.temperature[0, 1, 2] == 345


def test_a_stopped_run_has_a_snapshot_of_its_end_and_an_old_snapshot_is_warned_of(run, out):
    sets = ["time.steps=300", "output.fields_every=1000"]
    out.mkdir()
    (out / "stop").touch()
    assert attempt(DROPLET, out, sets=sets).returncode == 75
    stopped = meniscus.open(out)
    assert stopped.fields.step[-1] == stopped.summary["steps"] == stopped.history.step.iloc[-1] > 0
    assert attempt(DROPLET, out, "--resume", sets=sets).returncode == 0
    assert differences(out, run(DROPLET, *sets)) == [] and stopped.fields.step.values.tolist() == [0, 300]
    (out / "fields" / "step_00000300.h5").unlink()
    with pytest.warns(UserWarning, match="last snapshot is at 0 s"):
        stopped.drops()


def test_each_rank_of_a_python_job_runs_its_own_case(tmp_path):
    script = f"""
import os, meniscus
rank = int(os.environ.get("OMPI_COMM_WORLD_RANK") or os.environ["PMI_RANK"])
case = meniscus.Case.load({str(DROPLET)!r}).set({{"time.steps": 2 + rank}})
meniscus.run(case, {str(tmp_path)!r} + f"/{{rank}}", ranks=1 + rank, progress=False)
"""
    job = launch.execute([*launch.launcher(2), sys.executable, "-c", script], timeout=60)
    summaries = [meniscus.open(tmp_path / rank).summary for rank in "01"]
    assert job.returncode == 0 and [(each["steps"], each["ranks"]) for each in summaries] == [(2, 1), (3, 2)]


def test_a_run_of_an_earlier_release_keeps_its_physics_in_a_sweep(out):
    member = shutil.copytree(launch.ROOT / "tests" / "formats" / "2-built-in-viscosity", out / "output.history_every=1")
    with h5py.File(member / "checkpoint.h5") as file:
        (member / "case.toml").write_bytes(bytes(file["case"][()]))
    stored = tomli.loads((member / "case.toml").read_text())
    longer = meniscus.Case(stored).set({"time.steps": int(meniscus.open(member).history.step.iloc[-1]) + 1})
    [result] = meniscus.sweep(longer, {"output.history_every": [1]}, out)
    assert result.summary["first_step"] > 0 and "evaporation_coefficient" not in stored["fluid"]
    assert result.case.check()["fluid"]["evaporation_coefficient"] == "continuum"


@pytest.mark.parametrize(
    "cells, spacing, label",
    [
        ([240, 12], 5e-10, "x (nm)"),
        ([6, 200], 1e-7, "x (µm)"),
        ([20, 20], 1e-3, "x (mm)"),
        ([1, 2, 90], 1e-9, "z (nm)"),
    ],
)
def test_a_plot_of_any_shape_and_size_has_room_for_its_parts(out, cells, spacing, label):
    case = STILL | {"domain": box(cells, spacing), "time": {"steps": 3}, "boundary": {"x_lower": {"temperature": 350}}}
    result = meniscus.run(case, out, progress=False)
    figure = result.plot()
    figure.draw_without_rendering()
    assert label in [axes.get_xlabel() for axes in figure.axes]
    assert any(axes.images for axes in figure.axes) == (min(cells) > 2)
    assert min(max(axes.bbox.size) for axes in figure.axes) > 1.5 * figure.dpi
    boxes = [axes.get_tightbbox().padded(-2) for axes in figure.axes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
    assert Image.open(result.animate().path).n_frames == 4
