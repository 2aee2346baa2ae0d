"""`python -m meniscus`."""

import argparse
import sys

from . import _commands, _scaling

COMMANDS = {
    "plot": _commands.plot,
    "contact-angle": _commands.contact_angle,
    "scaling": _scaling.scaling,
    "fit": _commands.fit,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m meniscus", description="Tools for the runs of the `meniscus` program.")
    choices = parser.add_subparsers(dest="command", required=True)
    for name, command in COMMANDS.items():
        choices.add_parser(name, help=command.__doc__)
    name = parser.parse_args(sys.argv[1:2]).command
    COMMANDS[name](sys.argv[2:], f"{parser.prog} {name}")


if __name__ == "__main__":
    main()
