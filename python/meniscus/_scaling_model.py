"""Predicts the parallel efficiency on many ranks from the summaries of runs on a few.

A step takes its work on one rank's cells, plus the time of its messages. Nothing is taken to overlap.

- An exchange of ghost cells sends a message to every face and edge neighbour, one after another.
- A reduction takes log₂(ranks) latencies.
- The coupled scheme's multigrid has exchanges on each level that is still spread over the ranks. Every rank then
  receives the next level whole, and works on all of it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ._types import Table

CYCLES = ("mass", "momentum", "heat")


@dataclass
class Network:
    #: In seconds a message, and in bytes a second for each rank.
    latency: float
    bandwidth: float

    def of_messages(self, count: float) -> float:
        return count * self.latency

    def of_reductions(self, count: float, ranks: int) -> float:
        return count * math.log2(ranks) * self.latency

    def of_bytes(self, count: float) -> float:
        return count / self.bandwidth


@dataclass
class Prediction:
    """Seconds a step."""

    side: float
    work: float
    exchanges: float
    bytes: float
    reductions: float
    gathered_levels: float

    @property
    def total(self) -> float:
        return self.work + self.exchanges + self.bytes + self.reductions + self.gathered_levels

    @property
    def efficiency(self) -> float:
        return self.work / self.total


def seconds_per_step(run: Table) -> dict[str, float]:
    return {phase: seconds / run["steps"] for phase, seconds in run["phase_seconds"].items() if phase != "output"}


def rate(run: Table) -> float:
    return run["cells"] / sum(seconds_per_step(run).values())


def coarse_levels(block: list[float], ranks: int, limit: int) -> tuple[int, float]:
    """How many coarse levels are spread over the ranks, and the cells of the one that is gathered."""
    spread = 0
    while (cells := ranks * math.prod(block := [math.ceil(side / 2) for side in block])) > max(limit, ranks):
        spread += 1
    return spread, cells


def coarse_exchanges(levels: int) -> int:
    """In one cycle of the coupled scheme, which makes three on each of its first three coarse levels, and then two."""
    return 2 * levels + min(levels, 3)


def predict(first: Table, last: Table, ranks: int, is_weak: bool, network: Network) -> Prediction:
    """The cost of a cell is that of the run `first`, and the traffic is that of `last`, which has several ranks."""
    dimensions, block = len(first["grid"]), np.divide(last["grid"], last["blocks"])
    cells = first["cells"] / (first["ranks"] if is_weak else ranks)
    side, work = cells ** (1 / dimensions), cells * first["ranks"] / rate(first)
    neighbours = np.minimum(np.subtract(last["blocks"], 1), 2)
    bytes_per_face_cell = last["bytes_per_step"] / (neighbours * block.prod() / block).sum()
    exchanges, gathered = last["exchanges_per_step"], 0.0
    if last.get("gathered_bytes_per_step"):
        cycles = len(CYCLES) * last["iterations"] / last["steps"]
        measured = coarse_levels(list(block), last["ranks"], last["gathering_limit"])
        spread, whole = coarse_levels([round(side)] * dimensions, ranks, last["gathering_limit"])
        # Setting up a cycle takes one exchange on each level, once a step.
        exchanges += cycles * (coarse_exchanges(spread) - coarse_exchanges(measured[0]))
        exchanges += len(CYCLES) * (spread - measured[0])
        seconds_a_cell = sum(seconds_per_step(first)[phase] for phase in CYCLES) * first["ranks"] / first["cells"]
        gathered = whole * (seconds_a_cell + network.of_bytes(last["gathered_bytes_per_step"] / measured[1]))
    return Prediction(
        side=side,
        work=work,
        exchanges=network.of_messages(exchanges * 2 * dimensions**2),
        bytes=network.of_bytes(bytes_per_face_cell * 2 * dimensions * cells / side),
        reductions=network.of_reductions(last["reductions_per_step"], ranks),
        gathered_levels=gathered,
    )
