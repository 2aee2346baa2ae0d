"""The properties of a fluid, as the program computes them."""

import json
import tempfile
from pathlib import Path

from ._case import Case
from ._inputs import write_tables
from ._program import ask
from ._types import Table

Quantity = float | str | None


def fluid(
    name: str | Case,
    temperature: Quantity = None,
    *,
    pressure: Quantity = None,
    phase: str | None = None,
    molar_density: Quantity = None,
    model: str | None = None,
    reference_temperature: Quantity = None,
    influence_parameter: Quantity = None,
) -> Table:
    """The properties of a built-in fluid, or of a case's fluid, as `meniscus fluid` gives them.

    A temperature adds the saturated phases and their interface. A pressure or a molar density adds that uniform state.
    """
    state = {"temperature": temperature, "pressure": pressure, "phase": phase, "molar_density": molar_density}
    state |= {
        "model": model,
        "reference_temperature": reference_temperature,
        "influence_parameter": influence_parameter,
    }
    if isinstance(name, Case):
        with tempfile.TemporaryDirectory() as scratch:
            return properties_of(name._resolve(Path(scratch))[0]["fluid"], **state)
    options = [f"--{key.replace('_', '-')}={value}" for key, value in state.items() if value is not None]
    return json.loads(ask("fluid", "--json", *options, "--", name)[0])


def bare_case(table: Table) -> Table:
    """A case around a resolved `[fluid]`. It names no file, so it works wherever a run's folder is."""
    return {
        "fluid": table,
        "domain": {"lower": [0, 0], "upper": [1e-9, 1e-9], "cells": [2, 2]},
        "initial": {"molar_density": 1, "temperature": table["reference_temperature"]},
        "time": {"steps": 0},
    }


def properties_of(table: Table, **state: Quantity) -> Table:
    """For a resolved `[fluid]`."""
    with tempfile.TemporaryDirectory() as scratch:
        path = write_tables(bare_case(table), Path(scratch) / "fluid.toml")
        return fluid(str(path), **state)  # type: ignore[arg-type]
