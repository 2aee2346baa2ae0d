"""Drops, profiles, the permeability and the sorption isotherm of a run."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas
from scipy import ndimage, sparse

from ._fluid import properties_of
from ._folder import Snapshot
from ._types import Array, Table


def middle_density(case: Table) -> float:
    phases = properties_of(case["fluid"], temperature=case["fluid"]["reference_temperature"])
    return float(phases["liquid_molar_density"] + phases["vapour_molar_density"]) / 2


def connected_regions(is_inside: Array, periodic: list[bool]) -> Array:
    """Labels from 1 up for the regions whose cells share faces, across periodic sides too."""
    labels, count = ndimage.label(is_inside)
    ends = [labels.take([0, -1], axis).swapaxes(0, axis).reshape(2, -1) for axis in np.flatnonzero(periodic)]
    pairs = np.hstack([np.zeros((2, 0), int), *ends])
    pairs = pairs[:, pairs.all(axis=0)]
    graph = sparse.coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count + 1, count + 1))
    return sparse.csgraph.connected_components(graph, directed=False)[1][labels]


def centroid(cells: Array, count: int, is_periodic: bool) -> float:
    """In cells. Along a periodic axis, the region is unwrapped from a layer that it does not reach."""
    gap = int(np.bincount(cells, minlength=count).argmin()) if is_periodic else 0
    return float((((cells - gap) % count).mean() + gap + 0.5) % count)


def regions(snapshot: Snapshot, case: Table, of_liquid: bool) -> pandas.DataFrame:
    periodic, dimensions = case["domain"]["periodic"], len(snapshot.lower)
    is_inside = ((snapshot["molar_density"] > middle_density(case)) == of_liquid) & ~snapshot.is_solid
    rows = []
    for cells in ndimage.value_indices(connected_regions(is_inside.T, periodic), ignore_value=0).values():
        volume = len(cells[0]) * snapshot.spacing.prod()
        centre = np.array(list(map(centroid, cells, snapshot.shape[::-1], periodic)))
        radius = (volume / (np.pi if dimensions == 2 else 4 * np.pi / 3)) ** (1 / dimensions)
        rows.append([volume, radius, *(snapshot.lower + centre * snapshot.spacing)])
    table = pandas.DataFrame(rows, columns=["volume", "radius", *"xyz"[:dimensions]], dtype=float)
    return table.sort_values("volume", ascending=False, ignore_index=True)


def profile(snapshot: Snapshot, start: Array, end: Array, points: int | None) -> pandas.DataFrame:
    axes, slack = "xyz"[: len(snapshot.lower)], 1e-6 * snapshot.spacing
    for point in (start, end):
        if len(point) != len(axes) or (point < snapshot.lower - slack).any() or (point > snapshot.upper + slack).any():
            raise ValueError(f"{point} m is no point of the domain, from {snapshot.lower} to {snapshot.upper} m")
    places = np.linspace(start, end, points or 1 + max(round(abs((end - start) / snapshot.spacing).max()), 1))
    cells = ((places - snapshot.lower) / snapshot.spacing - 0.5).T

    def sampled(values: Array) -> Array:
        return ndimage.map_coordinates(values.T.astype(float), cells, order=1, mode="nearest")

    fields = {name: values for name, values in snapshot.fields.items() if name not in ("velocity", "solid")}
    if "velocity" in snapshot.fields:
        fields |= {f"velocity_{axis}": snapshot["velocity"][..., number] for number, axis in enumerate(axes)}
    # All but the temperature are interpolated between fluid cells alone, and are NaN in a solid.
    weight = sampled(~snapshot.is_solid)
    weight[weight < 0.5] = np.nan
    columns = {
        name: sampled(values) if name == "temperature" else sampled(values * ~snapshot.is_solid) / weight
        for name, values in fields.items()
    }
    distance = pandas.Index(np.linalg.norm(places - start, axis=1), name="distance")
    return pandas.DataFrame(dict(zip(axes, places.T, strict=True)) | columns, distance)


def value_at(setting: Any, time: Any) -> Array:
    """A constant or a table of the case, at one time or several."""
    if not isinstance(setting, dict):
        return np.multiply.outer(np.ones_like(time), setting)
    return np.apply_along_axis(lambda values: np.interp(time, setting["time"], values), 0, setting["values"])


def pressure_gradient(snapshot: Snapshot, case: Table, axis: int, time: float) -> float:
    """−dp/dx between two open sides. Where a side has no pressure of its own, that of the cells beside it counts."""
    ends = []
    for side, layer, edge in [("lower", 0, snapshot.lower), ("upper", -1, snapshot.upper)]:
        keys = case["boundary"].get(f"{'xyz'[axis]}_{side}", {})
        if "pressure" in keys and "velocity" not in keys:
            ends.append((edge[axis], float(value_at(keys["pressure"], time))))
        elif snapshot.time < 0.9 * time:
            raise ValueError("the pressure at an inlet needs a snapshot of the steady flow; let the run finish")
        else:
            pressures = np.ma.masked_where(snapshot.is_solid, snapshot["pressure"]).T.take(layer, axis)
            ends.append((snapshot.centres(axis)[layer], float(pressures.mean())))
    (first, upstream), (last, downstream) = ends
    return (upstream - downstream) / (last - first)


def is_opening(side: Table, axis: int) -> bool:
    velocity = side.get("velocity", [0, 0, 0])
    is_crossed = np.any(np.atleast_2d(velocity["values"] if isinstance(velocity, dict) else velocity)[:, axis])
    return bool(is_crossed) or "pressure" in side or "molar_density" in side


def permeability(snapshot: Snapshot, rows: dict[str, Array], case: Table, along: str | None) -> float:
    axes, is_fluid = "xyz"[: len(snapshot.lower)], ~snapshot.is_solid
    # The history is the newer of the two, but that of an old run has no mean velocity.
    has_velocity = "mean_velocity_x" in rows
    time = rows["time"][-1] if has_velocity else snapshot.time
    if has_velocity:
        velocity = np.array([rows[f"mean_velocity_{axis}"][-1] for axis in axes])
    else:
        velocity = snapshot["velocity"].reshape(-1, 3).mean(axis=0)
    if along not in (None, *axes):
        raise ValueError(f"the axis must be one of {', '.join(axes)}, not {along!r}")
    axis = axes.index(along) if along else int(abs(velocity).argmax())
    density, temperature = snapshot["molar_density"][is_fluid], snapshot["temperature"][is_fluid]
    state = properties_of(case["fluid"], temperature=temperature.mean(), molar_density=density.mean())
    force = state["density"] * value_at(case["forcing"]["acceleration"], time)[axis]
    is_open = all(is_opening(case["boundary"].get(f"{axes[axis]}_{side}", {}), axis) for side in ("lower", "upper"))
    if not (is_open or force and case["domain"]["periodic"][axis]):
        raise ValueError(f"nothing drives a flow along {axes[axis]}; open both sides, or make it periodic with a force")
    pores = connected_regions(is_fluid.T, [False] * len(axes))
    if is_open and not np.intersect1d(pores.take(0, axis), pores.take(-1, axis)).any():
        return 0.0
    if density.max() > 1.5 * density.min():
        warnings.warn("the density is far from uniform, and Darcy's law is for one phase", stacklevel=3)
    flow = rows.get(f"mean_velocity_{axes[axis]}", np.sqrt(rows["kinetic_energy"]))
    if abs(np.interp(rows["time"][-1] * 2 / 3, rows["time"], flow) - flow[-1]) > 0.01 * abs(flow[-1]):
        warnings.warn("the flow is not steady yet; run for longer, or set time.steady", stacklevel=3)
    force += pressure_gradient(snapshot, case, axis, time) if is_open else 0.0
    return float(state["viscosity"] * velocity[axis] / force)


def reservoirs(case: Table, side: str | None) -> Iterator[Table]:
    for name, wall in case["boundary"].items():
        yield from (keys for keys in [wall, *wall.get("patch", [])] if "pressure" in keys and side in (None, name))


def isotherm(rows: dict[str, Array], case: Table, side: str | None) -> pandas.DataFrame:
    found = sorted(reservoirs(case, side), key=lambda keys: not isinstance(keys["pressure"], dict))
    if not found:
        raise ValueError("an isotherm needs a side with a `pressure`, which a table raises or lowers in time")
    time, pressure = rows["time"], value_at(found[0]["pressure"], rows["time"])
    temperature = float(value_at(found[0].get("temperature", case["fluid"]["reference_temperature"]), time[-1]))
    fluid = properties_of(case["fluid"], temperature=temperature, molar_density=1)
    # Where the pressure is held, a row stays on the branch that it came by.
    trend = pandas.Series(np.sign(np.diff(pressure, prepend=np.nan))).replace(0, np.nan).ffill().bfill()
    columns = {"time": time, "pressure": pressure}
    columns |= {"relative_pressure": pressure / fluid.get("saturation_pressure", np.nan), "moles": rows["moles"]}
    return pandas.DataFrame(columns | {"branch": np.where(trend < 0, "desorption", "adsorption")})
