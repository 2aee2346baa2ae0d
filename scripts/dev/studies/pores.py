"""Menisci and fronts that exchange fluid with a reservoir, and walls that adsorb. The fluid is n-butane at 345 K."""

import numpy as np
from launch import Case
from results import history, last_snapshot
from scipy.optimize import brentq
from scipy.special import erf

from .openings import HELD, TEMPERATURE, reservoir
from .study import MIRROR, NM, Runner, Study, box, by_phase, fluid, two_phases
from .theory import Theory

SPACING = NM / 3


def saturation(theory: Theory) -> tuple[float, float, float]:
    vapour, liquid = theory.phases(TEMPERATURE)
    return vapour, liquid, theory.pressure(vapour, TEMPERATURE)


def filled_to(length: float, phase: str = "liquid") -> Case:
    return two_phases(TEMPERATURE, phase, lower=[-1e-6, -1e-6], upper=[length, 1e-6])


def imbibition(runner: Runner) -> Study:
    study = Study(
        "Imbibition",
        "A slit 8 nm wide with an angle of 60° draws liquid from a reservoir. Washburn's law is t = 3ηL²/(σH "
        "cos θ). It "
        "holds where L is many widths, the vapour's viscosity is small, and nothing condenses: the walls are adiabatic "
        "here. The contact line adds a fixed resistance, so the row compares the factor of L² in a fit of t "
        "to a parabola.",
        "time (ns)",
        "L (nm)",
    )
    theory, width, cells, end = Theory("n-butane"), 8 * NM, *((240, 4e-8) if runner.is_quick else (600, 3e-7))
    pressure = saturation(theory)[2]
    case = {
        "fluid": by_phase(thin=0.003),
        "domain": box([int(cells), 12], SPACING),
        "initial": filled_to(16 * NM),
        "boundary": {
            "x_lower": reservoir(pressure, phase="liquid"),
            "x_upper": reservoir(pressure, phase="vapour"),
            "y_lower": MIRROR,
            "y_upper": {"contact_angle": 60},
        },
        "time": {"end": end},
    }
    rows = history(runner.run("imbibition", case))
    time, length = (values[rows["time"] > 0.1 * end] for values in (rows["time"], rows["liquid_volume"] / (width / 2)))
    factor = 3 * 1e-4 / (theory.tension(TEMPERATURE) * width * 0.5)
    study.relative("t over L² (s/m²)", np.polyfit(length, time, 2)[0], factor, 0.05)
    study.draw(
        "simulated", time[::20] * 1e9, length[::20] / NM, np.sqrt(length[0] ** 2 + (time[::20] - time[0]) / factor) / NM
    )
    return study


def evaporation_front(runner: Runner) -> Study:
    study = Study(
        "An evaporation front",
        "A wall 5 K above saturation grows a layer of vapour, which pushes the liquid out at the saturation pressure. "
        "Stefan's solution is X = 2β√(αt). It holds where heat alone limits the front: the layer is far "
        "thicker than the "
        "interface, the viscosity is small, and the superheat hardly changes the vapour's properties.",
        "time (ns)",
        "X (nm)",
    )
    theory, superheat, conductivity, end = Theory("n-butane"), 5.0, 0.025, 1e-7
    vapour, liquid, pressure = saturation(theory)
    case = {
        "fluid": fluid(viscosity=2e-6, conductivity=conductivity),
        "domain": box([300, 2], SPACING, "y"),
        "initial": filled_to(25 * NM, "vapour"),
        "boundary": {"x_lower": {"temperature": TEMPERATURE + superheat}, "x_upper": {"pressure": pressure}},
        "time": {"end": end},
    }
    rows = history(runner.run("stefan", case))
    time, front = (
        values[rows["time"] > 0.3 * end] for values in (rows["time"], 100 * NM - rows["liquid_volume"] / (2 * SPACING))
    )
    warm = TEMPERATURE + superheat
    sensible = theory.molar_enthalpy(theory.density(pressure, warm, vapour), warm) - theory.molar_enthalpy(
        vapour, TEMPERATURE
    )
    latent = theory.molar_enthalpy(vapour, TEMPERATURE) - theory.molar_enthalpy(liquid, TEMPERATURE)
    beta = brentq(lambda b: b * np.exp(b * b) * erf(b) - sensible / latent / np.sqrt(np.pi), 0, 2)
    rate = (
        4
        * beta**2
        * conductivity
        * superheat
        / (theory.density(pressure, TEMPERATURE + superheat / 2, vapour) * sensible)
    )
    study.relative("the rise of X² (m²/s)", np.polyfit(time, front**2, 1)[0], rate, 0.05)
    study.draw(
        "simulated", time[::20] * 1e9, front[::20] / NM, np.sqrt(front[0] ** 2 + rate * (time[::20] - time[0])) / NM
    )
    return study


def kelvin(runner: Runner) -> Study:
    study = Study(
        "Kelvin's pressure",
        "A slit 12 nm wide with an angle of 45° is half full, and open to vapour. Its meniscus reverses "
        "where the liquid, "
        "at a pressure lower by 2σ cos θ / H, has the vapour's chemical potential. That holds where the slit is many "
        "interfaces wide and its walls adsorb no film.",
        "p / p_sat",
        "inflow (mmol/(m s))",
    )
    theory, width = Theory("n-butane"), 12 * NM
    vapour, liquid, saturated = saturation(theory)
    jump = 2 * theory.tension(TEMPERATURE) * np.cos(np.pi / 4) / width

    def imbalance(p: float) -> float:
        densities = theory.density(p, TEMPERATURE, vapour), theory.density(p - jump, TEMPERATURE, liquid)
        return float(np.diff(theory.potential(np.array(densities), TEMPERATURE))[0])

    expected = 1 - brentq(imbalance, 0.9 * saturated, 0.99 * saturated) / saturated
    deficits, flows = expected * np.array([0.7, 1.3]), []
    for number, deficit in enumerate(deficits):
        side = reservoir((1 - deficit) * saturated, phase="vapour")
        case = {
            "fluid": by_phase(),
            "domain": box([90, 18], SPACING),
            "initial": filled_to(15 * NM),
            "boundary": {"x_upper": side, "y_lower": MIRROR, "y_upper": HELD | {"contact_angle": 45}},
            "time": {"end": 3e-8},
        }
        rows = history(runner.run(f"kelvin_{number}", case))
        flows.append((rows["moles"][-1] - np.interp(1.5e-8, rows["time"], rows["moles"])) / 1.5e-8)
    study.relative("1 − p/p_sat at the reversal", np.interp(0, flows[::-1], deficits[::-1]), expected, 0.05)
    study.draw("inflow", 1 - deficits, 1e3 * np.array(flows))
    return study


def adsorbing_slit(runner: Runner) -> Study:
    study = Study(
        "A slit that fills with no seed",
        "A slit 4 nm wide adsorbs from 4 nm inside its mouth. The vapour outside is raised slowly to 5 % under, and to "
        "5 % over, the pressure at which a calculation of the film alone says that it fills. Each row is whether the "
        "axis is then liquid.",
        "time (ns)",
        "density on the axis (mol/m³)",
    )
    saturated = saturation(Theory("n-butane"))[2]
    for angle, ratio in [(45, 1.47)] if runner.is_quick else [(70, 1.73), (45, 1.47), (20, 1.32)]:
        for share in (0.95, 1.05):
            lining = {"lower": [4 * NM, 0], "upper": [1e-6, 0], "contact_angle": angle, "wetting": "adsorbing"}
            ramp = {"time": [0, 5e-8], "values": [saturated, share * ratio * saturated]}
            case = {
                "fluid": fluid(),
                "domain": box([64, 8], NM / 4),
                "initial": HELD | {"molar_density": "vapour"},
                "boundary": {
                    "x_lower": HELD | {"pressure": ramp, "phase": "vapour"},
                    "y_lower": MIRROR,
                    "y_upper": HELD | {"patch": [lining]},
                },
                "probe": [{"name": "axis", "position": [14 * NM, 0]}],
                "time": {"end": 2e-7},
            }
            folder = runner.run(f"slit_{angle}_{share}", case)
            is_full = float(last_snapshot(folder)["molar_density"][0].max() > 6000)
            study.absolute(f"{angle}°, at {share} × {ratio} p_sat", is_full, float(share > 1), 0)
            if angle == 45:
                study.draw(f"45°, {share}", history(folder)["time"] * 1e9, history(folder)["axis_molar_density"])
    return study
