"""The names of types that several modules use."""

from os import PathLike
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Table = dict[str, Any]
PathName = str | PathLike[str]
