"""The files that a case reads: arrays that become files, and the copies that a run's folder keeps."""

import hashlib
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ._errors import CaseError
from ._types import Table

SCAN_KEYS = ("image", "voxels", "mask")
START_KEYS = ("molar_density", "temperature", "velocity")
# Every copy lies in a folder that is named for its content, so a later case never replaces it.
DIGEST = re.compile("[0-9a-f]{12}")


def toml_value(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        return toml_value(value.tolist())
    if isinstance(value, str | PathLike):
        return json.dumps(fspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{toml_value(str(key))} = {toml_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, int | float):
        return repr(value).lower()
    raise CaseError(f"a case holds numbers, texts, lists, dicts and arrays, and not {value!r}")


def is_field(value: Any) -> bool:
    return hasattr(value, "__array__") and np.ndim(value) >= 2


def with_scans_saved(key: str, value: Any, folder: Path) -> Any:
    """`value`, in which each array that describes a solid is replaced by the name of a new file."""
    if isinstance(value, Mapping):
        return {name: with_scans_saved(name, item, folder) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_scans_saved("", item, folder) for item in value]
    if key not in ("voxels", "mask") or not is_field(value):
        return np.asarray(value) if hasattr(value, "__array__") else value
    path = Path(tempfile.mkdtemp(dir=folder)) / ("voxels.npy" if key == "voxels" else "mask.h5")
    if key == "voxels":
        np.save(path, np.asarray(value))
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("solid", data=np.asarray(value), compression="gzip", track_times=False)
    return path


def save_start(fields: Table, uniform: Table, folder: Path) -> Path:
    """A start file of `fields`. The resolved `uniform` state gives what they leave out."""
    shape = np.shape(fields["velocity"])[:-1] if "velocity" in fields else np.shape(next(iter(fields.values())))
    with h5py.File(folder / "start.h5", "w") as file:
        for key in START_KEYS:
            if key in fields or key in uniform:
                values = fields[key] if key in fields else np.full(shape + np.shape(uniform[key]), uniform[key])
                file.create_dataset(key, data=np.asarray(values, float), track_times=False)
    return folder / "start.h5"


def file_keys(resolved: Table) -> Iterator[tuple[Table, str]]:
    """Each table of a resolved case that names files, with the key that does."""
    yield from ((solid, key) for solid in resolved.get("solid", []) for key in SCAN_KEYS if key in solid)
    if "file" in resolved["initial"]:
        yield resolved["initial"], "file"


def copy_in(paths: list[Path], folder: Path) -> list[str]:
    """Copies files that belong together into `folder`, and returns their paths relative to it."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            while piece := file.read(1 << 24):
                digest.update(piece)
    # Slices from several folders may share a name.
    is_distinct = len({path.name for path in paths}) == len(set(paths))
    names = [path.name if is_distinct else f"{number}_{path.name}" for number, path in enumerate(paths)]
    copies = [folder / digest.hexdigest()[:12] / name for name in names]
    for path, copy in zip(paths, copies, strict=True):
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            Path(shutil.copyfile(path, f"{copy}.partial")).replace(copy)
    return [copy.relative_to(folder).as_posix() for copy in copies]


def localise(resolved: Table, folder: Path) -> set[str]:
    """Copies the files of a resolved case into `folder`, and points the case at them. Returns their folders' names."""
    used = set()
    for table, key in file_keys(resolved):
        is_list = isinstance(table[key], list)
        copies = copy_in(list(map(Path, table[key] if is_list else [table[key]])), folder)
        table[key] = copies if is_list else copies[0]
        used.add(copies[0].split("/")[0])
    return used


def copies_in(folder: Path) -> set[str]:
    return {path.name for path in folder.glob("*") if DIGEST.fullmatch(path.name)}
