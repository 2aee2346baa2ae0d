"""Sets up, runs and reads simulations of the `meniscus` program.

>>> case = meniscus.Case.example("bubble").set({"time.end": "5 ns"})
>>> result = meniscus.run(case, "out/bubble", ranks=2)
>>> result.history["kinetic_energy"].max()

All quantities are in SI units. Libraries that are slow to load are imported only when they are first needed.
"""

from ._case import Case
from ._errors import CaseError, Error, RunError
from ._fluid import fluid
from ._result import Result, open
from ._run import run
from ._sweep import sweep

__all__ = ["Case", "CaseError", "Error", "Result", "RunError", "fluid", "open", "run", "sweep"]
