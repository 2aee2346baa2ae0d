"""Mass and both laws, worked out again in NumPy from the snapshots alone."""

import numpy as np
import pytest
from results import history, snapshots
from studies.theory import Theory, slope
from support import BUBBLE, assert_close

THEORY = Theory("n-butane")


def totals(shot):
    """Moles, energy and entropy of a box with walls all round."""
    n, temperature, kinetic, gradient_squared = shot["molar_density"], shot["temperature"], 0, 0
    for axis, spacing in enumerate(shot.spacing):
        along = np.moveaxis(n, 1 - axis, 0)
        squares = np.pad((np.diff(along, axis=0) / spacing) ** 2, [(1, 1), (0, 0)])
        gradient_squared += np.moveaxis(squares[1:] + squares[:-1], 0, 1 - axis) / 2
        # A cell's velocity is the mean of its faces', and the first face is a wall.
        face = 0
        for cell, velocity in enumerate(np.moveaxis(shot["velocity"][..., axis], 1 - axis, 0)[:-1]):
            face = 2 * velocity - face
            kinetic += (THEORY.molar_mass * (along[cell] + along[cell + 1]) * face**2).sum() / 4

    def free_energy(t):
        return n * THEORY.molar_free_energy(n, t) + THEORY.influence(t) * gradient_squared / 2

    entropy = -slope(free_energy, temperature)
    energy = (free_energy(temperature) + temperature * entropy).sum() + kinetic
    return np.array([n.sum(), energy, entropy.sum()]) * shot.spacing.prod()


@pytest.mark.parametrize("time", ["{step=5e-13, steps=60}", "{end=5e-9}"])
def test_the_snapshots_keep_mass_and_gain_the_walls_heat_and_entropy(run, time):
    walls = "boundary={y_lower={heat_flux=2e7}}"
    folder = run(BUBBLE, f"time={time}", walls, "domain.cells=[37,31]", ranks=2)
    shots = snapshots(folder)
    moles, energy, entropy = np.transpose([totals(shot) for shot in shots])
    heat = 2e7 * 20e-9 * np.array([shot.time for shot in shots])
    assert_close(moles, np.full_like(moles, moles[0]), 1e-14)
    assert_close(energy - heat, np.full_like(energy, energy[0]), 1e-13)
    hottest = np.array([shot["temperature"][0].max() for shot in shots])
    assert (np.diff(entropy) > np.diff(heat) / np.maximum(hottest[1:], hottest[:-1])).all()
    rows = history(folder)
    assert_close(rows["entropy"][[shot.step for shot in shots]], entropy, 1e-13)
