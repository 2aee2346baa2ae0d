"""Importing this first lets a script run with the checkout's package, and with what `scripts/setup` installed."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VENV = ROOT / ".venv"

if not all(map(find_spec, ["h5py", "matplotlib", "scipy", "tomli", "tomli_w"])):
    python = VENV / "bin" / "python"
    if python.exists() and Path(sys.prefix) != VENV:
        os.execv(python, [str(python), *sys.orig_argv[1:]])
    if not all(map(find_spec, ["h5py", "matplotlib"])):
        sys.exit("Python packages are missing: run scripts/setup, or pip install -r scripts/requirements.txt")

sys.path.insert(0, str(ROOT / "python"))
