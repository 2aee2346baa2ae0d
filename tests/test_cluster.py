"""The job scripts under a real SLURM, and the scaling study."""

import os
import shlex
import subprocess
import sys
import tempfile

import launch
import pytest
from results import differences, history, summary
from support import BUBBLE, DROPLET, wait_until

JOBS, SCRIPTS = launch.ROOT / "jobs", launch.ROOT / "scripts"


@pytest.fixture
def slurm(monkeypatch, tmp_path):
    with tempfile.TemporaryDirectory(dir="/tmp") as parent:
        os.chmod(parent, 0o755)
        control = [SCRIPTS / "local-slurm", "start", f"{parent}/slurm"]
        exported = subprocess.run(control, stdout=subprocess.PIPE, text=True, check=True).stdout
        monkeypatch.setenv(*shlex.split(exported)[1].split("=", 1))
        monkeypatch.setenv("MENISCUS", launch.PROGRAM)
        monkeypatch.chdir(tmp_path)
        yield lambda *command: launch.succeed(list(map(str, command))).strip()
        subprocess.run([control[0], "stop", control[2]], check=True)


def test_a_signalled_job_requeues_and_ends_as_the_unbroken_run(slurm, run, tmp_path):
    folder, sets = tmp_path / "R&D <é> run", ["time.steps=6000", "output.fields_every=1000"]
    job = slurm(
        "sbatch",
        "--parsable",
        "--ntasks=2",
        JOBS / "run.sbatch",
        BUBBLE,
        "-o",
        folder,
        *(f"--set={each}" for each in sets),
    )
    wait_until((folder / "fields.xdmf").exists)
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_until(lambda: slurm("squeue", "--noheader", "--format=%T") == "PENDING")
    assert summary(folder)["status"] == "stopped"
    wait_until(lambda: not slurm("squeue", "--noheader"))
    assert "JobState=COMPLETED" in slurm("scontrol", "show", "job", job) and summary(folder)["first_step"] > 0
    assert differences(folder, run(BUBBLE, *sets, ranks=2)) == []


def test_a_sweep_runs_each_value_and_a_study_each_rank_count(slurm, tmp_path):
    case = launch.write_case(launch.resolve(DROPLET, ["time.steps=5"]), tmp_path / "my case.toml")
    slurm(
        "sbatch", "--array=0-1", "--ntasks=2", JOBS / "sweep.sbatch", case, "my sweep", "time.step", "0.1 ps", "0.2 ps"
    )
    table = slurm(
        sys.executable, SCRIPTS / "scaling.py", "strong", case, "--ranks", 1, 3, "--steps", 5, "--slurm", "-o", "study"
    )
    wait_until(lambda: not slurm("squeue", "--noheader"))
    assert [history(tmp_path / "my sweep" / task)["dt"][-1] for task in "01"] == [1e-13, 2e-13]
    assert summary(tmp_path / "study" / "3")["ranks"] == 3 and "| 3 | 40 × 40 |" in table


def test_a_weak_study_repeats_the_case_and_labels_its_prediction(out):
    table = launch.succeed(
        [
            sys.executable,
            str(SCRIPTS / "scaling.py"),
            "weak",
            str(DROPLET),
            "--ranks",
            "1",
            "4",
            "--steps=5",
            "-o",
            str(out),
        ]
    )
    assert history(out / "4")["moles"][0] == pytest.approx(4 * history(out / "1")["moles"][0], rel=1e-12, abs=0)
    assert "| 4 | 80 × 80 |" in table and "Predicted efficiency" in table and "| 16384 | 40 |" in table
    assert (out / "scaling.png").stat().st_size > 0
