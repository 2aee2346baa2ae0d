"""Interfaces at rest, and one that cannot rest. A low viscosity and a high conductivity only hasten the approach."""

import numpy as np
from launch import Case, properties
from results import Snapshot, history, last_snapshot, snapshots

from .study import NM, PS, Runner, Study, box, fluid, two_phases, walls
from .theory import Theory


def layer(cells: int, length: float, temperature: float) -> Case:
    """Liquid in the left half, and both walls held."""
    return {
        "fluid": fluid(viscosity=5e-6, conductivity=10),
        "domain": box([cells, 2], length / cells, periodic="y"),
        "initial": two_phases(temperature, "liquid", lower=[-length, -length], upper=[length / 2, length]),
        "boundary": {wall: {"temperature": temperature} for wall in ("x_lower", "x_upper")},
    }


def flat_interface(runner: Runner) -> Study:
    study = Study(
        "A flat interface",
        "n-Butane at 345 K relaxes from a tanh twice too wide. The tension is the integral of c (dn/dx)².",
        "depth (nm)",
        "molar density (mol/m³)",
    )
    theory, temperature, errors = Theory("n-butane"), 345.0, []
    (tension, depths, profile), (vapour, liquid) = theory.interface(temperature), theory.phases(temperature)
    for cells in (48, 96, 192):
        case = layer(cells, 24 * NM, temperature) | runner.until_rest(0.5 * PS, 2000)
        case["initial"]["region"][0]["width"] = 1.5 * NM
        shot = last_snapshot(runner.run(f"flat_{cells}", case))
        n, x = shot["molar_density"][0], shot.centres(0)
        measured = theory.influence(temperature) * (np.diff(n) ** 2).sum() / shot.spacing[0]
        errors.append(measured / tension - 1)
        study.relative(f"tension on cells of {24 / cells} nm (N/m)", measured, tension, 0.02 * (48 / cells) ** 2)
    depth = np.interp(0.5 * (vapour + liquid), n[::-1], x[::-1]) - x
    expected = np.interp(depth, depths, profile)
    study.absolute("order of the tension's error", np.log2(errors[1] / errors[2]), 2, 0.1)
    study.relative("liquid density (mol/m³)", n[0], liquid, 1e-5)
    study.relative("vapour density (mol/m³)", n[-1], vapour, 1e-4)
    study.absolute("largest error of the profile, over the jump", abs(n - expected).max() / (liquid - vapour), 0, 2e-3)
    is_near = abs(depth) < 4 * NM
    study.draw("0.125 nm cells", depth[is_near] / NM, n[is_near], expected[is_near])
    return study


def radius_and_jump(shot: Snapshot) -> tuple[float, float]:
    """The equimolar radius of a quadrant or an octant of a drop or a bubble, and the rise in pressure into it."""
    n, pressure, dimensions = shot["molar_density"].ravel(), shot["pressure"].ravel(), len(shot.lower)
    volume = (n - n[-1]).sum() / (n[0] - n[-1]) * shot.spacing.prod()
    return (2 * dimensions * volume / np.pi) ** (1 / dimensions), pressure[0] - pressure[-1]


def water_drop(runner: Runner) -> Study:
    study = Study(
        "A drop of water",
        'A quadrant of a drop of `name = "water"` comes to rest at 500 K. Its tension is Δp R, by Laplace\'s '
        "law in 2D. "
        "The expected value is the measured one, from CoolProp 8.1.0.",
        "R (nm)",
        "Δp R (mN/m)",
    )
    measured, points = 0.031264, []
    for size, spacing in [(5, 0.14)] if runner.is_quick else [(5, 0.14), (5, 0.07), (10, 0.14), (20, 0.14)]:
        case = {
            "fluid": {"name": "water"},
            "domain": box([round((size + 3) / spacing)] * 2, spacing * NM),
            "initial": two_phases(500.0, "liquid", center=[0, 0], radius=size * NM),
            "boundary": walls(2, 500.0),
            "time": {"end": 2e-8},
        }
        radius, jump = radius_and_jump(last_snapshot(runner.run(f"water_{size}_{spacing}", case)))
        study.relative(f"R = {radius / NM:.1f} nm on cells of {spacing} nm (N/m)", jump * radius, measured, 0.02)
        points.append([radius / NM, 1e3 * jump * radius, 1e3 * measured])
    study.draw("simulated", *np.transpose(points))
    return study


def laplace(runner: Runner) -> Study:
    study = Study(
        "Laplace's law",
        "Drops and bubbles at 0.8 T_c come to rest in a quadrant or an octant, on cells of a fifth of the interface's "
        "thickness (a quarter in 3D). R is the equimolar radius, and σ is gradient theory's.",
        "curvature (1/nm)",
        "pressure jump (MPa)",
    )
    series = [(name, 2, inside, [4, 6, 8]) for name in ("n-butane", "methane") for inside in ("liquid", "vapour")]
    series = [("n-butane", 2, "liquid", [4]), ("methane", 2, "vapour", [4])] if runner.is_quick else series
    decay = 0.0
    for name, dimensions, inside, radii in [*series, ("n-butane", 3, "liquid", [4 if runner.is_quick else 6])]:
        theory, points = Theory(name), []
        temperature, kind = (
            0.8 * theory.critical,
            "sphere" if dimensions == 3 else "drop" if inside == "liquid" else "bubble",
        )
        thickness, tension = properties(name, temperature)["interface_thickness"], theory.tension(temperature)
        for size in radii:
            across = 7 - dimensions
            case = runner.until_rest(
                thickness / 2000, 3000 if dimensions == 2 else 600 if runner.is_quick else 1500
            ) | {
                "fluid": fluid(name, 1e-5, conductivity=10),
                "domain": box([round((size + 3) * across)] * dimensions, thickness / across),
                "initial": two_phases(temperature, inside, center=[0] * dimensions, radius=size * thickness),
                "boundary": walls(dimensions, temperature),
            }
            folder = runner.run(f"{name}_{kind}_{size}", case)
            shot, speeds = last_snapshot(folder), history(folder)["max_speed"]
            radius, jump = radius_and_jump(shot)
            curvature = (dimensions - 1) / radius
            label = f"{name} {kind}, R = {radius / NM:.1f} nm: Δp (Pa)"
            study.relative(label, jump, tension * curvature, 0.02 if dimensions == 2 else 0.03)
            points.append([curvature * NM, jump / 1e6, tension * curvature / 1e6])
            decay = max(decay, speeds[-1] / speeds.max()) if dimensions == 2 else decay
        study.draw(f"{name} {kind}", *np.transpose(points))
    study.absolute("largest final speed in 2D, over its run's peak", decay, 0, 1e-3)
    return study


def film(runner: Runner) -> Study:
    study = Study(
        "A film that evaporates and grows",
        "A closed layer of n-butane rests at 345 K. It is heated to 385 K from the vapour's side, and then cooled to "
        "325 K from the film's. Theory is the lever rule on the bulk phases, plus the interface's energy σ − T dσ/dT.",
        "wall temperature (K)",
        "film thickness (nm)",
    )
    theory, length, cells = Theory("n-butane"), 80 * NM, 200
    case, stages = layer(cells, length, 345.0), []
    case["initial"]["region"][0]["upper"][0] = length / 7
    for number, temperature in enumerate([345.0, 385.0, 325.0]):
        case["boundary"] = {"x_upper" if temperature > 345 else "x_lower": {"temperature": temperature}}
        folder = runner.run("film", case | runner.until_rest(0.3 * PS, 20000 * (number + 1)), resume=number > 0)
        n, heat = last_snapshot(folder)["molar_density"][0], history(folder)["heat_in"][-1] / (2 * length / cells)
        vapour, liquid = theory.phases(temperature)
        thickness = length * (n.mean() - vapour) / (liquid - vapour)
        energy = theory.tension(temperature) - temperature * (
            theory.tension(temperature + 0.5) - theory.tension(temperature - 0.5)
        )
        for density, extent in [(liquid, thickness), (vapour, length - thickness)]:
            energy += density * extent * theory.molar_energy(density, temperature)
        measured = length * (n.mean() - n[-1]) / (n[0] - n[-1])
        stages.append([temperature, measured / NM, thickness / NM, heat, energy])
    for before, after in zip(stages, stages[1:], strict=False):
        change, label = np.subtract(after, before), f"{before[0]:.0f} to {after[0]:.0f} K"
        study.relative(f"{label}: growth (nm)", change[1], change[2], 0.01)
        study.relative(f"{label}: heat taken in (J/m²)", change[3], change[4], 0.01)
    study.draw("film", *np.transpose(sorted(stages))[:3])
    return study


def thread(runner: Runner) -> Study:
    study = Study(
        "A liquid thread",
        "A quarter of a thread of n-butane at 345 K, 3.5 nm in radius, has a small bulge. By Plateau and Rayleigh it "
        "breaks if its period exceeds its circumference. The neck is the least section's share of the mean one.",
        "time (ns)",
        "neck",
    )
    radius, spacing, (vapour, liquid) = 3.5 * NM, 0.6 * NM, Theory("n-butane").phases(345.0)
    for ratio, neck in [(1.6, 0.0), (0.6, 1.0)]:
        cells = [round(ratio * np.pi * radius / spacing), 14, 14]
        z, y, x = np.meshgrid(*[(np.arange(count) + 0.5) * spacing for count in cells[::-1]], indexing="ij")
        depth = radius * (1 + 0.1 * np.cos(np.pi * x / (cells[0] * spacing))) - np.hypot(y, z)
        density = vapour + (liquid - vapour) * (1 + np.tanh(depth / (0.77 * NM))) / 2
        case = runner.duration(PS, 1200, snapshots=20) | {
            "fluid": fluid(viscosity=2e-5, conductivity=10),
            "domain": box(cells, spacing),
            "initial": runner.start_file(f"thread_{ratio}", molar_density=density, temperature=np.full_like(x, 345.0)),
            "boundary": walls(3, 345.0) | {"x_upper": {"slip": True}},
        }
        shots = snapshots(runner.run(f"thread_{ratio}", case))
        sections = [np.clip(shot["molar_density"] / liquid - 0.2, 0, None).sum(axis=(0, 1)) for shot in shots]
        necks = [section.min() / section.mean() for section in sections]
        study.absolute(f"final neck at {ratio} circumferences", necks[-1], neck, 0.02)
        study.draw(f"{ratio} circumferences", [shot.time * 1e9 for shot in shots], necks)
    return study
