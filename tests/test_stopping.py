"""The stop file, the lock across nodes, and folders with awkward names."""

import signal
import subprocess

import launch
import pytest
from results import differences, summary
from support import BUBBLE, DROPLET, assert_refused, attempt, start


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_stop_file_ends_the_run_with_a_checkpoint_and_goes(run, out, ranks):
    process = start(BUBBLE, out, ranks=ranks, sets=["output.fields_every=100000"])
    (out / "stop").touch()
    assert process.wait(60) == 75 and not (out / "stop").exists()
    assert (summary(out)["status"], summary(out)["stopped_by"]) == ("stopped", "stop-file")
    sets = [f"time.steps={summary(out)['steps'] + 5}", "output.fields_every=100000"]
    launch.simulate(BUBBLE, out, ranks=ranks, sets=sets, resume=True)
    assert (out / "history.csv").read_bytes() == (run(BUBBLE, *sets, ranks=ranks) / "history.csv").read_bytes()


def test_a_second_run_stays_out_even_where_the_systems_lock_does_not_reach(out):
    process = start(BUBBLE, out)
    # A lock on a new file is as unaware of the first as a lock on another node.
    (out / ".lock").unlink()
    assert_refused(attempt(BUBBLE, out, "--overwrite"), "in use")
    process.send_signal(signal.SIGUSR1)
    assert process.wait(60) == 75 and not (out / ".owner").exists()


def test_a_run_that_died_on_another_node_does_not_keep_its_folder(out):
    out.mkdir()
    (out / ".owner").write_text("another-node 4242 17\n")
    assert attempt(DROPLET, out, sets=["time.steps=1"]).returncode == 0


@pytest.mark.parametrize(
    "name, variable, value",
    [("12:30/nfs:a", "OMPI_MCA_io", "^ompio"), ("long" * 60 + "/a", "OMPI_MCA_sharedfp", "lockedfile")],
    ids=["colon under ROMIO", "long path"],
)
def test_mpi_never_sees_the_folders_name(run, tmp_path, monkeypatch, name, variable, value):
    plain = run(DROPLET, "time.steps=3", ranks=2)
    monkeypatch.setenv(variable, value)
    monkeypatch.chdir(tmp_path)
    command = [*launch.launcher(2), launch.PROGRAM, "run", str(DROPLET), "--set=time.steps=3", "-o", name]
    subprocess.run(command, env=launch.environment(), stdin=subprocess.DEVNULL, check=True, timeout=60)
    assert differences(tmp_path / name, plain) == []
