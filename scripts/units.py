"""Times and lengths on the scripts' command lines."""

from argparse import ArgumentTypeError

SECONDS = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0}
METRES = {"nm": 1e-9, "um": 1e-6, "µm": 1e-6, "m": 1.0}


def read(text: str, units: dict[str, float], example: str) -> float:
    unit = next((unit for unit in units if text.endswith(unit)), "")
    try:
        return float(text.removesuffix(unit)) * units.get(unit, 1.0)
    except ValueError:
        raise ArgumentTypeError(
            f"cannot read {text!r}; write a number and its unit as one word, as in {example}"
        ) from None


def read_time(text: str) -> float:
    return read(text, SECONDS, "30ps")


def read_length(text: str) -> float:
    return read(text, METRES, "2nm")
