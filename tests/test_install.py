"""A wheel that is installed outside the checkout does the jobs of the manual's Python page."""

import os
import subprocess
import sys

import launch
import pytest
from check_install import run_manual_jobs


def test_the_wheel_does_the_three_jobs_of_the_manual(tmp_path):
    # The release build is at hand, so nothing is compiled again.
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    path = {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    build = ["wheel", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, *build, "-w", tmp_path, launch.ROOT], env=os.environ | path, check=True)

    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    python = tmp_path / "env" / "bin" / "python"
    subprocess.run(
        [*pip[:3], "--python", python, *pip[3:], "install", "--no-deps", *tmp_path.glob("*.whl")], check=True
    )
    # The other packages are borrowed, and the checkout's own is not among them.
    (next((tmp_path / "env").glob("lib/*/site-packages")) / "others.pth").write_text(
        os.path.dirname(pytest.__path__[0])
    )
    run_manual_jobs(python, tmp_path)


def test_a_build_says_what_to_install(tmp_path):
    hook = "import build_backend; build_backend.build_wheel"
    bare = {"PATH": str(tmp_path), "HDF5_DIR": str(tmp_path), "PYTHONPATH": str(launch.ROOT / "python")}
    done = subprocess.run([sys.executable, "-c", hook], env=bare, capture_output=True, text=True)
    assert done.returncode == 1
    assert all(word in done.stderr for word in ("rustup.rs", "libopenmpi-dev", "libhdf5-openmpi-dev", "HDF5_DIR"))
