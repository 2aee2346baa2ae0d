#!/usr/bin/env python3
"""Runs the cases of cases/, and draws the manual's pictures of them."""

import argparse
from pathlib import Path

import environment  # noqa: F401 (it finds the packages that follow)
import numpy as np
from launch import ROOT, simulate
from matplotlib.figure import Figure
from PIL import Image
from plot import Plane, budgets_figure, choose, fields_figure, picture
from results import Snapshot, broken_laws, history, snapshot_paths, summary
from units import read_time

DENSITY, TEMPERATURE, VELOCITY = "molar_density", "temperature", "velocity"
# The fields of each picture, and its times unless they are evenly spread.
VIEWS = {
    "droplet": ([DENSITY, TEMPERATURE, VELOCITY], "0 15ps 45ps 150ps"),
    "bubble": ([DENSITY, TEMPERATURE, VELOCITY], "2ns 24ns 34ns 40ns"),
    "spinodal": ([DENSITY], "30ps 90ps 240ps 600ps"),
    "merging_drops": ([DENSITY], "0 150ps 400ps 1ns"),
    "evaporating_drop": ([DENSITY, TEMPERATURE], ""),
    "nucleation": ([DENSITY, TEMPERATURE], ""),
    "sessile_drop": ([DENSITY], "0 0.4ns 1.2ns 8ns"),
    "slit_condensation": ([DENSITY], "0 80ns 140ns 400ns"),
    "sorption_loop": ([DENSITY], ""),
    "permeability": ([VELOCITY, "pressure"], "1us"),
    "imbibition": ([DENSITY], "0 4ns 16ns"),
    "pore_evaporation": ([DENSITY, TEMPERATURE], "0 7ns 20ns"),
    "flow_boiling": ([DENSITY, TEMPERATURE], "0.9ns 3ns 6ns"),
    "cavity_boiling": ([DENSITY, TEMPERATURE], ""),
    "grain_pack": ([DENSITY, VELOCITY], ""),
    "cube": ([DENSITY], "0 18ps 54ps 180ps"),
    "thread": ([DENSITY], "0 1.1ns 1.65ns 2.2ns"),
    "sphere_pack": ([DENSITY], ""),
}


def draw_grains(path: Path) -> None:
    """Black discs that keep apart on a torus, at eight pixels to the nanometre."""
    generator, size = np.random.default_rng(3), np.array([512, 384])
    pixels, is_solid = np.dstack(np.meshgrid(*map(np.arange, size))), np.zeros(size[::-1], bool)
    for radius in np.linspace(68, 30, 400):
        distance = np.linalg.norm((pixels - generator.random(2) * size + size / 2) % size - size / 2, axis=-1)
        if not is_solid[distance < radius + 36].any():
            is_solid |= distance < radius
    Image.fromarray(~is_solid).save(path, optimize=True)


def loop_figure(folder: Path) -> Figure:
    rows, figure = history(folder), Figure(figsize=(5, 3.2), layout="constrained")
    axes, is_rising = figure.add_subplot(xlabel="pressure (bar)", ylabel="content (mol/m)"), rows["time"] <= 1e-5
    for label, chosen in {"rising": is_rising & (rows["time"] > 1e-7), "falling": ~is_rising}.items():
        axes.plot(rows["outside_pressure"][chosen] / 1e5, rows["moles"][chosen], label=label)
    axes.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(VIEWS), help="default: all cases")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "out", help="where the runs go")
    arguments = parser.parse_args()
    figures = ROOT / "docs" / "figures"
    for name in arguments.names:
        if name == "grain_pack":
            draw_grains(ROOT / "cases" / "grain_pack.png")
        folder = simulate(ROOT / "cases" / f"{name}.toml", arguments.output / name, ranks=arguments.ranks)
        fields, times = VIEWS[name]
        paths = choose(snapshot_paths(folder), [read_time(time) for time in times.split()])
        planes = [Plane(Snapshot.read(path), (2, 0.0)) for path in paths]
        picture(fields_figure(planes, fields), 85).save(figures / f"{name}.png", optimize=True)
        if name == "sorption_loop":
            picture(loop_figure(folder), 85).save(figures / f"{name}.png", optimize=True)
        if name == "droplet":
            picture(budgets_figure(folder, 2), 85).save(figures / "budgets.png", optimize=True)
        ran = summary(folder)
        print(f"{name}: {ran['steps']} steps in {ran['wall_seconds']:.0f} s", *broken_laws(folder), flush=True)


if __name__ == "__main__":
    main()
