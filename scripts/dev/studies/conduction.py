"""Steady transport of heat and momentum across a channel of dense methane."""

import numpy as np
from launch import Case, properties
from results import history, last_snapshot

from .study import NM, PS, Runner, Study, box, fluid

WIDTH, CELLS, DENSITY, COLD, HOT = 10 * NM, 40, 10_000.0, 250.0, 300.0


def channel(runner: Runner, conductivity: float | Case = 0.1, steps: int = 3000) -> Case:
    return runner.duration(2 * PS, steps, tolerance=1e-5) | {
        "fluid": fluid("methane", 2e-5, conductivity),
        "domain": box([2, CELLS], WIDTH / CELLS, periodic="x"),
        "initial": {"molar_density": DENSITY, "temperature": COLD},
        "boundary": {"y_lower": {"temperature": COLD}, "y_upper": {"temperature": HOT}},
    }


def conduction(runner: Runner) -> Study:
    study = Study(
        "Steady conduction",
        "Dense methane lies between walls 10 nm apart. Where the conductivity triples from 250 to 300 K, theory is "
        "Kirchhoff's transform. The two-layer wall is a conducting solid under the fluid.",
        "y (nm)",
        "temperature (K)",
    )
    s, rise = (np.arange(CELLS) + 0.5) / CELLS, HOT - COLD
    fed = channel(runner)
    fed["boundary"]["y_upper"] = {"heat_flux": 3e8}
    table = {"molar_density": [1.0, 3e4], "temperature": [COLD, HOT], "values": [[0.1, 0.3], [0.1, 0.3]]}
    slab = {"shape": "box", "lower": [0, 0], "upper": [WIDTH, WIDTH / 2]}
    layered = channel(runner) | {"solid": [slab | {"thermal_conductivity": 0.4, "volumetric_heat_capacity": 1e6}]}
    cases = {
        "held walls": (channel(runner), COLD + rise * s, 0.1 * rise / WIDTH, 1e-6),
        "given flux": (fed, COLD + 3e8 * WIDTH / 0.1 * s, 3e8, 1e-6),
        "varying conductivity": (
            channel(runner, table),
            COLD + rise * (np.sqrt(1 + 8 * s) - 1) / 2,
            0.2 * rise / WIDTH,
            1e-3,
        ),
        "two layers": (layered, COLD + rise * np.interp(s, [0, 0.5, 1], [0, 0.2, 1]), 0.16 * rise / WIDTH, 1e-6),
    }
    for name, (case, expected, flux, limit) in cases.items():
        folder = runner.run(name.replace(" ", "_"), case)
        found, outflow = last_snapshot(folder)["temperature"][:, 0], -history(folder)["heat_flow_y_lower"][-1]
        study.absolute(f"{name}: largest error, over 50 K", abs(found - expected).max() / rise, 0, limit)
        study.relative(f"{name}: flux at the cold wall (W/m²)", outflow / (2 * WIDTH / CELLS), flux, limit)
        study.draw(name, s * WIDTH / NM, found, expected)
    return study


def poiseuille(runner: Runner) -> Study:
    study = Study(
        "A driven channel", "A body force drives the same methane along the walls.", "y (nm)", "velocity (m/s)"
    )
    acceleration, case = 1e10, channel(runner, steps=1000)
    case["boundary"]["y_upper"]["temperature"] = COLD
    folder = runner.run("poiseuille", case | {"forcing": {"acceleration": [acceleration, 0]}})
    shot, rows = last_snapshot(folder), history(folder)
    y, found = shot.centres(1), shot["velocity"][:, 0, 0]
    expected = DENSITY * properties("methane")["molar_mass"] * acceleration * y * (WIDTH - y) / (2 * 2e-5)
    study.absolute("largest error, over the peak speed", abs(found - expected).max() / expected.max(), 0, 0.01)
    heat, work = (rows[column][-1] - np.interp(1e-9, rows["time"], rows[column]) for column in ("heat_in", "work"))
    study.relative("heat let out in the last nanosecond, against the work (J/m)", -heat, work, 0.01)
    study.draw("40 cells", y / NM, found, expected)
    return study
