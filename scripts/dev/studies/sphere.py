"""A drop or a bubble at rest, solved along its radius alone, and the parts of cases with a round body."""

import numpy as np
from launch import Case
from results import Array, Snapshot, last_snapshot
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .study import NM, Runner, box
from .theory import Theory, slope


def settled(theory: Theory, temperature: float, radius: float, inside: str, power: int = 2) -> tuple[Array, Array]:
    """r and n of a sphere, or of a cylinder with a `power` of 1, from μ(n) − c ∇²n = a constant."""
    edges = np.arange(0, radius + 10 * NM, 0.04 * NM)
    r, volumes = (edges[:-1] + edges[1:]) / 2, np.diff(edges ** (power + 1)) / (power + 1)
    links = theory.influence(temperature) * edges[1:-1] ** power / np.diff(r)
    stiffness = sparse.diags(1 / volumes) @ sparse.diags(
        [-links, np.r_[0, links] + np.r_[links, 0], -links], [-1, 0, 1]
    )
    outer, inner = theory.phases(temperature)[:: 1 if inside == "liquid" else -1]
    n, potential = outer + (inner - outer) * (1 + np.tanh((radius - r) / (0.8 * NM))) / 2, 0.0
    # The density at the radius is held, which fixes the constant.
    held = sparse.csr_matrix(np.arange(len(r)) == np.searchsorted(r, radius))
    for _ in range(100):
        bulk = sparse.diags(curvature(theory, n, temperature))
        matrix = sparse.bmat([[bulk + stiffness, -np.ones((len(r), 1))], [held, None]], "csc", float)
        change = spsolve(matrix, np.r_[potential - theory.potential(n, temperature) - stiffness @ n, 0])
        n, potential = n + np.clip(change[:-1], -0.3 * n, 300), potential + change[-1]
        if abs(change[:-1] / n).max() < 1e-9:
            return r, n
    raise RuntimeError("the sphere's profile did not converge")


def curvature(theory: Theory, n: Array, temperature: float) -> Array:
    """∂μ/∂n."""
    return slope(lambda n: theory.pressure(n, temperature), n) / n


def round_domain(core: list[float], spacing: float, far: list[float] | None = None, growth: float = 1.2) -> Case:
    cells = [round(length / spacing) for length in core]
    domain = box(cells, spacing) | {"axisymmetric": True, "upper": core}
    return domain | ({"far_field": {"upper": far, "growth": growth}} if far else {})


def grid_of(runner: Runner, domain: Case) -> tuple[Snapshot, Array, Array]:
    """A snapshot on these cells, and x and y of their centres."""
    empty = {"fluid": {"name": "n-butane"}, "initial": {"molar_density": 300, "temperature": 345}, "time": {"steps": 0}}
    grid = last_snapshot(runner.run("grid", empty | {"domain": domain}))
    x, y = np.meshgrid(grid.centres(0), grid.centres(1))
    return grid, x, y


def crossing(places: Array, density: Array, middle: float) -> float:
    """Where the density first passes `middle`."""
    after = np.argmax((density > middle) != (density[0] > middle))
    fraction = (middle - density[after - 1]) / (density[after] - density[after - 1])
    return float(places[after - 1] + fraction * (places[after] - places[after - 1]))


def equimolar_radius(volumes: Array, density: Array) -> float:
    """Of the sphere that has the same excess of moles. The first cell lies inside, and the last outside."""
    inside, outside = density.flat[0], density.flat[-1]
    return float(np.cbrt((volumes * (density - outside)).sum() / (inside - outside) * 3 / (4 * np.pi)))
