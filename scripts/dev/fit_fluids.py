#!/usr/bin/env python3
"""Fits the built-in fluids of data/fluids.toml to CoolProp again, and rewrites that file.

To add a fluid, give it an entry with `name`, `formula`, `aliases`, `model` and `coolprop`, which is CoolProp's name.
Constants and fits that an entry has are kept, since users' results depend on them.
"""

import argparse
import json
from collections.abc import Iterator

import environment
import numpy as np
import tomli
from meniscus._fit import TRANSPORT, fit, fit_constants, fit_gas_transport, measured, rounded
from meniscus._types import Table

TABLE = environment.ROOT / "data" / "fluids.toml"
FREEZING = 273.15
# The heat capacity's range reaches as far beyond its fit as the error stays under this, in whole kelvins.
HEAT_CAPACITY_ERROR = 0.01
HOTTEST = 2000


def fits(entry: Table, coldest: float | None = None) -> Table:
    found = fit(entry["coolprop"], entry, coldest)
    return {key: found[key]["law"] for key in TRANSPORT} | {"calibration": found["calibration"]}


def heat_capacity_range(entry: Table) -> list[float]:
    def holds(temperature: float) -> bool:
        cubic = np.polynomial.polynomial.polyval(temperature, entry["heat_capacity"])
        real = measured(entry["coolprop"], "Cp0molar", "T", temperature, "Dmolar", 1e-9)
        return bool(abs(cubic / real - 1) < HEAT_CAPACITY_ERROR) and temperature <= HOTTEST

    low, high = rounded([share * entry["critical_temperature"] for share in (0.4, 2)])
    while holds(np.floor(high) + 1):
        high = np.floor(high) + 1
    return [low, high]


def lines_of(table: Table, prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from lines_of(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} = {json.dumps(value)}"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    text = TABLE.read_text(encoding="utf-8")
    lines = [text[: text.index("\n[[fluid]]")].rstrip()]
    for entry in tomli.loads(text)["fluid"]:
        if "molar_mass" not in entry:
            entry |= fit_constants(entry["coolprop"]) | {"source": "CoolProp"}
        if entry["source"] == "CoolProp":
            entry["heat_capacity_range"] = heat_capacity_range(entry)
        if "calibration" not in entry:
            entry |= fits(entry)
        if "cold" not in entry and entry["calibration"]["range"][0] > FREEZING:
            entry["cold"] = fits(entry, FREEZING)
        if "gas" not in entry and 1.3 * entry["critical_temperature"] < FREEZING:
            entry["gas"] = fit_gas_transport(entry["coolprop"], entry)
        lines += ["", "[[fluid]]", *lines_of(entry)]
    TABLE.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
