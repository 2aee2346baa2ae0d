#!/usr/bin/env python3
"""Fits the built-in fluids of data/fluids.toml to CoolProp again, and rewrites that file.

To add a fluid, give it an entry with `name`, `formula`, `aliases`, `model` and `coolprop`, which is CoolProp's name.
Constants that an entry has are kept, since users' results depend on them.
"""

import argparse
import json

import environment
import tomli
from meniscus._fit import TRANSPORT, fit, fit_constants, rounded

TABLE = environment.ROOT / "data" / "fluids.toml"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    text = TABLE.read_text(encoding="utf-8")
    lines = [text[: text.index("\n[[fluid]]")].rstrip()]
    for entry in tomli.loads(text)["fluid"]:
        if "molar_mass" not in entry:
            entry |= fit_constants(entry["coolprop"]) | {"source": "CoolProp"}
            entry["heat_capacity_range"] = rounded([share * entry["critical_temperature"] for share in (0.4, 2)])
        entry = fit(entry["coolprop"], entry)
        entry |= {key: entry[key]["law"] for key in TRANSPORT}
        entry |= {f"calibration.{key}": value for key, value in entry.pop("calibration").items()}
        lines += ["", "[[fluid]]", *(f"{key} = {json.dumps(value)}" for key, value in entry.items())]
    TABLE.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
