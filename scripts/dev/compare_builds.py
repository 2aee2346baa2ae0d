#!/usr/bin/env python3
"""Runs both schemes on two ranks with another build and its launcher, and compares the fields with this build's."""

import argparse
import sys
import tempfile
from pathlib import Path

import environment
import launch
from results import field_difference

CASES = {"split": ("bubble", "time.steps=200"), "coupled": ("imbibition", "time.steps=60")}
LIMIT = 1e-3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("launcher")
    arguments, differences = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        for scheme, (name, length) in CASES.items():
            case, other = environment.ROOT / "cases" / f"{name}.toml", Path(scratch) / f"other:{scheme}"
            own = launch.simulate(case, Path(scratch) / scheme, sets=[length])
            program = [arguments.launcher, "-n", "2", arguments.program]
            launch.succeed([*program, "run", str(case), f"--output={other}", f"--set={length}"])
            differences.append(field_difference(own, other))
            print(f"{scheme}: the fields differ by {differences[-1]:.1e} of their largest values")
    sys.exit(0 if max(differences) < LIMIT else "the builds disagree by more than the solver's tolerance")


if __name__ == "__main__":
    main()
