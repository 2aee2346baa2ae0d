"""The times and lengths that choose a snapshot or a place in it. A case's own units are the program's to read."""

from argparse import ArgumentTypeError

SECONDS = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}
METRES = {"Å": 1e-10, "nm": 1e-9, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}


class UnitError(ArgumentTypeError, ValueError):
    """argparse shows the text only of an ArgumentTypeError."""


def read(value: str | float, units: dict[str, float], example: str) -> float:
    text = str(value).strip()
    unit = next((unit for unit in units if text.endswith(unit)), "")
    try:
        return float(text.removesuffix(unit)) * units.get(unit, 1.0)
    except ValueError:
        raise UnitError(f"cannot read {text!r}; write a number and its unit as one word, as in {example}") from None


def read_time(text: str | float) -> float:
    return read(text, SECONDS, "30ps")


def read_length(text: str | float) -> float:
    return read(text, METRES, "2nm")
