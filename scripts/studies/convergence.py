"""How the error falls with the cell size, the time step and the accuracy asked for."""

import numpy as np
from launch import ROOT, Case, simulate
from results import Array, history, last_snapshot, summary

from .study import NM, PS, Lab, Study, box, fixed_steps, fluid, two_phases


def smooth_drop(cells: int, steps: int, order: int = 1) -> Case:
    initial = two_phases(345.0, "liquid", center=[0, 0], radius=4 * NM, width=1.2 * NM)
    domain = box([cells] * 2, 10 * NM / cells)
    case = {
        "fluid": fluid(),
        "domain": domain,
        "initial": initial,
        "boundary": {"x_lower": {"slip": True}, "y_lower": {"slip": True}},
    }
    return case | fixed_steps(2 * PS / steps, steps, tolerance=1e-8, order=order)


def distance(coarse: Array, fine: Array) -> float:
    """The rms difference, with the finer field averaged onto the coarser grid."""
    cells, ratio = len(coarse), len(fine) // len(coarse)
    return float(np.sqrt(np.mean((fine.reshape(cells, ratio, cells, ratio).mean(axis=(1, 3)) - coarse) ** 2)))


def orders(lab: Lab) -> Study:
    study = Study(
        "Orders of convergence",
        "A smooth drop sharpens for 2 ps, with centred advection. The order comes from the differences between the "
        "last three of a series of runs, each with half the spacing or step of the one before.",
        "refinement",
        "rms difference in density (mol/m³)",
        ("log", "log"),
    )
    factors = [1, 2, 4] if lab.is_quick else [1, 2, 4, 8]
    series = {
        "space": (2, [smooth_drop(32 * factor, 10) for factor in factors]),
        "time, order = 1": (1, [smooth_drop(32, 40 * factor) for factor in factors]),
        "time, order = 2": (2, [smooth_drop(32, 80 * factor, order=2) for factor in factors]),
    }
    for number, (name, (order, cases)) in enumerate(series.items()):
        shots = [last_snapshot(lab.run(f"order_{number}_{level}", case)) for level, case in enumerate(cases)]
        for field in ("temperature", "molar_density"):
            gaps = [distance(coarse[field], fine[field]) for coarse, fine in zip(shots, shots[1:], strict=False)]
            study.absolute(f"{name}: {field.replace('_', ' ')}", np.log2(gaps[-2] / gaps[-1]), order, 0.2)
        study.draw(name, factors[:-1], gaps, gaps[-1] * (factors[-2] / np.array(factors[:-1])) ** order)
    return study


def work_precision(lab: Lab) -> Study:
    study = Study(
        "Work and precision",
        "The kinetic energy of `cases/droplet.toml` at 30 ps, with centred advection. The limit is extrapolated from "
        "second-order runs of 1,600 and 3,200 steps. The times are those of stepping, on one core.",
        "wall time (s)",
        "relative error",
        ("log", "log"),
    )

    def run(*sets: str) -> tuple[float, float]:
        common = ["solver.advection=centred", "time.end=30 ps", "output.fields_every=0"]
        folder = simulate(ROOT / "cases" / "droplet.toml", lab.folder / "work", sets=[*common, *sets])
        seconds = summary(folder)["phase_seconds"]
        return sum(seconds.values()) - seconds["output"], history(folder)["kinetic_energy"][-1]

    # An independent program's runs, down to a 64th of the paper's step, point to this.
    limit, accuracies = 1.480e-13, [1e-1, 1e-2, 1e-3]
    if not lab.is_quick:
        coarse, fine = (
            run(f"time.step={30 * PS / steps}", "time.order=2", "solver.tolerance=1e-8")[1] for steps in (1600, 3200)
        )
        study.relative("the limit, against an independent program's (J/m)", fine + (fine - coarse) / 3, limit, 1e-3)
        limit, accuracies = fine + (fine - coarse) / 3, [*accuracies, 1e-4]
        fixed = np.array([run(f"time.step={30 * PS / steps}") for steps in (100, 400, 1600, 3600, 12800)])
        study.draw("fixed steps, order 1", fixed[:, 0], abs(fixed[:, 1] / limit - 1))
    adaptive = np.array([run("time.adaptive=true", f"time.accuracy={accuracy}") for accuracy in accuracies])
    errors = abs(adaptive[:, 1] / limit - 1)
    study.relative("at the default accuracy of 0.01 (J/m)", adaptive[1, 1], limit, 0.01)
    study.absolute(
        "largest ratio of an error to that at ten times the accuracy", (errors[1:] / errors[:-1]).max(), 0, 1
    )
    study.draw("adaptive, accuracy 0.1 and tighter by tens", adaptive[:, 0], errors)
    return study
