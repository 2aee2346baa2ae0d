"""The files that a case reads: arrays that become files, and the copies that a run's folder keeps."""

import contextlib
import hashlib
import json
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ._errors import CaseError
from ._folder import case_path
from ._types import Table

SCAN_KEYS = ("image", "voxels", "data_file", "mask")
START_KEYS = ("molar_density", "temperature", "velocity")
# Every copy lies in a folder that is named for its content, so a later case never replaces it.
DIGEST = re.compile("[0-9a-f]{12}")
HEADING = "# The case of this run, as meniscus.run wrote it. Its files lie beside it.\n"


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


def write_tables(tables: Table, path: Path) -> Path:
    text = "".join(f"{toml_value(key)} = {toml_value(value)}\n" for key, value in tables.items())
    path.write_text(text, encoding="utf-8")
    return path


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


def map_paths(resolved: Table, change: Callable[[list[Path]], list[str]]) -> None:
    """Replaces the path, or the list of paths, of each key that names files."""
    keys = [(solid, key) for solid in resolved.get("solid", []) for key in SCAN_KEYS] + [(resolved["initial"], "file")]
    for table, key in keys:
        if isinstance(table.get(key), list):
            table[key] = change(list(map(Path, table[key])))
        elif key in table:
            [table[key]] = change([Path(table[key])])


def self_contained(path: Path, names: Sequence[str], scratch: Path) -> Path:
    """An HDF5 file, or a new one in `scratch` if any of these datasets takes its values from other files."""
    # Only a file that is opened by its name can find the others.
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError:
        # This process has it open already, with a lock.
        file = h5py.File(path, "r")
    with file:
        datasets = {name: file[name] for name in names if name in file}
        if not any(each.is_virtual or each.external or each.file != file for each in datasets.values()):
            return path
        whole = Path(tempfile.mkdtemp(dir=scratch)) / path.name
        with h5py.File(whole, "w") as target:
            target.attrs.update(file.attrs)
            for name, values in datasets.items():
                options = {"chunks": (1, *values.shape[1:]), "compression": "gzip", "track_times": False}
                copy = target.create_dataset(name, values.shape, values.dtype, **options)
                for layer in range(len(values)):
                    copy[layer] = values[layer]
    return whole


class InputFolder:
    """The folder `input` of a run. The program's own copy of the case says what belongs in it."""

    def __init__(self, run: Path) -> None:
        self.run, self.path = run, run / "input"

    def take_copies(self, resolved: Table, scratch: Path) -> None:
        """Copies the files of a resolved case here, and points the case at the copies."""
        for solid in (solid for solid in resolved.get("solid", []) if "mask" in solid):
            solid["mask"] = self_contained(Path(solid["mask"]), [solid.get("dataset", "solid")], scratch)
        if "file" in (start := resolved["initial"]):
            start["file"] = self_contained(Path(start["file"]), START_KEYS, scratch)
        map_paths(resolved, lambda paths: [str(copy) for copy in self.copy_in(paths)])

    def copy_in(self, paths: list[Path]) -> list[Path]:
        digest = hashlib.sha256()
        for path in paths:
            with path.open("rb") as file:
                while piece := file.read(1 << 24):
                    digest.update(piece)
        # Slices from several folders may share a name.
        is_distinct = len({path.name for path in paths}) == len(set(paths))
        names = [path.name if is_distinct else f"{number}_{path.name}" for number, path in enumerate(paths)]
        copies = [self.path / digest.hexdigest()[:12] / name for name in names]
        for path, copy in zip(paths, copies, strict=True):
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                Path(shutil.copyfile(path, f"{copy}.partial")).replace(copy)
        return copies

    def stored_case(self, base: Path | None = None) -> Table | None:
        """The case of the run's results. The paths of its copies start at `base`, or else at this folder."""
        import tomli

        def relocated(path: Path) -> str:
            copy = Path(*path.parts[-2:])
            return str(
                (base or self.path) / copy if DIGEST.fullmatch(copy.parts[0]) and (self.path / copy).exists() else path
            )

        if not (self.run / "history.csv").exists() or not case_path(self.run).exists():
            return None
        case = tomli.loads(case_path(self.run).read_text(encoding="utf-8"))
        map_paths(case, lambda paths: list(map(relocated, paths)))
        return case

    def start_file(self) -> Path | None:
        """The start file of a run that has a checkpoint, if it is still there."""
        start = (self.stored_case() or {}).get("initial", {}).get("file")
        return Path(start) if start and Path(start).exists() and (self.run / "checkpoint.h5").exists() else None

    def update_case(self) -> None:
        """Writes input/case.toml anew if the program has taken another case. It never replaces a user's own file."""
        import tomli_w

        own, source = self.path / "case.toml", case_path(self.run)
        if own.exists() and not own.read_bytes().startswith(HEADING.encode()):
            own = self.path / "case.resolved.toml"
        is_current = own.exists() and source.exists() and own.stat().st_mtime_ns > source.stat().st_mtime_ns
        if not is_current and (case := self.stored_case(Path())):
            self.path.mkdir(exist_ok=True)
            own.write_text(HEADING + tomli_w.dumps(case), encoding="utf-8")

    def tidy(self) -> None:
        """Removes the copies that the run's results do not use."""
        self.update_case()
        stored = str(self.stored_case())
        for folder in self.path.glob("*"):
            if DIGEST.fullmatch(folder.name) and folder.name not in stored:
                shutil.rmtree(folder)
        with contextlib.suppress(OSError):
            self.path.rmdir()
