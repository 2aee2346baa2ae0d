import re
import shlex
import shutil

import launch
import numpy as np
import pytest
from results import Snapshot, differences, history, snapshots, summary
from support import BUBBLE, DROPLET, assert_refused, attempt, start


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_impossible_state_names_step_cell_and_field_and_keeps_the_last_good_one(out, ranks):
    done = attempt(BUBBLE, out, ranks=ranks, sets=["boundary.x_upper.heat_flux=-3e11"])
    assert_refused(done, "time.step", status=3)
    failed = int(
        re.search(r"step (\d+) failed.*(temperature|molar_density) is .* in cell \(\d+, \d+\)", done.stderr)[1]
    )
    assert (summary(out)["status"], summary(out)["steps"], snapshots(out)[-1].step) == (
        "failed",
        failed - 1,
        failed - 1,
    )
    assert np.isfinite(list(history(out).values())).all() and "temperature" in Snapshot.read(out / "failure.h5").fields
    launch.simulate(BUBBLE, out, sets=[f"time.steps={failed + 3}", "time.adaptive=true"], resume=True)
    assert summary(out)["first_step"] == failed - 1


def test_the_failed_state_of_a_coupled_step_is_the_one_that_is_kept(out):
    done = attempt(BUBBLE, out, sets=["boundary.x_upper.heat_flux=-3e11", "time.order=2"])
    name, value, x, y = re.search(r"(\w+) is (\S+) \S+ in cell \((\d+), (\d+)\)", done.stderr).groups()
    kept = Snapshot.read(out / "failure.h5")[name][int(y), int(x)]
    assert done.returncode == 3 and kept == pytest.approx(float(value), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("order", [1, 2])
def test_a_solve_that_overflows_ends_the_run(out, order):
    done = attempt(BUBBLE, out, sets=["forcing.acceleration=[1e45,0]", f"time.order={order}"])
    assert done.returncode == 3 and summary(out)["steps"] == 0


def test_a_run_too_large_for_its_address_space_is_refused(out):
    command = launch.run_command(BUBBLE, out, sets=["domain.cells=[3000,3000]"])
    assert_refused(launch.execute(["bash", "-c", 'ulimit -v 2000000; exec "$@"', "-", *command]), "ulimit -v")


def test_a_failing_run_spares_its_start_file(run):
    folder = run(BUBBLE, "time.steps=3")
    before = {path: path.read_bytes() for path in folder.glob("fields/*1.h5")}
    sets = [f"initial={{file='{path}'}}" for path in before] + ["boundary.x_upper.heat_flux=-3e11", "time.steps=500"]
    assert_refused(attempt(BUBBLE, folder, "--overwrite", sets=sets), "step 2 failed", status=3)
    assert {path: path.read_bytes() for path in before} == before


def test_an_iteration_that_runs_out_warns_and_goes_on(out):
    done = attempt(DROPLET, out, sets=["time.steps=30", "solver.max_iterations=1"])
    assert done.returncode == 0 and 1 <= done.stderr.count("did not converge") <= 2


def test_a_folder_that_cannot_be_made_is_found_before_the_first_step(tmp_path):
    (tmp_path / "file").touch()
    assert_refused(attempt(DROPLET, tmp_path / "file" / "out", ranks=2), "cannot create", status=4)


def test_a_failing_parallel_write_explains_both_kinds_of_locking(out, monkeypatch):
    monkeypatch.setenv("OMPI_MCA_io", "^ompio,romio321,romio341")
    assert_refused(attempt(DROPLET, out), "HDF5_USE_FILE_LOCKING", "MPI-IO", "Lustre", "NFS", status=4)
    assert not (out / "history.csv").exists()


def test_a_folder_that_vanishes_ends_all_ranks(out):
    process = start(BUBBLE, out, ranks=2, sets=["output.fields_every=80000"])
    shutil.rmtree(out.rename(out.with_name("gone")))
    log = process.communicate(timeout=20)[1]
    assert process.returncode == 4 and log.count("error:") == 1


@pytest.mark.parametrize(
    "sets",
    [
        ["output.fields_every=10", "output.checkpoint_every=20"],
        ["output.fields_every=10000", "output.checkpoint_every=500"],
    ],
)
def test_a_full_disk_ends_all_ranks_and_leaves_the_earlier_files_whole(run, tmp_path, out, sets):
    disk, private = tmp_path / "disk", ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    disk.mkdir()
    mount = shlex.join(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", str(disk)])
    if launch.execute([*private, mount]).returncode != 0:
        pytest.skip("this user may not mount a small disk")
    # Open MPI takes this user for root there, and would reach for root's own temporary folder.
    command = shlex.join(["env", f"TMPDIR={tmp_path}", *launch.run_command(BUBBLE, disk / "out", ranks=2, sets=sets)])
    rescue = shlex.join(["cp", "-r", str(disk / "out"), str(out)])
    done = launch.execute([*private, f"{mount}; {command}; status=$?; {rescue}; exit $status"], 90)
    assert_refused(done, "No space left", status=4)
    sets = [*sets, f"time.steps={int(history(out)['step'][-1]) + 30}"]
    resumed = attempt(BUBBLE, out, "--resume", ranks=2, sets=sets)
    assert resumed.returncode == 0 and "warning" not in resumed.stderr and summary(out)["first_step"] > 0
    assert differences(out, run(BUBBLE, *sets, ranks=2)) == []


def test_a_fluid_heated_past_its_heat_capacity_says_so(out):
    sets = [
        "fluid.name=propane",
        "initial={molar_density=10, temperature=300}",
        "domain.cells=[4,4]",
        "time={end=1e-6}",
    ]
    done = attempt(BUBBLE, out, sets=[*sets, "solver={}", "boundary={x_lower={heat_flux=1e7}}"])
    assert_refused(done, "heat capacity falls to zero", status=3)


@pytest.mark.parametrize(("end", "warnings"), [(1e-8, 0), (2.2e-8, 1)])
def test_an_outlet_that_pumps_a_pore_empty_is_warned_of(out, end, warnings):
    """With next to no viscosity, the density falls as exp(−u t/L), and passes 1e-4 of its start after 18 ns."""
    sets = ["initial={molar_density=10, temperature=345}", "domain.cells=[4,4]", f"time={{end={end}}}", "solver={}"]
    sets += ["fluid.shear_viscosity=1e-12", "fluid.bulk_viscosity=1e-12", "boundary.x_upper.velocity=[10,0]"]
    done = attempt(BUBBLE, out, sets=sets)
    assert (done.returncode, done.stderr.count("pumping a pore empty")) == (0, warnings)
