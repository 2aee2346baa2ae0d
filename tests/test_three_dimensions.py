import launch
import numpy as np
import pytest
from results import last_snapshot
from support import BUBBLE, TIGHT, assert_close


@pytest.mark.parametrize("stepping", ["solver.advection=centred", "time={step=2e-12, steps=8, order=2}"])
@pytest.mark.parametrize("along", [0, 1, 2])
def test_an_extruded_case_gives_the_fields_of_the_flat_one(run, along, stepping):
    flat = launch.resolve(BUBBLE, [*TIGHT, "time.steps=8", "domain.cells=[36,30]", stepping])
    flat["initial"]["region"][0]["center"] = [2e-9, -6e-9]
    flat["initial"].pop("velocity", None)
    flat["boundary"]["y_lower"]["contact_angle"] = 70
    flat["forcing"] = {"acceleration": [1e11, -2e11]}
    flat["solid"] = [
        {
            "shape": "ball",
            "center": [-3e-9, -3e-9],
            "radius": 2e-9,
            "contact_angle": 50,
            "thermal_conductivity": 1,
            "volumetric_heat_capacity": 1e6,
        }
    ]

    def lifted(pair, value):
        return [*pair[:along], value, *pair[along:]]

    def extruded(ball):
        return ball | {"shape": "cylinder", "axis": "xyz"[along], "center": lifted(ball["center"], 0)}

    plane = [axis for axis in range(3) if axis != along]
    extents = {"lower": 0, "upper": 2e-9, "cells": 4, "periodic": True}
    deep = flat | {
        "domain": {key: lifted(flat["domain"][key], value) for key, value in extents.items()},
        "initial": flat["initial"] | {"region": [extruded(flat["initial"]["region"][0])]},
        "boundary": {"xyz"[plane["xy".index(wall[0])]] + wall[1:]: keys for wall, keys in flat["boundary"].items()},
        "solid": [extruded(flat["solid"][0])],
        "forcing": {"acceleration": lifted(flat["forcing"]["acceleration"], 0)},
    }
    expected, found = last_snapshot(run(flat)), last_snapshot(run(deep, ranks=2))
    for name in ("molar_density", "temperature", "pressure", "velocity"):
        for layer in np.moveaxis(found[name], 2 - along, 0):
            assert_close(layer[..., [*plane, along]] if name == "velocity" else layer, expected[name], 1e-8, name)
