"""A case in Python. The program alone reads and judges it."""

import copy
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import CaseError
from ._inputs import SCAN_KEYS, START_KEYS, is_field, save_start, toml_value, with_scans_saved, write_tables
from ._program import ask
from ._types import PathName, Table


class Case:
    """A case that never changes. `Case(tables)` takes a dict with the keys of a case file.

    A solid's `mask` or `voxels` may be an array, and so may the `molar_density`, `temperature` and `velocity` of
    `initial`. Arrays are shaped (ny, nx) or (nz, ny, nx). Paths that Python gives are relative to the current folder.
    """

    def __init__(self, tables: Mapping[str, Any]) -> None:
        self._tables: Table = anchored("", tables)
        # A case from a file or an example has that text in place of the tables.
        self._text: bytes | None = None
        self._path: Path | None = None
        self._files: dict[str, bytes] = {}
        self._settings: list[tuple[str, Any]] = []

    @staticmethod
    def load(path: PathName) -> "Case":
        """The case in a TOML file."""
        case = Case({})
        case._path = Path(path).absolute()
        try:
            case._text = case._path.read_bytes()
        except OSError as cause:
            raise CaseError(f"cannot read {path}: {cause.strerror}") from None
        return case

    @staticmethod
    def example(name: str) -> "Case":
        """A built-in case. The error for an unknown name lists them all."""
        case = Case({})
        case._text = ask("example", "--", name)[0]
        pictures = re.findall(r'^image = "(.+?)"', case._text.decode(errors="replace"), re.MULTILINE)
        case._files = {picture: ask("example", picture)[0] for picture in pictures}
        return case

    def set(self, settings: Mapping[str, Any]) -> "Case":
        """A copy with other values. Its keys are those of `--set`, such as `"initial.region[0].radius"`."""
        case = copy.copy(self)
        case._settings = self._settings + [(key, anchored(last_name(key), value)) for key, value in settings.items()]
        return case

    def check(self, ranks: int = 1) -> Table:
        """Prints the program's warnings and its plan, and returns the case in SI units with every default."""
        with tempfile.TemporaryDirectory() as scratch:
            resolved, remarks = self._resolve(Path(scratch), ranks)
        print(*remarks, sep="\n")
        return resolved

    def _resolve(self, scratch: Path, ranks: int = 1, earlier: Path | None = None) -> tuple[Table, list[str]]:
        """The resolved case and the program's remarks. Arrays become files in `scratch`.

        `earlier` is the case of a run that is to be resumed, which keeps the defaults that it started with.
        """
        options = [f"--ranks={ranks}", *([f"--earlier={earlier}"] if earlier else [])]
        fields: Table = {}
        tables = {key: without_fields(key, value, fields) for key, value in self._tables.items()}
        settings = [(key, without_fields(key, value, fields)) for key, value in self._settings]
        tables = with_scans_saved("", tables, scratch)
        settings = [(key, with_scans_saved(last_name(key), value, scratch)) for key, value in settings]
        settings = [(key, value) for key, value in settings if value is not FIELD]
        for name, content in self._files.items():
            (scratch / name).write_bytes(content)
        path = self._path or Path("case.toml")
        if self._text is None:
            write_tables(tables, scratch / path)
        elif not self._path:
            (scratch / path).write_bytes(self._text)
        elif not path.exists() or path.read_bytes() != self._text:
            raise CaseError(f"{path} has changed since it was loaded; load it again")

        def check(*more: tuple[str, Any]) -> tuple[Table, list[str]]:
            return resolve(path, [*settings, *more], options, scratch)

        if not fields:
            return check()
        # The program first resolves a uniform start, with a harmless value standing in for each array.
        stand_ins: Table = {"molar_density": 1.0, "velocity": [0.0] * (np.ndim(fields.get("velocity", 0.0)) - 1)}
        if "temperature" in fields:
            # Only the program knows which cells are solid, so it finds the fluid's mean temperature.
            probe = save_start({"temperature": fields["temperature"]}, {"molar_density": 1.0}, scratch)
            plain, _ = check(("initial", {"file": probe}), ("fluid.model", "peng-robinson"), ("boundary", {}))
            stand_ins["temperature"] = plain["fluid"]["reference_temperature"]
        uniform, _ = check(*((f"initial.{key}", stand_ins[key]) for key in fields))
        start = uniform["initial"]
        if not isinstance(start.get("molar_density"), float):
            raise CaseError("initial: beside an array, molar_density must be a number or an array; see meniscus.fluid")
        reference = ("fluid.reference_temperature", uniform["fluid"]["reference_temperature"])
        return check(("initial.file", save_start(fields, start, scratch)), reference)


# It stands for a starting field that was taken out of the settings.
FIELD = object()


def last_name(key: str) -> str:
    return key.rpartition(".")[2]


def anchored(key: str, value: Any) -> Any:
    """A deep copy of `value`, whose paths are absolute."""
    if isinstance(value, Mapping):
        return {name: anchored(name, item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [anchored(key, item) for item in value]
    is_path = key in (*SCAN_KEYS, "file") and isinstance(value, str | Path)
    return Path(value).absolute() if is_path else copy.deepcopy(value)


def without_fields(key: str, value: Any, fields: Table) -> Any:
    """Moves the starting fields in a key's value into `fields`. A later value replaces an earlier field."""
    if key == "initial" and isinstance(value, Mapping):
        fields.clear()
        kept = {name: without_fields(f"initial.{name}", item, fields) for name, item in value.items()}
        return {name: item for name, item in kept.items() if item is not FIELD}
    table, _, name = key.partition(".")
    if table == "initial":
        replaced = {"file": START_KEYS, "pressure": ["molar_density"], "phase": ["molar_density"]}.get(name, [name])
        for earlier in replaced:
            fields.pop(earlier, None)
        if name in START_KEYS and is_field(value):
            fields[name] = value
            return FIELD
    return value


def resolve(path: Path, settings: list[tuple[str, Any]], options: list[str], folder: Path) -> tuple[Table, list[str]]:
    import tomli

    overrides = [f"--set={key}={toml_value(value)}" for key, value in settings]
    output, warnings = ask("check", *options, *overrides, "--", str(path), folder=folder)
    plan = [line[2:] for line in output.decode().splitlines() if line.startswith("# ")]
    return tomli.loads(output.decode()), warnings + plan
