"""Contact angles and the pressure under a meniscus, for n-butane at 345 K on cells of 0.5 nm."""

import numpy as np
from meniscus._contact_angle import measure
from results import last_snapshot

from .study import NM, PS, Runner, Study, box, fluid, two_phases, walls
from .theory import Theory

SPACING, TEMPERATURE = 0.5 * NM, 345.0
FLUID = fluid(viscosity=1e-5, conductivity=10)


def contact_angles(runner: Runner) -> Study:
    study = Study(
        "Contact angles",
        "Drops of n-butane at 345 K start at 90° and settle, on cells of 0.5 nm. `scripts/contact_angle.py` measures "
        "them. The cylinder, 10 nm in radius, is a staircase of solid cells.",
        "angle asked for (degrees)",
        "angle measured (degrees)",
    )
    radius = 10 * NM
    cylinder = {"shape": "ball", "center": [0, 0], "radius": radius}
    series: list[tuple[str, list[int], list[int], float]] = [
        ("wall", [60] if runner.is_quick else [30, 60, 120, 150], [80, 44], 3),
        ("cylinder", [120] if runner.is_quick else [60, 120], [40, 60], 5),
        ("adsorbing wall", [45] if runner.is_quick else [30, 45, 70], [80, 44], 3),
        ("wall in 3D", [] if runner.is_quick else [60, 120], [32, 28, 32], 5),
    ]
    for name, angles, cells, limit in series:
        found, dimensions = [], len(cells)
        for angle in angles:
            case = runner.until_rest(PS, 1500 if runner.is_quick or dimensions == 3 else 6000) | {
                "fluid": FLUID,
                "domain": box(cells, SPACING),
            }
            case["boundary"] = walls(dimensions, TEMPERATURE)
            if name == "cylinder":
                case["solid"] = [cylinder | {"contact_angle": angle}]
                case["initial"] = two_phases(TEMPERATURE, "liquid", center=[0, np.hypot(radius, 7 * NM)], radius=7 * NM)
            else:
                case["boundary"]["y_lower"] = {"contact_angle": angle, "temperature": TEMPERATURE}
                case["boundary"]["y_lower"]["wetting"] = "adsorbing" if "adsorbing" in name else "neutral"
                case["initial"] = two_phases(
                    TEMPERATURE, "liquid", center=[0] * dimensions, radius=(14 - 2 * dimensions) * NM
                )
            shot = last_snapshot(runner.run(f"{name.replace(' ', '_')}_{angle}", case))
            found.append(measure(shot, [0, 0, radius] if name == "cylinder" else "y_lower"))
            study.absolute(f"{name} (degrees)", found[-1], angle, limit)
        study.draw(name, angles, found, angles)
    return study


def slit(runner: Runner) -> Study:
    study = Study(
        "A meniscus in a slit",
        "Half of a slit 16 nm wide holds liquid at one end. Theory is Δp = 2σ cos θ / H, with the angle asked for.",
        "contact angle (degrees)",
        "vapour less liquid pressure (MPa)",
    )
    width, tension, points = 16 * NM, Theory("n-butane").tension(TEMPERATURE), []
    for angle in [60] if runner.is_quick else [30, 60, 120, 150]:
        case = runner.until_rest(PS, 3000) | {
            "fluid": FLUID,
            "domain": box([80, 16], SPACING),
            "initial": two_phases(TEMPERATURE, "liquid", lower=[-width, -width], upper=[20 * NM, width]),
            "boundary": walls(2, TEMPERATURE),
        }
        case["boundary"]["y_upper"]["contact_angle"] = angle
        pressure = last_snapshot(runner.run(f"slit_{angle}", case))["pressure"][0]
        jump, expected = pressure[-1] - pressure[0], 2 * tension * np.cos(np.radians(angle)) / width
        study.relative(f"Δp at {angle}° (Pa)", jump, expected, 0.05)
        points.append([angle, jump / 1e6, expected / 1e6])
    study.draw("slit", *np.transpose(points))
    return study
