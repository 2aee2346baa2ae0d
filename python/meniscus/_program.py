"""Finds the `meniscus` program and calls it. No argument ever passes through a shell."""

import os
import shlex
import shutil
import subprocess
from importlib import metadata
from pathlib import Path

from ._errors import CaseError, Error, RunError

BAD_INPUT, STOPPED = 2, 75
# How the names start by which a launcher makes a process one of its ranks.
OF_LAUNCHERS = (
    *("OMPI_COMM_", "OMPI_UNIVERSE_", "OMPI_APP_CTX_", "OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix"),
    *("PMIX_", "PMI_", "PRTE_LAUNCHED", "HYDI_", "MV2_COMM_", "SLURM_STEP", "SLURM_PROCID"),
)
RANK_NAMES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID")
LIBRARIES = "On Debian or Ubuntu: sudo apt install openmpi-bin libhdf5-openmpi-dev. On a cluster: load their modules."


def find_program() -> str | None:
    """The one that MENISCUS names, or else the one that was built with this package, or else the one on the path."""
    package = Path(__file__).resolve().parent
    checkout = package.parent.parent
    if (checkout / "Cargo.toml").exists():
        own = [Path(os.environ.get("CARGO_TARGET_DIR", checkout / "target")) / "release" / "meniscus"]
    else:
        installs = metadata.distributions(name="meniscus", path=[str(package.parent)])
        own = [Path(file.locate()) for found in installs for file in found.files or [] if file.name == "meniscus"]
        # `pip install --target` records another place than the one that it uses.
        own.append(package.parent / "bin" / "meniscus")
    built = next((str(path.resolve()) for path in own if path.is_file()), None)
    return os.environ.get("MENISCUS") or built or shutil.which("meniscus")


def program() -> str:
    if (found := find_program()) and shutil.which(found):
        return found
    raise Error(f"the program {found or 'meniscus'} was not found; install it with pip, or run scripts/setup")


def launcher(ranks: int) -> list[str]:
    """MENISCUS_LAUNCHER replaces mpirun, as in `srun --mpi=pmix`."""
    if ranks < 1:
        raise ValueError(f"ranks must be at least 1, not {ranks}")
    if ranks == 1:
        return []
    words = shlex.split(os.environ.get("MENISCUS_LAUNCHER") or "mpirun")
    if not shutil.which(words[0]):
        raise Error(f"a run on several ranks needs {words[0]}, which is missing. {LIBRARIES}")
    return [*words, "-n", str(ranks)]


def environment() -> dict[str, str]:
    """Open MPI otherwise refuses root and more ranks than cores, and pins every run to the same cores."""
    defaults = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    if "SLURM_JOB_ID" not in os.environ:
        defaults |= {
            "OMPI_MCA_rmaps_base_oversubscribe": "1",
            "OMPI_MCA_hwloc_base_binding_policy": "none",
            "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
            "PRTE_MCA_hwloc_default_binding_policy": "none",
        }
    # Where Python itself is a rank of a job, the program would take itself for that rank.
    inherited = OF_LAUNCHERS if any(name in os.environ for name in RANK_NAMES) else ()
    return defaults | {name: value for name, value in os.environ.items() if not name.startswith(inherited)}


def failure(status: int, log: str) -> Error:
    """The error for an exit status. A launcher's own report follows the program's, after a line of dashes."""
    if "error while loading shared libraries" in log:
        return Error(f"{log.strip().splitlines()[0]}\nThe program needs MPI and parallel HDF5. {LIBRARIES}")
    _, marker, message = f"\n{log}".partition("\nerror: ")
    if not marker:
        return RunError(f"the program ended with status {status}:\n{log[-2000:].strip()}")
    return (CaseError if status == BAD_INPUT else RunError)(
        message.split("\n-----")[0].strip().replace(" with --set:", ":")
    )


def ask(*arguments: str, folder: Path | None = None) -> tuple[bytes, list[str]]:
    """Runs a command that needs no MPI. Returns its output and its warnings."""
    command = [program(), *arguments]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, cwd=folder, env=environment())
    log = done.stderr.decode(errors="replace")
    if done.returncode != 0:
        raise failure(done.returncode, log)
    return done.stdout, [line for line in log.splitlines() if line.startswith("warning: ")]
