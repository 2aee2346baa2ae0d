"""Pictures of a run's fields and budgets, and animations. Of a 3D run they show a slice."""

import base64
import io
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib.figure
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import ScalarFormatter
from PIL import Image

from ._folder import Snapshot, history, snapshot_paths, time_of
from ._types import Array
from ._units import SECONDS, UnitError, read_length

STYLES = {
    "molar_density": ("molar density (mol/m³)", "Blues"),
    "temperature": ("temperature (K)", "inferno"),
    "velocity": ("speed (m/s)", "viridis"),
    "pressure": ("pressure (Pa)", "cividis"),
    "chemical_potential": ("chemical potential (J/mol)", "magma"),
}
Cut = tuple[int, float | None]


class Figure(matplotlib.figure.Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


@dataclass
class Animation:
    """A GIF file, which a notebook shows."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)

    def _repr_html_(self) -> str:
        return f'<img src="data:image/gif;base64,{base64.b64encode(self.path.read_bytes()).decode()}">'


def time_unit(time: float) -> str:
    return next((unit for unit in ("s", "ms", "µs", "ns") if time >= SECONDS[unit]), "ps")


def show_time(time: float) -> str:
    return f"{time / SECONDS[time_unit(time)]:.3g} {time_unit(time)}"


def read_cut(text: str) -> Cut:
    axis, _, place = text.replace(" ", "").partition("=")
    if axis not in ("x", "y", "z"):
        raise UnitError("write an axis, or a plane such as y=2nm")
    return "xyz".index(axis), read_length(place) if place else None


class Plane:
    """A 2D snapshot, or one layer of a 3D one."""

    def __init__(self, snapshot: Snapshot, cut: Cut) -> None:
        self.time, self.axes, fields = snapshot.time, [0, 1], snapshot.fields | {"solid": snapshot.is_solid}
        if len(snapshot.lower) == 3:
            normal, place = cut
            centres = snapshot.centres(normal)
            if place is not None and not snapshot.lower[normal] <= place <= snapshot.upper[normal]:
                raise ValueError(f"the slice at {place * 1e9:g} nm lies outside the domain")
            layer = len(centres) // 2 if place is None else int(abs(centres - place).argmin())
            fields = {name: values.take(layer, axis=2 - normal) for name, values in fields.items()}
            self.axes = [axis for axis in range(3) if axis != normal]
        self.fields = fields
        (left, bottom), (right, top) = snapshot.lower[self.axes] * 1e9, snapshot.upper[self.axes] * 1e9
        self.extent = (left, right, bottom, top)
        self.centres = [snapshot.centres(axis) * 1e9 for axis in self.axes]

    def values(self, name: str) -> Array:
        values = np.linalg.norm(self.fields[name], axis=-1) if name == "velocity" else self.fields[name]
        # A solid has a temperature, unless it is adiabatic; then it keeps its first one.
        return np.ma.masked_where(self.fields["solid"] & (name != "temperature"), values)

    def draw(self, axes: Axes, name: str, scale: Normalize) -> ScalarMappable:
        colours = colormaps[STYLES[name][1]].with_extremes(bad="0.45")
        image = axes.imshow(self.values(name), origin="lower", extent=self.extent, cmap=colours, norm=scale)
        if self.fields["solid"].any() and not self.fields["solid"].all():
            axes.contour(*self.centres, self.fields["solid"], [0.5], colors="0.6", linewidths=0.7)
        if name == "velocity" and self.values(name).max() > 0:
            every = max(1, max(map(len, self.centres)) // 20)
            arrows = self.fields[name][::every, ::every]
            x, y = (centres[::every] for centres in self.centres)
            longest = float(scale.vmax or 1) / (1.5 * every * (self.centres[0][1] - self.centres[0][0]))
            axes.quiver(x, y, *(arrows[..., axis] for axis in self.axes), color="w", scale=longest, scale_units="x")
        axes.set(xlabel=f"{'xyz'[self.axes[0]]} (nm)", ylabel=f"{'xyz'[self.axes[1]]} (nm)")
        return image


def common_scale(planes: list[Plane], name: str) -> Normalize:
    return Normalize(
        min(plane.values(name).min() for plane in planes), max(plane.values(name).max() for plane in planes)
    )


def panels(plane: Plane, rows: int, columns: int, width: float) -> tuple[Figure, Array]:
    left, right, bottom, top = plane.extent
    height = width * float(np.clip((top - bottom) / (right - left), 0.3, 2.0))
    figure = Figure(figsize=(width * columns + 1.6, (height + 0.15) * rows + 0.6), layout="compressed")
    return figure, figure.subplots(rows, columns, squeeze=False)


def fields_figure(planes: list[Plane], names: list[str]) -> Figure:
    """A row for each field and a column for each time."""
    figure, grid = panels(planes[0], len(names), len(planes), 2.4)
    for row, name in zip(grid, names, strict=True):
        scale = common_scale(planes, name)
        images = [plane.draw(axes, name, scale) for axes, plane in zip(row, planes, strict=True)]
        label = STYLES[name][0].replace(" (", "\n(")
        figure.colorbar(images[0], ax=list(row), label=label, aspect=12, format=ScalarFormatter(useOffset=False))
    for axes, plane in zip(grid[0], planes, strict=True):
        axes.set_title(show_time(plane.time))
    for axes in grid.flat:
        axes.label_outer()
    return figure


def budgets_figure(folder: Path, dimensions: int) -> Figure:
    rows, depth = history(folder), "/m" if dimensions == 2 else ""
    if not len(rows["time"]):
        raise ValueError(f"the history in {folder} has no rows yet")
    unit = time_unit(rows["time"][-1])
    time, produced = rows["time"] / SECONDS[unit], rows["entropy_production"].cumsum()
    charts = {
        f"change in energy (J{depth})": {
            "kinetic": rows["kinetic_energy"] - rows["kinetic_energy"][0],
            "internal": rows["internal_energy"] - rows["internal_energy"][0],
            "put in": rows["heat_in"] + rows["work"] + rows.get("energy_in", 0),
        },
        "relative error": {
            "energy": rows["energy_error"],
            "mass": (rows["moles"] - rows.get("moles_in", 0)) / rows["moles"][0] - 1,
        },
        f"change in entropy (J/K{depth})": {"total": rows["entropy"] - rows["entropy"][0], "produced": produced},
    }
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    for axes, (label, curves) in zip(figure.subplots(1, 3), charts.items(), strict=True):
        for (name, values), style in zip(curves.items(), ["-", "--", ":"], strict=False):
            axes.plot(time, values, style, label=name)
        axes.set(xlabel=f"time ({unit})", ylabel=label)
        axes.legend()
    return figure


def picture(figure: matplotlib.figure.Figure, dpi: int) -> Image.Image:
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=dpi)
    return Image.open(buffer).convert("RGB")


def animate(planes: list[Plane], names: list[str], path: Path) -> None:
    scales, frames = {name: common_scale(planes, name) for name in names}, []
    for plane in planes:
        figure, grid = panels(plane, 1, len(names), 3.6)
        for axes, name in zip(grid[0], names, strict=True):
            figure.colorbar(plane.draw(axes, name, scales[name]), ax=axes, label=STYLES[name][0])
        figure.suptitle(show_time(plane.time))
        frames.append(picture(figure, 80))
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=150, loop=0)


def choose(paths: list[Path], times: list[float] | None) -> list[Path]:
    """The snapshots nearest to `times`, or four spread over the run."""
    stored = np.array([time_of(path) for path in paths])
    if times and max(times) > 1.001 * stored[-1]:
        print(f"warning: the last snapshot is at {show_time(stored[-1])}; bare times are seconds", file=sys.stderr)
    wanted = times or np.linspace(stored[0], stored[-1], 4)
    return [paths[index] for index in dict.fromkeys(int(abs(stored - time).argmin()) for time in wanted)]


def planes_of(folder: Path, paths: list[Path], fields: Sequence[str] | None, cut: Cut) -> tuple[list[Plane], list[str]]:
    """The slices of some snapshots, and the names of the fields to draw."""
    if not paths:
        raise ValueError(f"{folder} holds no snapshots; see output.fields_every")
    planes = [Plane(Snapshot.read(path), cut) for path in paths]
    stored = [name for name in STYLES if all(name in plane.fields for plane in planes)]
    names = [fields] if isinstance(fields, str) else list(fields or stored[:3])
    if missing := set(names) - set(stored):
        raise ValueError(f"the snapshots hold no {', '.join(missing)}, but {', '.join(stored)}; see output.fields")
    return planes, names


def plot_fields(folder: Path, fields: Sequence[str] | None, times: list[float] | None, cut: Cut) -> Figure:
    paths = snapshot_paths(folder)
    return fields_figure(*planes_of(folder, paths and choose(paths, times), fields, cut))


def animate_run(folder: Path, fields: Sequence[str] | None, cut: Cut, path: Path) -> Animation:
    animate(*planes_of(folder, snapshot_paths(folder), fields, cut), path)
    return Animation(path)
