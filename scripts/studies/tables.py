"""`meniscus fluid` against tables from independent libraries."""

import csv
from pathlib import Path

import launch
import numpy as np

from .study import Lab, Study
from .theory import R


def residuals(name: str, t: float, n: float, state: dict[str, float]) -> dict[str, float]:
    """Against the ideal gas, which is the same fluid when it is very thin."""
    thin = 1e-10
    ideal, compression = launch.properties(name, t, thin), R * np.log(n / thin)
    return {
        "residual_energy": state["internal_energy"] - ideal["internal_energy"],
        "residual_entropy": state["entropy"] - ideal["entropy"] + compression,
        "residual_potential": state["chemical_potential"] - ideal["chemical_potential"] - t * compression,
    }


def properties(lab: Lab) -> Study:
    study = Study(
        "Fluid properties",
        "`meniscus fluid` for the 14 fluids, against tables made with thermo 0.6.1 (states and saturation) and with "
        "teqp 0.23.2 and scipy (gradient theory). Each row is the largest relative difference in its column.",
        "T / T_c",
        "largest relative difference",
        ("linear", "log"),
    )
    for table, limit in [("states", 1e-9), ("saturation", 1e-9), ("tension", 1e-6)]:
        lines = (Path(__file__).parent / "reference" / f"{table}.csv").read_text().splitlines()[1:]
        reduced, errors = [], []
        for row in list(csv.DictReader(lines))[:: 3 if lab.is_quick else 1]:
            name, t, n = row.pop("fluid"), float(row.pop("temperature")), float(row.pop("molar_density", 0))
            found = launch.properties(name, t, n or None)
            found |= residuals(name, t, n, found) if n else {}
            reduced.append(t / found["critical_temperature"])
            errors.append([abs(found[key] / float(value) - 1) for key, value in row.items()])
        for key, worst in zip(row, np.max(errors, axis=0), strict=True):
            study.absolute(key.replace("_", " "), worst, 0, limit)
        study.draw(table, reduced, np.max(errors, axis=1))
    return study
