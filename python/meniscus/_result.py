"""What a run has left in its folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from . import _contact_angle, _folder
from ._case import Case
from ._inputs import InputFolder
from ._types import PathName, Table
from ._units import read_length, read_time

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

    from ._plot import Animation

Quantity = float | str


def open(folder: PathName) -> "Result":
    """The result in a run's folder. The run may still be going."""
    if not (Path(folder) / "history.csv").exists():
        raise FileNotFoundError(f"{folder} holds no history.csv, so it is not a run's output folder")
    return Result(Path(folder).absolute())


class Result:
    """A run's folder, which is read anew at each use.

    A time or a length may be a number in SI units, or a text such as `"2 ns"`. A `time` picks the nearest snapshot,
    and the default is the last one.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        #: The values that a sweep gave this run.
        self.parameters: Table = {}

    def __repr__(self) -> str:
        step, time = _folder.last_row(self.folder)
        return f"<Result in {self.folder}: {self.summary['status']}, at step {step} and {time:.4g} s>"

    @property
    def history(self) -> "pandas.DataFrame":
        """The columns of history.csv."""
        import pandas

        table = pandas.DataFrame(_folder.history(self.folder))
        counts = ["step", "iterations", "mass_iterations", "momentum_iterations", "heat_iterations"]
        return table.astype({name: int for name in counts if name in table})

    @property
    def fields(self) -> "xarray.Dataset":
        """The snapshots over time, (z,) y and x. Values are read only when they are used.

        Each use opens a new dataset, so keep it in a variable to change it. No change reaches the files.
        """
        from ._fields import open_fields

        return open_fields(self.folder)

    @property
    def summary(self) -> Table:
        """The keys of summary.json. A run that is still going, or was killed, has only the status `"unfinished"`."""
        return _folder.summary(self.folder) if (self.folder / "summary.json").exists() else {"status": "unfinished"}

    @property
    def case(self) -> Case:
        """The case that was run."""
        return Case(self._resolved())

    def contact_angle(
        self,
        wall: str = "y_lower",
        *,
        time: Quantity | None = None,
        offset: Quantity = 0.0,
        ball: Sequence[Quantity] | None = None,
        margin: Quantity | None = None,
    ) -> float:
        """The angle of one drop or bubble, in degrees through the liquid.

        It fits a circle or a sphere to the interface, leaving out what lies within `margin` of the surface. By default
        that is nine tenths of the interface's thickness. `offset` is the thickness of a flat solid on the wall. For a
        drop on a solid ball, `ball` is its centre and then its radius.
        """
        surface = wall if ball is None else [read_length(part) for part in ball]
        clear = None if margin is None else read_length(margin)
        return _contact_angle.measure_in_case(
            self._snapshot(time), self._resolved(), surface, clear, read_length(offset)
        )

    def drops(self, time: Quantity | None = None) -> "pandas.DataFrame":
        """The volume, the equivalent radius and the centroid of each connected body of liquid, the largest first."""
        from ._measure import regions

        return regions(self._snapshot(time), self._resolved(), of_liquid=True)

    def bubbles(self, time: Quantity | None = None) -> "pandas.DataFrame":
        """The same as `drops`, for vapour."""
        from ._measure import regions

        return regions(self._snapshot(time), self._resolved(), of_liquid=False)

    def profile(
        self,
        start: Sequence[Quantity],
        end: Sequence[Quantity],
        *,
        time: Quantity | None = None,
        points: int | None = None,
    ) -> "pandas.DataFrame":
        """The fields along a straight line, against the distance from its start. By default a point for each cell."""
        from ._measure import profile

        first, last = (np.array([read_length(part) for part in point]) for point in (start, end))
        return profile(self._snapshot(time), first, last, points)

    def permeability(self, axis: str | None = None, *, between: Sequence[Quantity] | None = None) -> float:
        """Darcy's permeability of the sample in m², at the end of a steady flow of one phase.

        Open sides or a body force must drive the flow, and the default axis is the one that they drive. Layers of pure
        fluid at the open sides are no part of the sample. `between` gives its two ends along the axis instead.
        """
        from ._permeability import permeability

        ends = None if between is None else [read_length(end) for end in between]
        return permeability(self._snapshot(None), _folder.history(self.folder), self._resolved(), axis, ends)

    def isotherm(self, side: str | None = None) -> "pandas.DataFrame":
        """The moles in the domain against a reservoir's pressure, with the branch of each row.

        The default side is the first whose pressure changes in time.
        """
        from ._measure import isotherm

        return isotherm(_folder.history(self.folder), self._resolved(), side)

    def plot(
        self,
        fields: Sequence[str] | None = None,
        times: Sequence[Quantity] | Quantity | None = None,
        slice: str = "z",
        *,
        whole: bool = False,
    ) -> "Figure":
        """Pictures of each field. In 3D, `slice` is an axis or a plane such as `"y=2 nm"`. `whole` adds a far field."""
        from ._plot import plot_fields, read_cut

        chosen = [] if times is None else list(map(read_time, np.ravel(times)))
        return plot_fields(self.folder, fields, chosen, read_cut(slice), whole)

    def plot_budgets(self) -> "Figure":
        """The energy, the entropy and the errors of mass and energy over time."""
        from ._plot import budgets_figure

        return budgets_figure(self.folder, len(self._resolved()["domain"]["cells"]))

    def animate(
        self,
        path: PathName | None = None,
        fields: Sequence[str] | None = None,
        slice: str = "z",
        *,
        whole: bool = False,
    ) -> "Animation":
        """Writes a GIF of all snapshots, by default in the run's folder. A notebook shows what this returns."""
        from ._plot import animate_run, read_cut

        return animate_run(self.folder, fields, read_cut(slice), Path(path or self.folder / "animation.gif"), whole)

    def _snapshot(self, time: Quantity | None) -> _folder.Snapshot:
        return _folder.snapshot_near(self.folder, None if time is None else read_time(time))

    def _resolved(self) -> Table:
        if case := InputFolder(self.folder).stored_case():
            return case
        raise FileNotFoundError(f"{self.folder} holds no case.toml")
