"""Runs the `meniscus` command on this machine."""

import json
import os
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli
import tomli_w
from environment import ROOT
from meniscus import _program, fluid

BUILT = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "meniscus"
PROGRAM = _program.find_program() or "meniscus"

Case = dict[str, Any]


def environment() -> dict[str, str]:
    """Lets Open MPI start any number of ranks here, as any user, over shared memory alone."""
    local = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo"}
    return local | _program.environment()


def launcher(ranks: int) -> list[str]:
    return _program.launcher(ranks)


def write_case(case: Case, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomli_w.dumps(json.loads(json.dumps(case))), encoding="utf-8")
    return path


def run_command(case: Case | Path, folder: Path, *options: str, ranks: int = 1, sets: Iterable[str] = ()) -> list[str]:
    """A case that is given as tables is saved beside `folder`."""
    path = case if isinstance(case, Path) else write_case(case, folder.with_name(folder.name + ".toml"))
    overrides = [f"--set={setting}" for setting in sets]
    return [*launcher(ranks), PROGRAM, "run", str(path), "--output", str(folder), *overrides, *options]


def execute(command: list[str], timeout: float | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, env=environment(), stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", timeout=timeout
    )


def succeed(command: list[str]) -> str:
    done = execute(command)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def simulate(
    case: Case | Path, folder: Path, *, ranks: int = 1, sets: Iterable[str] = (), resume: bool = False
) -> Path:
    succeed(run_command(case, folder, "--resume" if resume else "--overwrite", ranks=ranks, sets=sets))
    return folder


def resolve(case: Path, sets: Iterable[str] = ()) -> Case:
    """The case in SI units, with every default filled in."""
    return tomli.loads(succeed([PROGRAM, "check", str(case), *(f"--set={setting}" for setting in sets)]))


def properties(name: str, temperature: float | None = None, molar_density: float | None = None) -> dict[str, Any]:
    """What `meniscus fluid --json` prints."""
    return fluid(name, temperature, molar_density=molar_density)


def fluids() -> list[str]:
    return json.loads(succeed([PROGRAM, "fluid", "--json"]))["fluids"]
