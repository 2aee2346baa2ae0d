"""Builds the wheel with maturin, after checking that the machine has what the build needs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

# Each need's packages on Debian or Ubuntu, and on Fedora.
PACKAGES = {
    "MPI": ("libopenmpi-dev openmpi-bin", "openmpi-devel"),
    "parallel HDF5": ("libhdf5-openmpi-dev pkg-config", "hdf5-openmpi-devel"),
    "libclang": ("libclang-dev", "clang-devel"),
}


def output_of(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout if shutil.which(command[0]) else ""


def has_mpi() -> bool:
    is_named = any(os.environ.get(name) for name in ("MPI_PKG_CONFIG", "CRAY_MPICH_DIR"))
    is_known = any(output_of("pkg-config", "--modversion", name) for name in ("mpich", "ompi"))
    return is_named or is_known or shutil.which(os.environ.get("MPICC", "mpicc")) is not None


def has_parallel_hdf5() -> bool:
    flags = output_of("pkg-config", "--cflags-only-I", "hdf5").split()
    folders = [*(Path(flag[2:]) for flag in flags), Path("/usr/include")]
    if root := os.environ.get("HDF5_DIR"):
        folders = [Path(root) / "include"]
    headers = [header for folder in folders for header in sorted(folder.glob("H5pubconf*.h"))]
    return any("#define H5_HAVE_PARALLEL 1" in header.read_text() for header in headers)


def has_libclang() -> bool:
    is_named = os.environ.get("LIBCLANG_PATH") or shutil.which("llvm-config") or shutil.which("clang")
    folders = ["/usr/lib", "/usr/lib64", "/usr/local/lib", *os.environ.get("LD_LIBRARY_PATH", "").split(":")]
    patterns = ["libclang*.so*", "*/libclang*.so*", "llvm*/lib/libclang*.so*"]
    return bool(is_named) or any(any(Path(folder).glob(pattern)) for folder in folders for pattern in patterns)


def check_machine() -> None:
    found = {"MPI": has_mpi(), "parallel HDF5": has_parallel_hdf5(), "libclang": has_libclang()}
    advice = [] if shutil.which("cargo") else ["Rust is missing. Install it from https://rustup.rs"]
    if missing := [name for name in PACKAGES if not found[name]]:
        debian, fedora = (" ".join(PACKAGES[name][system] for name in missing) for system in (0, 1))
        advice += [
            f"These are missing: {', '.join(missing)}.",
            f"  On Debian or Ubuntu: sudo apt install {debian}",
            f"  On Fedora: sudo dnf install {fedora}, and then module load mpi",
            "  On a cluster: load their modules, and set HDF5_DIR to the parallel HDF5.",
        ]
    if advice:
        sys.exit("\n".join(["error: Meniscus cannot be built here yet.", *advice]))


def __getattr__(name: str) -> Any:
    """Every hook is maturin's own."""
    if not name.startswith(("build_", "get_requires_for_", "prepare_metadata_for_")):
        raise AttributeError(name)
    if not name.endswith("sdist"):
        check_machine()
    os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
    import maturin

    return getattr(maturin, name)
