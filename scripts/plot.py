#!/usr/bin/env python3
"""Draws a run's fields at chosen times and its budgets, or an animation. Of a 3D run it draws a slice."""

import argparse
import io
import sys
from pathlib import Path

import environment  # noqa: F401 (it finds the packages that follow)
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image
from results import Array, Snapshot, history, snapshot_paths, time_of
from units import SECONDS, read_length, read_time

STYLES = {
    "molar_density": ("molar density (mol/m³)", "Blues"),
    "temperature": ("temperature (K)", "inferno"),
    "velocity": ("speed (m/s)", "viridis"),
    "pressure": ("pressure (Pa)", "cividis"),
    "chemical_potential": ("chemical potential (J/mol)", "magma"),
}
Cut = tuple[int, float | None]


def time_unit(time: float) -> str:
    return next((unit for unit in ("s", "ms", "µs", "ns") if time >= SECONDS[unit]), "ps")


def show_time(time: float) -> str:
    return f"{time / SECONDS[time_unit(time)]:.3g} {time_unit(time)}"


def read_cut(text: str) -> Cut:
    axis, _, place = text.partition("=")
    if axis not in ("x", "y", "z"):
        raise argparse.ArgumentTypeError("write an axis, or a plane such as y=2nm")
    return "xyz".index(axis), read_length(place) if place else None


class Plane:
    """A 2D snapshot, or one layer of a 3D one."""

    def __init__(self, snapshot: Snapshot, cut: Cut) -> None:
        self.time, self.axes, fields = snapshot.time, [0, 1], snapshot.fields | {"solid": snapshot.is_solid}
        if len(snapshot.lower) == 3:
            normal, place = cut
            centres = snapshot.centres(normal)
            if place is not None and not snapshot.lower[normal] <= place <= snapshot.upper[normal]:
                sys.exit(f"the slice at {place * 1e9:g} nm lies outside the domain")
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
            longest = self.values(name).max() / (1.5 * every * (self.centres[0][1] - self.centres[0][0]))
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
        figure.colorbar(images[0], ax=list(row), label=STYLES[name][0].replace(" (", "\n("), aspect=12)
    for axes, plane in zip(grid[0], planes, strict=True):
        axes.set_title(show_time(plane.time))
    for axes in grid.flat:
        axes.label_outer()
    return figure


def budgets_figure(folder: Path, dimensions: int) -> Figure:
    rows, depth = history(folder), "/m" if dimensions == 2 else ""
    unit = time_unit(rows["time"][-1])
    time, produced = rows["time"] / SECONDS[unit], rows["entropy_production"].cumsum()
    charts = {
        f"change in energy (J{depth})": {
            "kinetic": rows["kinetic_energy"] - rows["kinetic_energy"][0],
            "internal": rows["internal_energy"] - rows["internal_energy"][0],
            "heat and work put in": rows["heat_in"] + rows["work"],
        },
        "relative error": {"energy": rows["energy_error"], "mass": rows["moles"] / rows["moles"][0] - 1},
        f"change in entropy (J/K{depth})": {"total": rows["entropy"] - rows["entropy"][0], "produced": produced},
    }
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    for axes, (label, curves) in zip(figure.subplots(1, 3), charts.items(), strict=True):
        for (name, values), style in zip(curves.items(), ["-", "--", ":"], strict=False):
            axes.plot(time, values, style, label=name)
        axes.set(xlabel=f"time ({unit})", ylabel=label)
        axes.legend()
    return figure


def picture(figure: Figure, dpi: int) -> Image.Image:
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a run's output folder")
    parser.add_argument(
        "--times", type=read_time, nargs="+", help="such as 0 30ps 1e-9; the nearest snapshots are drawn"
    )
    parser.add_argument("--fields", nargs="+", choices=STYLES, help="default: density, temperature and velocity")
    parser.add_argument("--slice", type=read_cut, default="z", help="in 3D: an axis, or a plane such as y=2nm")
    parser.add_argument("--animate", action="store_true", help="also make animation.gif of all snapshots")
    parser.add_argument("-o", "--output", type=Path, help="the folder for the pictures; default: the run's")
    arguments = parser.parse_args()
    folder, target = arguments.folder, arguments.output or arguments.folder
    if not (folder / "history.csv").exists():
        parser.error(f"{folder} holds no history.csv, so it is not a run's output folder")
    target.mkdir(parents=True, exist_ok=True)

    written = [target / "budgets.png"]
    budgets_figure(folder, 3 if "heat_flow_z_lower" in history(folder) else 2).savefig(written[0], dpi=120)
    if paths := snapshot_paths(folder):
        planes = [Plane(Snapshot.read(path), arguments.slice) for path in choose(paths, arguments.times)]
        stored = [name for name in STYLES if all(name in plane.fields for plane in planes)]
        names = arguments.fields or stored[:3]
        if missing := set(names) - set(stored):
            sys.exit(f"the snapshots hold no {', '.join(missing)}; see output.fields")
        written.append(target / "fields.png")
        fields_figure(planes, names).savefig(written[-1], dpi=120)
        if arguments.animate:
            written.append(target / "animation.gif")
            animate([Plane(Snapshot.read(path), arguments.slice) for path in paths], names, written[-1])
    print("wrote", ", ".join(map(str, written)))


if __name__ == "__main__":
    main()
