"""Reads a run's output folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass
class Snapshot:
    """Fields are indexed [y, x] or [z, y, x]; `lower` and `upper` run x, y, z."""

    step: int
    time: float
    lower: Array
    upper: Array
    fields: dict[str, Array]

    @staticmethod
    def read(path: Path) -> "Snapshot":
        with h5py.File(path, "r") as file:
            fields = {name: file[name][...] for name in file if not name.endswith("_nodes")}
            about = file.attrs
            return Snapshot(int(about["step"]), float(about["time"]), about["lower"], about["upper"], fields)

    def __getitem__(self, name: str) -> Array:
        return self.fields[name]

    @property
    def shape(self) -> tuple[int, ...]:
        return next(iter(self.fields.values())).shape[: len(self.lower)]

    @property
    def spacing(self) -> Array:
        return (self.upper - self.lower) / self.shape[::-1]

    @property
    def is_solid(self) -> Array:
        return self.fields.get("solid", np.zeros(self.shape)) > 0

    def centres(self, axis: int) -> Array:
        return self.lower[axis] + (np.arange(self.shape[::-1][axis]) + 0.5) * self.spacing[axis]


def snapshot_paths(folder: Path) -> list[Path]:
    """In order. The run's start file may lie among them, and is left out."""
    cases = [path for name in ("case.resolved.toml", "case.toml") if (path := Path(folder) / name).exists()]
    case = cases[0].read_text(encoding="utf-8", errors="replace") if cases else ""
    own = [path for path in Path(folder).glob("fields/step_*.h5") if str(path.resolve()) not in case]
    return sorted(own, key=lambda path: int(path.stem.removeprefix("step_")))


def snapshots(folder: Path) -> list[Snapshot]:
    return [Snapshot.read(path) for path in snapshot_paths(folder)]


def last_snapshot(folder: Path) -> Snapshot:
    return Snapshot.read(snapshot_paths(folder)[-1])


def time_of(path: Path) -> float:
    with h5py.File(path, "r") as file:
        return float(file.attrs["time"])


def history(folder: Path) -> dict[str, Array]:
    """The columns by name. A live run's last line may be unfinished, and is left out."""
    header, *rows = (Path(folder) / "history.csv").read_text().split("\n")[:-1]
    return dict(zip(header.split(","), np.loadtxt(rows, delimiter=",", ndmin=2).T, strict=True))


def summary(folder: Path) -> dict[str, Any]:
    return json.loads((Path(folder) / "summary.json").read_text(encoding="utf-8"))


def broken_laws(folder: Path) -> list[str]:
    """What the history shows beyond round-off: lost mass, lost energy, or a fall in entropy."""
    rows = history(folder)
    scale = abs(rows["entropy"]) + 8.314 * rows["moles"] + abs(rows["internal_energy"]) / rows["max_temperature"]
    worst = {
        "mass": (abs(rows["moles"] - rows["moles"][0] - rows.get("moles_in", 0)).max() / rows["moles"].max(), 1e-12),
        "energy": (abs(rows["energy_error"]).max(), 1e-11),
        "entropy": ((-rows["entropy_production"] / scale).max(), 1e-14),
    }
    return [f"{law} is off by {error:.1e}" for law, (error, limit) in worst.items() if not error <= limit]


def differences(folder: Path, other: Path) -> list[str]:
    """Where two runs' histories, snapshots and indexes are not the same bit for bit."""

    def contents(run: Path) -> dict[str, bytes]:
        texts = {name: (run / name).read_bytes() for name in ("history.csv", "fields.xdmf")}
        listing = {"fields": " ".join(sorted(path.name for path in (run / "fields").iterdir())).encode()}
        fields = {f"{name} at {shot.step}": shot[name].tobytes() for shot in snapshots(run) for name in shot.fields}
        return texts | listing | fields

    first, second = contents(folder), contents(other)
    return [name for name in first | second if first.get(name) != second.get(name)]
