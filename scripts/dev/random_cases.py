#!/usr/bin/env python3
"""Runs seeded hard cases of any size. Each must finish, and keep mass and both laws."""

import argparse
import os
import random
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import environment  # noqa: F401 (it finds the packages that follow)
import launch
import meniscus
from launch import Case
from one_phase import one_phase_case, random_grains
from results import broken_laws, summary


def random_shape(generator: random.Random, size: list[float], largest: float) -> Case:
    centre, reach = [generator.uniform(0, length) for length in size], min(size) * generator.uniform(0.1, largest)
    if generator.random() < 0.5:
        return {"shape": "ball", "center": centre, "radius": reach}
    halves = [reach * generator.uniform(0.5, 1.5) for _ in size]
    return {
        "shape": "box",
        "lower": [x - half for x, half in zip(centre, halves, strict=True)],
        "upper": [x + half for x, half in zip(centre, halves, strict=True)],
    }


def random_surroundings(generator: random.Random, case: Case) -> None:
    """Adds solids of all three kinds, contact angles and a body force."""
    temperature, size = case["initial"]["temperature"], case["domain"]["upper"]
    kinds: list[Case] = [
        {},
        {"temperature": 1.03 * temperature},
        {"thermal_conductivity": 2, "volumetric_heat_capacity": 1e6},
    ]
    case["solid"] = [random_shape(generator, size, 0.2) | kind for kind in kinds]
    for surface in [*case["solid"], *case["boundary"].values()]:
        surface["contact_angle"] = generator.uniform(30, 150)
    case["forcing"] = {"acceleration": [generator.uniform(-1e11, 1e11) for _ in size]}


def random_case(seed: int, dimensions: int = 2, has_solids: bool = False, coldest: float = 0.55) -> Case:
    """Any fluid and model from `coldest` to 0.98 T_c, with 2 to 6 cells across the interface. It has no `time`."""
    generator = random.Random(seed)
    name, model = generator.choice(launch.fluids()), generator.choice(["peng-robinson", "calibrated"])
    constants = launch.properties(name)
    temperature = generator.uniform(coldest, 0.98) * constants["critical_temperature"]
    if model == "calibrated":
        # Hotter than this, c(T) would reach zero within a few kelvin.
        temperature = max(min(temperature, 0.9 * constants["critical_temperature"]), constants["calibration_range"][0])
    thickness = meniscus.fluid(name, temperature, model=model)["interface_thickness"]
    spacing, cells = (
        thickness / generator.uniform(2, 6),
        [generator.randint(13, 36 if dimensions == 2 else 17) for _ in range(dimensions)],
    )
    size, periodic = (
        [count * spacing * generator.uniform(0.7, 1) for count in cells],
        [generator.random() < 0.3 for _ in cells],
    )
    outside, inside = generator.sample(["liquid", "vapour"], 2)
    # A sharp edge cools some cells by over 100 K. Neither a calibration nor a transport law holds that far.
    has_laws = generator.random() < 0.4
    is_smooth = has_laws or model == "calibrated"
    regions = [
        random_shape(generator, size, 0.4)
        | {"molar_density": inside, "width": generator.choice([0, "equilibrium", thickness / 2])}
        | ({"width": "equilibrium", "wrap": True} if is_smooth else {})
        | {"velocity": [generator.uniform(-10, 10) for _ in cells]}
        for _ in range(generator.randint(1, 3))
    ]
    boundary = {}
    for wall in [
        f"{axis}_{side}"
        for axis, wraps in zip("xyz", periodic, strict=False)
        if not wraps
        for side in ("lower", "upper")
    ]:
        thermal = [
            {},
            {"temperature": temperature * generator.uniform(0.95, 1.1)},
            {"heat_flux": generator.uniform(-1e7, 1e8)},
        ]
        boundary[wall] = generator.choice(thermal) | {"slip": generator.random() < 0.3}
    transport = {"shear_viscosity": 1e-4, "bulk_viscosity": 1e-4, "thermal_conductivity": 0.1}
    given = {key: generator.choice([value, {"vapour": value / 8, "liquid": value}]) for key, value in transport.items()}
    case: Case = {
        "fluid": {"name": name, "model": model} | ({} if has_laws else given),
        "domain": {"lower": [0] * dimensions, "upper": size, "cells": cells, "periodic": periodic},
        "initial": {"molar_density": outside, "temperature": temperature, "region": regions},
        "boundary": boundary,
        "solver": {"advection": generator.choice(["upwind", "centred", "fourth-order"])},
    }
    if has_solids:
        random_surroundings(generator, case)
    return case


def random_openings(generator: random.Random, case: Case, end: float) -> None:
    """Opens some sides or patches, gives some of them inlets, moves some walls, and ramps values until `end`."""
    temperature, size = case["initial"]["temperature"], case["domain"]["upper"]
    saturated = meniscus.fluid(case["fluid"]["name"], temperature, model=case["fluid"]["model"])["saturation_pressure"]
    state = {"temperature": temperature, "phase": case["initial"]["molar_density"]}

    def maybe_ramped(draw: Callable[[], Any]) -> Any:
        return draw() if generator.random() < 0.5 else {"time": [0.2 * end, 0.7 * end], "values": [draw(), draw()]}

    def velocity(normal: int, across: float) -> Any:
        return maybe_ramped(
            lambda: [generator.uniform(-1, 1) * (across if a == normal else 3) for a in range(len(size))]
        )

    for number, (name, wall) in enumerate(generator.sample(sorted(case["boundary"].items()), len(case["boundary"]))):
        normal, kind = (
            "xyz".index(name[0]),
            generator.choice(["open", "patch", "inlet", "moving", "wall"]) if number else "open",
        )
        side = {"pressure": maybe_ramped(lambda: saturated * generator.uniform(0.99, 1.01))}
        side |= state if kind != "open" or generator.random() < 0.7 else {}
        # A given velocity would pump a pore empty if a solid seals it.
        kind = "open" if kind == "inlet" and "solid" in case else kind
        # Vapour that can leave stays thin, and a strong flux would heat it past the fit of its heat capacity.
        wall |= {"heat_flux": 0.1 * wall["heat_flux"]} if "heat_flux" in wall else {}
        if kind == "patch":
            wall["patch"] = [
                side | {"lower": [0.2 * length for length in size], "upper": [0.7 * length for length in size]}
            ]
        elif kind == "moving":
            wall |= {"slip": False, "velocity": velocity(normal, 0)}
        elif kind != "wall":
            case["boundary"][name] = side | ({"velocity": velocity(normal, 0.3)} if kind == "inlet" else {})
    if "forcing" in case:
        case["forcing"]["acceleration"] = maybe_ramped(lambda: [generator.uniform(-1e10, 1e10) for _ in size])


def random_interfaces_and_walls(generator: random.Random, case: Case, end: float) -> None:
    """Draws an evaporation coefficient, slip lengths, resistances, adsorption energies and heat sources. One case in
    five becomes isothermal instead of being heated."""
    temperature, size = case["initial"]["temperature"], case["domain"]["upper"]
    known = meniscus.fluid(case["fluid"]["name"], temperature, model=case["fluid"]["model"])
    wetting = known["surface_tension"] / (known["liquid_molar_density"] - known["vapour_molar_density"])
    case["fluid"]["evaporation_coefficient"] = generator.choice([1, generator.uniform(0.1, 1), "continuum"])

    def by_phase(typical: float) -> Any:
        thin, dense = (typical * 10 ** generator.uniform(-1, 1) for _ in range(2))
        return generator.choice([0, dense, {"vapour": thin, "liquid": dense}, {"vapour": "kinetic", "liquid": dense}])

    def heat_source() -> Any:
        """It would warm the liquid by up to 3 % in the whole run."""
        power = generator.uniform(-0.3, 1) * 0.03 * temperature * 30 * known["liquid_molar_density"] / end
        return generator.choice([power, {"time": [0.1 * end, 0.6 * end], "values": [power, 0]}])

    walls = [side for side in case["boundary"].values() if "slip" in side]
    for surface in [*walls, *case.get("solid", [])]:
        surface["thermal_resistance"] = by_phase(1e-8)
        # A strong flux would overheat the vapour that an adsorbing wall has thinned.
        surface |= {"heat_flux": 0.1 * surface["heat_flux"]} if "heat_flux" in surface else {}
        if surface.get("shape") != "ball" and not surface.get("slip"):
            surface["slip_length"] = by_phase(3e-9)
        if generator.random() < 0.2:
            surface.pop("contact_angle", None)
            surface["adsorption_energy"] = generator.uniform(0, 1.5) * wetting
        if "thermal_conductivity" in surface:
            surface["heat_source"] = heat_source()
    heated = random_shape(generator, size, 0.4) | {"heat_source": heat_source(), "wrap": True}
    if generator.random() < 0.2:
        case["fluid"]["isothermal"] = True
        for surface in [*walls, *case.get("solid", [])]:
            surface |= {key: 0 for key in ("heat_flux", "heat_source") if key in surface}
            surface |= {"temperature": temperature} if "temperature" in surface else {}
    elif generator.random() < 0.5 and known["liquid_molar_density"] < 100 * known["vapour_molar_density"]:
        # The same power would heat a thinner vapour past the fit of its heat capacity.
        case.setdefault("forcing", {})["heating"] = [heated]


def random_grid(generator: random.Random, case: Case, is_round: bool, has_far_field: bool) -> None:
    """Turns a plane case about its x axis, or gives some sides a far field. Call it last."""
    domain, sides = case["domain"], case["boundary"]
    size = domain["upper"]
    if is_round:
        domain |= {"axisymmetric": True, "periodic": [domain["periodic"][0], False]}
        if generator.random() < 0.3:
            domain["lower"] = [0, 0.05 * size[1]]
            domain["cells"][1] -= 1
        else:
            sides.pop("y_lower", None)
        if force := case.get("forcing", {}).get("acceleration"):
            for vector in force["values"] if isinstance(force, dict) else [force]:
                vector[1] = 0
    if has_far_field:

        def reach(axis: int) -> float:
            return (
                0
                if domain["periodic"][axis] or generator.random() < 0.3
                else size[axis] * 10 ** generator.uniform(-1, 1)
            )

        lower = [low - (0 if is_round and axis == 1 else reach(axis)) for axis, low in enumerate(domain["lower"])]
        upper = [high + reach(axis) for axis, high in enumerate(size)]
        domain["far_field"] = {"lower": lower, "upper": upper, "growth": generator.uniform(1.15, 1.4)}
        # An interface belongs in the core.
        for region in case["initial"]["region"]:
            for key in ("center", "lower", "upper"):
                region |= (
                    {key: [0.3 * length + 0.4 * x for x, length in zip(region[key], size, strict=True)]}
                    if key in region
                    else {}
                )
            region |= {"radius": 0.6 * region["radius"]} if "radius" in region else {}


def hard_case(seed: int) -> Case:
    """Two nanoseconds with the default settings. Every third case has solids, every seventh is a pack of grains, every
    eighth is in 3D, every second has walls and interfaces of all kinds, and two in five are open. Nearly half are
    axisymmetric or have a far field. But one in five has one phase, and any size up to a millimetre."""
    generator, dimensions, output = random.Random(-seed), 3 if seed % 8 == 7 else 2, {"output": {"fields_every": 0}}
    if seed % 5 == 4:
        length = 10 ** generator.uniform(-8, -3)
        return one_phase_case(seed, length, length, dimensions) | output
    case = random_case(seed, dimensions, has_solids=seed % 3 == 0)
    if seed % 7 == 5:
        wetted = {"contact_angle": generator.uniform(30, 150)}
        grains = random_grains(generator, case["domain"]["upper"], generator.uniform(0.2, 0.8))
        case["solid"] = case.get("solid", []) + [grain | wetted for grain in grains]
        # A flux would overheat a pocket of vapour that the grains seal against its wall.
        for wall in case["boundary"].values():
            wall.pop("heat_flux", None)
    if seed % 5 < 2:
        random_openings(random.Random(seed), case, 2e-9)
    if seed % 2:
        random_interfaces_and_walls(generator, case, 2e-9)
    random_grid(generator, case, dimensions == 2 and seed % 11 in (1, 2, 3), seed % 11 in (3, 4, 5))
    return case | {"time": {"end": 2e-9}, "solver": {}} | output


def faults_of(seed: int, folder: Path) -> list[str]:
    """Every fourth case is stopped after ten steps, and resumed."""
    if seed % 4 == 2:
        launch.execute(launch.run_command(hard_case(seed), folder, "--overwrite", sets=["time.steps=10"]))
    option = "--resume" if seed % 4 == 2 else "--overwrite"
    done = launch.execute(launch.run_command(hard_case(seed), folder, option, "--max-wall-time=0:2:0"))
    return broken_laws(folder) if done.returncode == 0 else done.stderr.splitlines()[-1:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path, default=launch.ROOT / "out" / "random", help="where the runs go")
    arguments = parser.parse_args()

    def fails(seed: int) -> bool:
        folder = arguments.output / str(seed)
        faults = faults_of(seed, folder)
        print(
            f"{folder}.toml:",
            "; ".join(faults) or "{steps} steps, {refused_steps} refused".format(**summary(folder)),
            flush=True,
        )
        return bool(faults)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        failures = sum(pool.map(fails, range(arguments.first_seed, arguments.first_seed + arguments.count)))
    print(f"{failures} of {arguments.count} cases failed")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
