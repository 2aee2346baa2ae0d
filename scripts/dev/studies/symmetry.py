"""Changes of viewpoint, which must change nothing."""

from collections.abc import Callable

import numpy as np
from launch import Case
from results import Array, snapshots

from .study import NM, PS, Runner, Study, fluid, two_phases


def lopsided(
    runner: Runner, view: Callable[[float, float], list[float]], hot: str, fed: str, **constants: float
) -> Case:
    """A moving drop off centre, on oblong cells, between unlike walls."""
    initial = two_phases(345.0, "liquid", center=view(1.1 * NM, -2.3 * NM), radius=3 * NM, velocity=view(7.0, 3.0))
    corner, cells = np.abs(view(8 * NM, 6 * NM)), [abs(int(count)) for count in view(36, 24)]
    case: Case = runner.fixed_steps(0.3 * PS, 20, snapshots=10, tolerance=1e-11) | {
        "fluid": fluid() | constants,
        "domain": {"lower": list(-corner), "upper": list(corner), "cells": cells},
        "initial": initial,
        "boundary": {hot: {"temperature": 360.0, "contact_angle": 60}, fed: {"heat_flux": -2e8, "slip": True}},
    }
    if runner.scheme == "split":
        case["solver"]["advection"] = "upwind"
    return case


def symmetry(runner: Runner) -> Study:
    study = Study(
        "Symmetries",
        "A lopsided case is mirrored, transposed, and given other zeros of energy and entropy. Each row is the largest "
        "difference in density, temperature or velocity, over that field's largest value.",
        "step",
        "difference",
        ("linear", "log"),
    )

    def run(name: str, case: Case) -> list[Array]:
        shots = snapshots(runner.run(name.replace(" ", "_"), case))
        return [np.dstack([s["molar_density"], s["temperature"], s["velocity"][..., :2]]) for s in shots[1:]]

    def plain(**constants: float) -> Case:
        return lopsided(runner, lambda x, y: [x, y], "y_lower", "x_upper", **constants)

    views: dict[str, tuple[Case, Callable[[Array], Array]]] = {
        "mirrored in x": (
            lopsided(runner, lambda x, y: [-x, y], "y_lower", "x_lower"),
            lambda f: f[:, ::-1] * [1, 1, -1, 1],
        ),
        "mirrored in y": (
            lopsided(runner, lambda x, y: [x, -y], "y_upper", "x_upper"),
            lambda f: f[::-1] * [1, 1, 1, -1],
        ),
        "transposed": (
            lopsided(runner, lambda x, y: [y, x], "x_lower", "y_upper"),
            lambda f: f.swapaxes(0, 1)[..., [0, 1, 3, 2]],
        ),
        "energy shifted": (plain(reference_energy=5e4), lambda f: f),
        "entropy shifted": (plain(reference_entropy=200.0), lambda f: f),
    }
    original = np.array(run("original", plain()))
    for name, (case, back) in views.items():
        seen = np.array([back(fields) for fields in run(name, case)])
        gaps = (abs(seen - original) / abs(original).max(axis=(0, 1, 2))).max(axis=(1, 2, 3))
        study.absolute(name, gaps.max(), 0, 1e-8)
        study.draw(name, 2 + 2 * np.arange(len(gaps)), gaps)
    return study
