"""Seeded flows of one phase, which can be built at any size with the same Reynolds number."""

import math
import random

import launch
import meniscus
from launch import Case

DRIVES = ["pressure", "force", "inlet", "lid"]


def random_grains(generator: random.Random, size: list[float], porosity: float) -> list[Case]:
    """Balls that overlap at random, which leave about this share of the domain free."""
    radius = min(size) * generator.uniform(0.1, 0.16)
    volume = math.pi * radius**2 if len(size) == 2 else 4 / 3 * math.pi * radius**3
    count = round(-math.log(porosity) * math.prod(size) / volume)
    centres = [[generator.uniform(0, length) for length in size] for _ in range(count)]
    return [{"shape": "ball", "center": centre, "radius": radius, "wrap": False} for centre in centres]


def one_phase_case(seed: int, length: float, smallest: float, dimensions: int = 2) -> Case:
    """A flow in a domain of this `length`. It hardly compresses the fluid at any length down to `smallest`."""
    generator = random.Random(seed)
    name, drive = generator.choice(launch.fluids()), DRIVES[seed % len(DRIVES)]
    constants = launch.properties(name)
    temperature = max(
        generator.uniform(0.6, 0.85) * constants["critical_temperature"], constants["calibration_range"][0]
    )
    saturated = meniscus.fluid(name, temperature, model="peng-robinson")
    phase, ratio = generator.choice([("liquid", 3), ("liquid", 3), ("vapour", 0.4)])
    state = {"pressure": ratio * saturated["saturation_pressure"], "temperature": temperature}
    density = saturated[f"{phase}_molar_density"] * min(ratio, 1) * constants["molar_mass"]
    viscosity, modulus = (generator.uniform(1e-4, 1e-3), 1e8) if phase == "liquid" else (1e-5, state["pressure"])
    cells = [generator.randint(14, 30 if dimensions == 2 else 16) for _ in range(dimensions)]
    size, porosity = [length * count / cells[0] for count in cells], generator.choice([1, generator.uniform(0.55, 0.9)])

    # In a slit of width d, a drop in pressure Δp over the length drives the speed Δp d²/(12 η length).
    resistance = 12 * viscosity / (size[1] / length if porosity == 1 else 0.15) ** 2
    reynolds = min(generator.uniform(1, 30), 1e-3 * modulus * smallest**2 * density / (viscosity * resistance))
    speed = reynolds * viscosity / (density * length)
    drop, along, held = resistance * speed / length, [1, 0, 0][:dimensions], {"temperature": temperature}
    sides = {
        "pressure": {"x_lower": state | {"pressure": state["pressure"] + drop}, "x_upper": state},
        "inlet": {"x_lower": state | {"velocity": [speed * unit for unit in along]}, "x_upper": state},
        "lid": {"y_upper": held | {"velocity": [speed * unit for unit in along]}},
    }
    # A given velocity would pump a pore empty if a grain sealed it.
    grains = [
        grain | held
        for grain in random_grains(generator, size, porosity)
        if drive != "inlet" or grain["center"][0] > 0.4 * length
    ]
    # A start is the same at any size only if the pressure spreads at once, by sound and through the pores.
    start = 0.3 * density / viscosity
    is_similar = max(resistance / modulus, smallest * math.sqrt(density / modulus)) < 0.02 * start * smallest**2
    return {
        "fluid": {"name": name, "model": "peng-robinson", "shear_viscosity": viscosity},
        "domain": {
            "lower": [0] * dimensions,
            "upper": size,
            "cells": cells,
            "periodic": [drive == "force" and unit == 1 for unit in along],
        },
        "initial": state,
        "solid": grains,
        "boundary": {"y_lower": held} | sides.get(drive, {}),
        "forcing": {"acceleration": [drop / (density * length) * unit * (drive == "force") for unit in along]},
        "time": {"end": start * length**2} if generator.random() < 0.8 and is_similar else {"steady": 1e-3},
    }
