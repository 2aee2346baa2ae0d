"""The errors that carry the program's messages."""

from collections.abc import Sequence
from typing import Any


class Error(RuntimeError):
    """The program could not do what was asked. The text is its own message."""

    #: After a sweep: each member's `Result` in order, with `None` for those that failed.
    results: Sequence[Any] = ()


class CaseError(Error):
    """The program refused the case or the arguments, and wrote nothing."""


class RunError(Error):
    """The solution failed, or a file could not be written. The run's folder keeps its last good state."""
