"""Slip, Kapitza's resistance and heat sources, against closed forms."""

import meniscus
import numpy as np
from launch import Case
from results import history, last_snapshot

from .study import NM, Runner, Study, box, fluid

R = 8.314462618
WIDTH, CELLS, VISCOSITY, CONDUCTIVITY, START = 10 * NM, 40, 1e-4, 0.1, 345.0
SPACING = WIDTH / CELLS
HELD = {"temperature": START}
SOLID = {"thermal_conductivity": 1.4, "volumetric_heat_capacity": 1.6e6}
LIMIT = 0.003


def slit(lower: Case, upper: Case, cells: int = CELLS) -> Case:
    """Liquid n-butane between two walls, until it is steady."""
    return {
        "fluid": fluid("n-butane", VISCOSITY, CONDUCTIVITY),
        "domain": box([2, cells], SPACING, periodic="x"),
        "initial": {"pressure": 5e6, "temperature": START},
        "boundary": {"y_lower": lower, "y_upper": upper},
        "time": {"steady": 1e-5},
    }


def slab(low: float, high: float) -> Case:
    return {"shape": "box", "lower": [-1, low], "upper": [1, high]}


def slip(runner: Runner) -> Study:
    study = Study(
        "Slip",
        "Liquid n-butane fills a slit of width d = 10 nm with a slip length b. A wall that moves at U gives "
        "u = U (y + b)/(d + 2b), and a force f per volume gives u = f (y (d − y) + b d)/2η. Nitrogen at 1 bar in "
        "a slit of 1 µm takes its mean free path for b.",
        "y/d",
        "velocity over its peak",
    )
    y, length, force = (np.arange(CELLS) + 0.5) * SPACING, 5 * NM, {"forcing": {"acceleration": [1e9, 0]}}
    wall, liquid = HELD | {"slip_length": length}, meniscus.fluid("n-butane", START, pressure=5e6)
    parabola = liquid["density"] * 1e9 * (y * (WIDTH - y) + length * WIDTH) / (2 * VISCOSITY)
    solids = [slab(-1, 4 * SPACING) | wall, slab(WIDTH + 4 * SPACING, 1) | wall]

    gas, s = meniscus.fluid("nitrogen", 300, pressure=1e5), y / WIDTH
    free_path = gas["viscosity"] / 1e5 * np.sqrt(np.pi * R * 300 / (2 * gas["molar_mass"]))
    kinetic = {"temperature": 300, "slip_length": {"vapour": "kinetic", "liquid": 0}}
    rarefied = slit(kinetic, kinetic) | force | {"fluid": {"name": "nitrogen"}}
    rarefied |= {"domain": box([2, CELLS], 1e-6 / CELLS, "x"), "initial": {"pressure": 1e5, "temperature": 300}}
    rarefied["forcing"] = {"acceleration": [1e6, 0]}
    cases = {
        "a moving wall": (slit(wall, wall | {"velocity": [2, 0]}), 2 * (y + length) / (WIDTH + 2 * length)),
        "a force": (slit(wall, wall) | force, parabola),
        "a force, between solids": (slit({}, {}, CELLS + 8) | force | {"solid": solids}, parabola),
        "a force on nitrogen": (
            rarefied,
            gas["density"] * 1e6 * 1e-12 * (s * (1 - s) + free_path / 1e-6) / (2 * gas["viscosity"]),
        ),
    }
    for number, (name, (case, expected)) in enumerate(cases.items()):
        shot = last_snapshot(runner.run(f"flow{number}", case))
        found, peak = shot["velocity"][:, 0, 0][~shot.is_solid[:, 0]], expected.max()
        study.absolute(f"{name}: largest error, over the peak speed", abs(found - expected).max() / peak, 0, LIMIT)
        study.draw(name, s, found / peak, expected / peak)
    return study


def slanted_resistance(runner: Runner, run: int, resistance: float, cells: int) -> float:
    """That of a plate of slope 1/run, which is held 1 K above its neighbour across a periodic slit."""
    j, i = np.indices((cells, cells * run)) + 0.5
    phase = (j - i / run + 0.01) / cells % 1
    runner.folder.mkdir(parents=True, exist_ok=True)
    np.save(
        runner.folder / f"plates{run}.npy", np.select([phase < 0.15, abs(phase - 0.575) < 0.075], [1, 2]).astype("u1")
    )
    plate = {"voxels": f"plates{run}.npy", "smooth": True}
    case = slit({}, {}) | {"domain": box([cells * run, cells], SPACING, "xy"), "boundary": {}, "time": {"steady": 1e-3}}
    gradients = []
    for own in (0.0, resistance):
        case["solid"] = [
            plate | {"labels": [k + 1], "temperature": START + k, "thermal_resistance": own} for k in (0, 1)
        ]
        temperature = last_snapshot(runner.run(f"slanted{run}_{own:g}", case))["temperature"]
        inner = abs(phase - 0.325) < 0.1
        normal = phase[inner] * cells * SPACING / np.hypot(1, 1 / run)
        gradients.append(np.polyfit(normal, temperature[inner], 1)[0])
    return float(0.5 * np.diff(1 / (CONDUCTIVITY * np.array(gradients)))[0])


def kapitza(runner: Runner) -> Study:
    study = Study(
        "Kapitza's resistance and heat sources",
        "Heat passes a held wall, 4 nm of solid, 6 nm of liquid n-butane and another held wall, with a resistance of "
        "2e-8 m² K/W at both of the liquid's surfaces. The resistances must add up in series. A heated slab of that "
        "solid, or the heated liquid, has a parabola for its temperature. Nitrogen at 1 bar takes the resistance of "
        "kinetic theory. On a slanted plate, the resistance is measured from how much it lowers the flux of heat.",
        "y (nm)",
        "rise in temperature (K)",
    )
    y, resistance, depth = (np.arange(CELLS) + 0.5) * SPACING, 2e-8, 4 * NM
    rough, solid = (
        HELD | {"thermal_resistance": resistance},
        slab(-1, depth) | SOLID | {"thermal_resistance": resistance},
    )
    above = 2 * resistance + (WIDTH - depth) / CONDUCTIVITY
    in_liquid, flux, power = resistance + (WIDTH - y) / CONDUCTIVITY, 1 / (above + depth / 1.4), 2e15
    cases = {
        "in series": (
            slit({"temperature": START + 1}, rough) | {"solid": [solid]},
            np.where(y < depth, 1 - flux * y / 1.4, flux * in_liquid),
            flux,
        ),
        "a heated slab": (
            slit({}, rough) | {"solid": [solid | {"heat_source": power}]},
            power * np.where(y < depth, depth * above + (depth**2 - y**2) / 2.8, depth * in_liquid),
            power * depth,
        ),
        "a heated liquid": (
            slit({}, rough) | {"forcing": {"heating": [slab(-1, 1) | {"heat_source": power}]}},
            power * (WIDTH * resistance + (WIDTH**2 - y**2) / (2 * CONDUCTIVITY)),
            power * WIDTH,
        ),
    }
    for name, (case, expected, outflow) in cases.items():
        folder = runner.run(name.replace(" ", "_"), case)
        found, flow = last_snapshot(folder)["temperature"][:, 0] - START, -history(folder)["heat_flow_y_upper"][-1]
        study.absolute(f"{name}: largest error, over the rise", abs(found - expected).max() / expected.max(), 0, LIMIT)
        study.relative(f"{name}: flux at the upper wall (W/m²)", flow / (2 * SPACING), outflow, LIMIT)
        study.draw(name, y / NM, found, expected)

    # Nitrogen has c_v = 5R/2, so each wall has the conductance 3 p √(R/2πMT).
    walls = [
        {"temperature": 300 + rise, "thermal_resistance": {"vapour": "kinetic", "liquid": 0}} for rise in (0.1, -0.1)
    ]
    gas = slit(walls[0], walls[1]) | {
        "fluid": fluid("nitrogen", 1.8e-5, 0.026),
        "initial": {"pressure": 1e5, "temperature": 300},
    }
    flow = history(runner.run("gas", gas | {"domain": box([2, 10], 1e-7, "x")}))["heat_flow_y_lower"][-1]
    conductance = 3e5 * np.sqrt(R / (2 * np.pi * 0.0280135 * 300))
    study.relative("nitrogen in 1 µm: flux (W/m²)", flow / 2e-7, 0.2 / (1e-6 / 0.026 + 2 / conductance), LIMIT)
    for run in (1, 2) if runner.is_quick else (1, 2, 4):
        shown = slanted_resistance(runner, run, 1e-7, 60)
        study.relative(f"a plate of slope 1/{run}: resistance (m² K/W)", shown, 1e-7, 0.02)
    return study
