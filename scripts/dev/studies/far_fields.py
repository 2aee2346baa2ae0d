"""Bubbles in a liquid that has no near walls, and the order of accuracy on growing cells. The fluid is n-butane."""

import meniscus
import numpy as np
from results import Array, history, last_snapshot, snapshots
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.interpolate import RectBivariateSpline
from scipy.optimize import brentq, fsolve

from .openings import HELD, TEMPERATURE, reservoir
from .sphere import crossing, grid_of, round_domain, settled
from .study import MIRROR, NM, PS, Runner, Study, by_phase, fluid, two_phases
from .theory import Theory

OPEN_SIDES = ["x_upper", "y_upper"]


def collapse(runner: Runner) -> Study:
    study = Study(
        "A bubble that collapses",
        "A bubble of 10 nm lies in 1 µm of liquid, whose far pressure is 30 bar above the one that would balance it. "
        "The line is the equation of Keller and Miksis. It is given the run's own vapour pressure, and allows for the "
        "liquid that condenses.",
        "time (ps)",
        "radius (nm)",
    )
    theory = Theory("n-butane")
    (r, n), tension = settled(theory, TEMPERATURE, 10 * NM, "vapour"), theory.tension(TEMPERATURE)
    pressure = theory.pressure(n[-1], TEMPERATURE) + 30e5
    far = theory.density(pressure, TEMPERATURE, n[-1])
    liquid = meniscus.fluid("n-butane", TEMPERATURE, molar_density=far, model="peng-robinson")
    density, sound, swelling = liquid["density"], liquid["sound_speed"], 1 / (1 - n[0] / far)
    for spacing in [0.5] if runner.is_quick else [0.5, 1 / 3, 0.25]:
        domain = round_domain([13 * NM] * 2, spacing * NM, [1000 * NM] * 2)
        grid, x, y = grid_of(runner, domain)
        distance = np.hypot(x, y)
        start = np.interp(distance, r, n) + (far - n[-1]) * np.clip(1 - 10 * NM / distance, 0, 1)
        case = {
            "fluid": by_phase() | {"reference_temperature": TEMPERATURE},
            "domain": domain,
            "initial": runner.start_file("bubble", molar_density=start, temperature=TEMPERATURE + 0 * x),
            "boundary": {"x_lower": MIRROR} | dict.fromkeys(OPEN_SIDES, HELD | {"molar_density": far}),
            "probe": [{"name": "middle", "position": [0, 0]}],
            "time": {"end": 120 * PS},
            "output": {"fields_interval": 10 * PS},
        }
        folder = runner.run(f"bubble {spacing:.2f}", case)
        rows, shots = history(folder), snapshots(folder)
        radii = np.array([crossing(grid.centres(1), shot["molar_density"][:, 0], n[[0, -1]].mean()) for shot in shots])
        vapour = [rows["middle_pressure"], np.gradient(rows["middle_pressure"], rows["time"])]

        def rates(time: float, state: Array, times: Array = rows["time"], vapour: list[Array] = vapour) -> list[float]:
            (size, speed), (inside, rise) = state, (np.interp(time, times, each) for each in vapour)
            mach, stress = swelling * speed / sound, (2 * tension + 4e-4 * speed) / size
            push = (1 + mach) * (inside - pressure - stress) + size / sound * rise + mach * stress
            inertia = (2 * swelling - 0.5) * (1 - mach / 3) * speed**2
            return [swelling * speed, (push / density - inertia) / ((1 - mach) * size + 4e-4 / (density * sound))]

        times = np.array([shot.time for shot in shots])
        expected = solve_ivp(
            rates, times[[0, -1]], [radii[0], 0], t_eval=times, rtol=1e-7, atol=[1e-16, 1e-6], max_step=PS
        ).y[0]
        study.relative(f"radius at 120 ps on {spacing:.2f} nm (nm)", radii[-1] / NM, expected[-1] / NM, 0.02)
        study.draw(f"{spacing:.2f} nm", times / PS, radii / NM, expected / NM)
    return study


def scriven(runner: Runner) -> Study:
    study = Study(
        "A bubble in superheated liquid",
        "Liquid at 385 K has the pressure at which it boils at 373 K. Conduction limits a bubble's growth, and "
        "Scriven gives R² = 4β²at. His bubble has no tension. One that the cells can hold is too small for that, so β "
        "is found for the superheat that is left after the Laplace pressure has raised the boiling point. The "
        "conductivity and the viscosity are low, so that nothing else resists the growth.",
        "time (ns)",
        "radius (nm)",
    )
    theory, hot, conductivity = Theory("n-butane"), 385.0, 0.005
    pressure = theory.pressure(theory.phases(373)[0], 373)
    far, first = theory.density(pressure, hot, 8000), (40 if runner.is_quick else 60) * NM

    def solution(radius: float) -> tuple[float, Array, Array, Array]:
        """d(R²)/dt, both densities at the interface, and the temperature against r/R."""

        def imbalance(unknowns: Array) -> list[float]:
            vapour, liquid, at = unknowns
            return [
                theory.pressure(liquid, at) / pressure - 1,
                (theory.pressure(vapour, at) - 2 * theory.tension(at) / radius) / pressure - 1,
                (theory.potential(vapour, at) - theory.potential(liquid, at)) / 1e3,
            ]

        vapour, liquid, at = fsolve(imbalance, [*theory.phases(375), 375])
        heat = theory.molar_enthalpy(far, hot) - theory.molar_enthalpy(liquid, at)
        latent, mean = theory.molar_enthalpy(vapour, at) - theory.molar_enthalpy(liquid, at), (far + liquid) / 2
        ratios = np.geomspace(1, 100, 20000)

        def integral(beta: float) -> Array:
            exponent = beta**2 * (1 - ratios**2 + 2 * (1 - vapour / liquid) * (1 - 1 / ratios))
            return 2 * beta**2 * cumulative_trapezoid(np.exp(exponent) / ratios**2, ratios, initial=0)

        beta = brentq(lambda beta: integral(beta)[-1] - mean * heat / (vapour * latent), 0.05, 20)
        rate = 4 * beta**2 * conductivity * (hot - at) / (mean * heat)
        return rate, np.array([vapour, liquid]), ratios, at + (hot - at) * integral(beta) / integral(beta)[-1]

    rate, (vapour, liquid), ratios, temperatures = solution(first)
    domain = round_domain([first + 12 * NM] * 2, 0.5 * NM, [3000 * NM] * 2, 1.15)
    grid, x, y = grid_of(runner, domain)
    distance, end = np.hypot(x, y), ((first + 5 * NM) ** 2 - first**2) / rate
    temperature = np.interp(distance / first, ratios, temperatures)
    known = np.linspace(temperatures[0], hot, 20)
    outside = np.interp(temperature, known, [theory.density(pressure, at, liquid) for at in known])
    start = vapour + (outside - vapour) * (1 + np.tanh((distance - first) / (1.1 * NM))) / 2
    case = {
        "fluid": fluid(viscosity=5e-6, conductivity=conductivity) | {"reference_temperature": temperatures[0]},
        "domain": domain,
        "initial": runner.start_file("scriven", molar_density=start, temperature=temperature),
        "boundary": {"x_lower": MIRROR} | dict.fromkeys(OPEN_SIDES, {"molar_density": far, "temperature": hot}),
        "time": {"end": end},
        "output": {"fields_interval": end / 10},
    }
    shots = snapshots(runner.run("scriven", case))
    times = np.array([shot.time for shot in shots])
    radii = np.array([crossing(grid.centres(1), shot["molar_density"][:, 0], (vapour + liquid) / 2) for shot in shots])
    expected = solution(radii[3:].mean())[0]
    study.relative("d(R²)/dt (m²/s)", np.polyfit(times[3:], radii[3:] ** 2, 1)[0], expected, 0.05)
    study.draw("simulated", times * 1e9, radii / NM, np.sqrt(radii[3] ** 2 + expected * (times - times[3])) / NM)
    return study


def growing_cells(runner: Runner) -> Study:
    study = Study(
        "Order of accuracy on growing cells",
        "A dense ring of gas stirs a cylinder for 20 ps. Its cells grow by 1.3, 1.14, 1.07 and 1.03 from a small "
        "core. Each point is the largest change from one grid to the next. Then a tank fills through its round side, "
        "and should reach the temperature that its energy gives, and a pool that meets that side should come to rest.",
        "cells along each side",
        "largest change, over the field's range",
        ("log", "log"),
    )
    fields, counts, samples = [], [], np.linspace(1.5 * NM, 30 * NM, 60)
    for cells in (3, 6, 12, 24):
        domain = round_domain([3 * NM] * 2, 3 * NM / cells, [40 * NM] * 2, 1.3 ** (3 / cells))
        grid, x, y = grid_of(runner, domain)
        ring = np.exp(-((x / 9 / NM) ** 2) - (y / 12 / NM) ** 2) * (1 + (y / 9 / NM) ** 2)
        case = {
            "fluid": fluid(viscosity=2e-6, conductivity=0.005),
            "domain": domain,
            "initial": runner.start_file("ring", molar_density=150 * (1 + 0.6 * ring), temperature=TEMPERATURE + 0 * x),
            "boundary": {"x_lower": MIRROR},
        } | runner.fixed_steps(2 * PS, 10, tolerance=1e-8, order=2)
        shot = last_snapshot(runner.run(f"ring {cells}", case))
        values = [shot["molar_density"], shot["temperature"], shot["velocity"][..., 0], shot["velocity"][..., 1]]
        splines = [RectBivariateSpline(grid.centres(1), grid.centres(0), each, kx=5, ky=5) for each in values]
        fields.append([spline(samples, samples) for spline in splines])
        counts.append(grid.shape[0])
    changes = abs(np.diff(fields, axis=0)).max(axis=(2, 3)) / np.ptp(fields[-1], axis=(1, 2))
    for name, change in zip(["n", "T", "axial velocity", "radial velocity"], changes.T, strict=True):
        study.absolute(f"order of {name}", np.log2(change[-2] / change[-1]), 2, 0.2)
        study.draw(name, counts[:-1], change)

    theory = Theory("n-butane")
    pressure, enthalpy = theory.pressure(250, 380), theory.molar_enthalpy(250, 380)

    def imbalance(state: Array) -> list[float]:
        gain = state[0] * theory.molar_energy(*state) - 100 * theory.molar_energy(100, TEMPERATURE)
        return [theory.pressure(*state) / pressure - 1, (gain - enthalpy * (state[0] - 100)) / 1e6]

    tank = {
        "fluid": fluid(),
        "domain": round_domain([NM, 2 * NM], NM / 2, [NM, 12 * NM]) | {"periodic": [True, False]},
        "initial": {"molar_density": 100, "temperature": TEMPERATURE},
        "boundary": {"y_upper": {"molar_density": 250, "temperature": 380}},
        "time": {"end": 2e-8},
    }
    shot = last_snapshot(runner.run("tank", tank))
    study.absolute(
        "the tank's temperature (K)",
        np.average(shot["temperature"], weights=shot.volumes),
        fsolve(imbalance, [250, 380])[1],
        0.1,
    )
    saturated = reservoir(theory.pressure(theory.phases(TEMPERATURE)[0], TEMPERATURE), phase="vapour")
    pool = tank | {
        "domain": round_domain([16 * NM, 2 * NM], NM / 2, [16 * NM, 12 * NM]),
        "initial": two_phases(TEMPERATURE, "liquid", lower=[-1e-6] * 2, upper=[8 * NM, 1e-6]),
        "boundary": {"x_lower": HELD, "x_upper": HELD, "y_upper": saturated},
        "time": {"end": 1e-7},
    }
    study.absolute("the pool's speed (m/s)", history(runner.run("pool", pool))["max_speed"][-1], 0, 0.01)
    return study
