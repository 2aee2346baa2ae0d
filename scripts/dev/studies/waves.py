"""Small waves in one phase, against the linearised equations."""

import numpy as np
from results import Array, snapshots

from .study import NM, Runner, Study, box, fluid
from .theory import Theory, slope

DENSITY, TEMPERATURE, VISCOSITY, CONDUCTIVITY, WAVELENGTH = 9300.0, 345.0, 1e-5, 0.05, 6 * NM


def linearised(theory: Theory, k: float) -> Array:
    """The rates of change of n, u_x, T and u_y in a wave exp(ikx)."""
    n, t, derivative = DENSITY, TEMPERATURE, 1j * k
    by_density, by_temperature = slope(lambda n: theory.pressure(n, t), n), slope(lambda t: theory.pressure(n, t), t)
    stiffness = by_density + n * theory.influence(t) * k**2
    rows = [
        [0, -n * derivative, 0, 0],
        [-stiffness * derivative, -(4 / 3 + 1) * VISCOSITY * k**2, -by_temperature * derivative, 0],
        [0, -t * by_temperature * derivative, -CONDUCTIVITY * k**2, 0],
        [0, 0, 0, -VISCOSITY * k**2],
    ]
    return np.array(rows) / [[1], [n * theory.molar_mass], [n * theory.heat_capacity(n, t)], [n * theory.molar_mass]]


def waves(runner: Runner) -> Study:
    study = Study(
        "Sound, shear and heat waves",
        "Each eigenmode of the linearised equations runs alone in liquid n-butane, with a wavelength of 6 nm on 64 "
        "cells. At that length the capillary term is more than a tenth of the sound's stiffness.",
        "time, in decay times",
        "amplitude",
    )
    k, cells = 2 * np.pi / WAVELENGTH, 64
    rates, modes = np.linalg.eig(linearised(Theory("n-butane"), k))
    sound, shear = rates.imag.argmin(), abs(modes[3]).argmax()
    heat = next(index for index in abs(rates.imag).argsort() if index != shear)
    wave = np.exp(2j * np.pi * (np.arange(cells) + 0.5) / cells)
    for name, index, observed in [("sound", sound, 0), ("shear", shear, 3), ("heat", heat, 2)]:
        rate, mode = rates[index], 1e-2 * modes[:, index] / modes[observed, index]
        n, u, t, v = (np.tile((amplitude * wave).real, (2, 1)) for amplitude in mode)
        fields = {"molar_density": DENSITY + n, "temperature": TEMPERATURE + t, "velocity": np.dstack([u, v, 0 * u])}
        case = runner.fixed_steps(-1 / rate.real / 1000, 1000, snapshots=50, tolerance=1e-6, order=2) | {
            "fluid": fluid(viscosity=VISCOSITY, conductivity=CONDUCTIVITY),
            "domain": box([cells, 2], WAVELENGTH / cells, periodic="xy"),
            "initial": runner.start_file(name, **fields),
        }
        shots = snapshots(runner.run(name, case))
        seen = [{0: s["molar_density"], 2: s["temperature"], 3: s["velocity"][..., 1]}[observed][0] for s in shots]
        times, amplitudes = np.array([shot.time for shot in shots]), np.array(seen) @ wave.conj()
        study.relative(f"{name}: decay rate (1/s)", -np.polyfit(times, np.log(abs(amplitudes)), 1)[0], -rate.real, 0.01)
        if name == "sound":
            frequency = np.polyfit(times, np.unwrap(np.angle(amplitudes)), 1)[0]
            study.relative("sound: speed (m/s)", -frequency / k, -rate.imag / k, 0.01)
        study.draw(name, -times * rate.real, (amplitudes / amplitudes[0]).real, np.exp(rate * times).real)
    return study
