"""Interfaces that move, with the coupled scheme. Each study refines both the cells and the steps."""

from pathlib import Path

import numpy as np
from launch import ROOT, Case, properties, resolve
from results import Snapshot, history, last_snapshot, summary

from .study import NM, PS, Runner, Study, box, by_phase, fluid, two_phases


def until(end: float, accuracy: float) -> Case:
    return {"time": {"end": end, "accuracy": accuracy}, "output": {"fields_every": 10**9}}


def mean_velocity(runner: Runner, name: str, case: Case, axis: str) -> float:
    rows = history(runner.run(name, case))
    return float(rows[f"momentum_{axis}"][-1] / rows["moles"][-1] / properties("n-butane")["molar_mass"])


def centroid(shot: Snapshot, axis: int, phase: str) -> float:
    """In nm. A cell counts as liquid from 6,000 mol/m³ up, and as vapour from 3,000 down."""
    liquid = np.clip(shot["molar_density"] / 3000 - 1, 0, 1)
    weights = (liquid if phase == "liquid" else 1 - liquid).sum(axis=axis)
    return float(np.average(shot.centres(axis), weights=weights) / NM)


def coasting_drop(runner: Runner) -> Study:
    study = Study(
        "A coasting drop",
        "A drop of radius 5 nm and its vapour start at 5 m/s in a periodic box. No force acts, so they should keep "
        "that speed. What they lose in 300 ps is the grid's drag: the interface is 1.7 nm thick.",
        "cell size (nm)",
        "speed lost (m/s)",
        ("log", "log"),
    )
    initial = two_phases(345.0, "liquid", center=[10 * NM] * 2, radius=5 * NM, width=0.8 * NM) | {"velocity": [5, 0]}

    def speed(cells: int, accuracy: float) -> float:
        case = {"fluid": fluid(), "domain": box([cells] * 2, 20 * NM / cells, "xy"), "initial": initial}
        return mean_velocity(runner, f"coast_{cells}_{accuracy}", case | until(300 * PS, accuracy), "x")

    limits = {40: 0.2, 80: 0.02} if runner.is_quick else {40: 0.2, 60: 0.04, 80: 0.02, 160: 0.002}
    speeds = {cells: speed(cells, 2e-3) for cells in limits}
    for cells, limit in limits.items():
        study.relative(f"{20 / cells:.3g} nm cells, accuracy 0.002 (m/s)", speeds[cells], 5, limit)
    for accuracy in [2e-4] if runner.is_quick else [2e-2, 2e-4]:
        study.relative(f"0.25 nm cells, accuracy {accuracy} (m/s)", speed(80, accuracy), 5, 0.02)
    study.draw("accuracy 0.002", [20 / cells for cells in speeds], [abs(5 - found) for found in speeds.values()])
    return study


def falling_drop(runner: Runner) -> Study:
    study = Study(
        "A falling drop",
        "A drop of radius 3 nm and its vapour fall freely in a periodic box for 20 ps. Their speed should be g t.",
        "cell size (nm)",
        "speed lost (m/s)",
        ("log", "log"),
    )
    initial = two_phases(345.0, "liquid", center=[6 * NM] * 2, radius=3 * NM)
    losses = {}
    for cells, accuracy in [(24, 2e-2), (24, 2e-4), (24, 2e-3), (48, 2e-3), (96, 2e-3)][: 4 if runner.is_quick else 5]:
        case = {"fluid": fluid(), "domain": box([cells] * 2, 12 * NM / cells, "xy"), "initial": initial}
        case |= until(20 * PS, accuracy) | {"forcing": {"acceleration": [0, -1e12]}}
        found = -mean_velocity(runner, f"fall_{cells}_{accuracy}", case, "y")
        study.relative(f"{12 / cells} nm cells, accuracy {accuracy} (m/s)", found, 20, 0.01 * (24 / cells) ** 2)
        losses[12 / cells] = abs(20 - found)
    study.draw("accuracy 0.002", list(losses), list(losses.values()))
    return study


def slug(across: int) -> Case:
    return {
        "fluid": by_phase(),
        "domain": box([4 * across, across], 12 * NM / across, "x"),
        "initial": two_phases(345.0, "liquid", lower=[16 * NM, -1e-6], upper=[32 * NM, 1e-6], width=0.6 * NM),
        "boundary": {wall: {"temperature": 345.0} for wall in ("y_lower", "y_upper")},
        "forcing": {"acceleration": [1e11, 0]},
    }


def slug_travel(folder: Path) -> float:
    return centroid(last_snapshot(folder), 0, "liquid") - 24


def driven_slug(runner: Runner) -> Study:
    study = Study(
        "A driven slug",
        "A body force of 1e11 m/s² drives a slug of liquid along a channel 12 nm wide for 2 ns. Each row is how far "
        "its centroid moves. The expected values come from an independent program of the same scheme with direct "
        "solves, whose two grids point to about 8.52 nm on finer ones.",
        "cell size (nm)",
        "distance (nm)",
    )
    runs = [(24, 2e-2, 8.38), (24, 2e-4, 8.38), (24, 2e-3, 8.38), (48, 2e-3, 8.48), (96, 2e-3, 8.52)]
    distances = {}
    for across, accuracy, expected in runs[2:4] if runner.is_quick else runs:
        found = slug_travel(runner.run(f"slug_{across}_{accuracy}", slug(across) | until(2000 * PS, accuracy)))
        study.relative(f"{12 / across} nm cells, accuracy {accuracy} (nm)", found, expected, 0.01)
        distances[12 / across] = found
    study.draw("accuracy 0.002", list(distances), list(distances.values()))
    return study


def paper_examples(runner: Runner) -> Study:
    study = Study(
        "The paper's examples in long steps",
        "The bubble's expected centroids come from the independent programs of both schemes. The droplet is in a "
        "closed box, so it must come to rest. Only `time.end` is given.",
        "time (s)",
        "step (s)",
        ("log", "log"),
    )

    def example(name: str, end: float) -> Case:
        case = resolve(ROOT / "cases" / f"{name}.toml")
        return case | {"time": {"end": end}, "solver": {}, "output": {}}

    for end, expected in [(20, -2.75), (40, -7.5)]:
        bubble = runner.run(f"bubble_{end}", example("bubble", end * 1e-9))
        found = centroid(last_snapshot(bubble), 1, "vapour")
        study.absolute(f"the bubble's centroid at {end} ns (nm)", found, expected, 0.05)
    droplet = runner.run("droplet", example("droplet", 1e-6))
    study.absolute("the droplet's steps to 1 µs", summary(droplet)["steps"], 0, 399)
    study.absolute("its largest speed then (m/s)", history(droplet)["max_speed"][-1], 0, 1e-6)
    for name, folder in {"bubble": bubble, "droplet": droplet}.items():
        study.draw(name, history(folder)["time"][1:], history(folder)["dt"][1:])
    return study
