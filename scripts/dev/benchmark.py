#!/usr/bin/env python3
"""Measures the figures of docs/performance.md. Each time is the best of a few runs."""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import environment  # noqa: F401 (it finds the packages that follow)
import launch
from launch import ROOT, Case
from results import history, last_snapshot, summary
from studies.motion import centroid, slug, slug_travel


def bubble(cells: int, steps: int, half_width: float = 10e-9, dimensions: int = 2, **solver: str) -> Case:
    """cases/bubble.toml with a smooth interface, in another domain."""
    case = launch.resolve(ROOT / "cases" / "bubble.toml", [f"time.steps={steps}", "output.fields_every=0"])
    case["domain"] = {
        "cells": [cells] * dimensions,
        "lower": [-half_width] * dimensions,
        "upper": [half_width] * dimensions,
    }
    case["initial"]["region"][0] |= {"center": [0] * dimensions, "radius": 0.45 * half_width, "width": 5e-10}
    case["initial"].pop("velocity", None)
    return case | {"solver": solver, "forcing": {}}


def at_paper_spacing(cells: int, steps: int, dimensions: int = 2) -> Case:
    return bubble(cells, steps, cells * 0.25e-9, dimensions)


def best(case: Case, folder: Path, ranks: int = 1, rounds: int = 3) -> dict[str, Any]:
    """The summary of the fastest run, with `cost` in nanoseconds per cell-step, output aside."""
    runs = [summary(launch.simulate(case, folder / "run", ranks=ranks)) for _ in range(rounds)]
    for run in runs:
        run["cost"] = (
            1e9 * (sum(run["phase_seconds"].values()) - run["phase_seconds"]["output"]) / run["cells"] / run["steps"]
        )
    return min(runs, key=lambda run: run["cost"])


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def head(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def accuracy(folder: Path) -> None:
    """Each error is against the coupled scheme at an accuracy of 1e-5, on the same cells."""
    paper = launch.resolve(ROOT / "cases" / "bubble.toml") | {"solver": {}, "output": {}}
    problems: dict[str, tuple[Case, float, list[float], Callable[[Path], float]]] = {
        "bubble's drift in 20 ns": (
            paper,
            20e-9,
            [2e-12, 5e-13],
            lambda run: centroid(last_snapshot(run), 1, "vapour"),
        ),
        "slug's travel in 2 ns": (slug(24), 2e-9, [5e-13, 5e-14, 1e-14], slug_travel),
    }
    head("Problem", "Scheme", "Steps", "Error", "Whole run (s)")
    for name, (case, end, steps, measure) in problems.items():
        limit = measure(launch.simulate(case | {"time": {"end": end, "accuracy": 1e-5}}, folder / "run"))
        settings: dict[str, Case] = {
            f"coupled, accuracy {wanted}": {"accuracy": wanted} for wanted in (0.1, 0.01, 0.001)
        }
        settings |= {f"split, {step * 1e12:g} ps": {"step": step} for step in steps}
        for label, time in settings.items():
            timed = case | {"time": time | {"end": end}, "solver": {"advection": "fourth-order"}}
            run = best(timed, folder, rounds=1 if "step" in time else 3)
            row(name, label, run["steps"], f"{abs(measure(folder / 'run') / limit - 1):.2%}", run["wall_seconds"])
    head("The paper's bubble to 40 ns", "Steps", "Whole run (s)")
    for label, time in {"split, as shipped": {"step": 5e-13}, "coupled, by default": {}}.items():
        run = best(paper | {"time": time | {"end": 40e-9}}, folder)
        row(label, run["steps"], run["wall_seconds"])


def coupled(folder: Path) -> None:
    head("Cells", "Ranks", "Steps", "Iterations a step", "ns per cell-iteration")
    for cells, ranks in [(40, 1), (40, 16), (150, 1), (150, 16), (320, 1)]:
        run = best(bubble(cells, 1) | {"time": {"end": 20e-9}}, folder, ranks, rounds=1)
        cost = round(run["cost"] * run["steps"] / run["iterations"]) if ranks == 1 else ""
        row(f"{cells}²", ranks, run["steps"], float(history(folder / "run")["iterations"][1:].mean()), cost)
    head("Cells", "ns per cell-iteration", "Bytes a cell")
    for cells, dimensions in [(1620, 2), (128, 3)]:
        long_steps = {"time": {"step": 1e-12, "steps": 3, "order": 2}, "output": {}}
        run = best(at_paper_spacing(cells, 1, dimensions) | long_steps, folder, rounds=1)
        cost, memory = run["cost"] * run["steps"] / run["iterations"], run["peak_memory_bytes"] / run["cells"]
        row(" × ".join(map(str, run["grid"])), round(cost), round(memory))


def speed(folder: Path) -> None:
    head("Case", "Steps", "Whole run (s)", "ns per cell-step")
    paper = launch.resolve(ROOT / "cases" / "bubble.toml", ["time.steps=10000", "output.fields_every=0"])
    for name, case in {
        "40², 0.5 nm cells": paper,
        "512², 0.5 nm cells": at_paper_spacing(512, 30),
        "320², 0.06 nm cells": bubble(320, 20),
    }.items():
        run = best(case, folder)
        row(name, run["steps"], run["wall_seconds"], round(run["cost"]))


def size(folder: Path) -> None:
    head("Cells", "Steps", "Ranks", "ns per cell-step", "Largest rank (MB)", "Bytes a cell, all ranks")
    cases = [
        (bubble(160, 300), 1),
        (bubble(160, 300), 2),
        (at_paper_spacing(512, 10), 1),
        (at_paper_spacing(1620, 10), 1),
    ]
    cases += [(at_paper_spacing(1448, 10), 2), (at_paper_spacing(128, 10, 3), 2)]
    for case, ranks in cases:
        run = best(case, folder, ranks, rounds=7 if case["domain"]["cells"][0] == 160 else 2)
        memory = run["peak_memory_bytes"]
        row(
            " × ".join(map(str, run["grid"])),
            run["steps"],
            ranks,
            round(run["cost"]),
            round(memory / 1e6),
            round(memory * ranks / run["cells"]),
        )


def iterations(folder: Path) -> None:
    head("Cells", "Ranks", "Mass", "Momentum", "Heat")
    # Discs on a square lattice, which fill half of the domain.
    places = [-8e-9, -4e-9, 0, 4e-9, 8e-9]
    pack = [{"shape": "ball", "center": [x, y], "radius": 1.596e-9} for x in places for y in places]
    for cells, ranks, solids in [(40, 1, []), (160, 1, []), (640, 1, []), (150, 1, []), (150, 16, []), (160, 1, pack)]:
        case = bubble(cells, 10, preconditioner="multigrid") | {"solid": solids}
        rows = history(launch.simulate(case, folder / "run", ranks=ranks))
        counts = [rows[f"{name}_iterations"].sum() / rows["iterations"].sum() for name in ("mass", "momentum", "heat")]
        row(f"{cells}²" + (", half solid" if solids else ""), ranks, *(f"{count:.2f}" for count in counts))


def instrumented(case: Case, folder: Path, *arguments: str) -> dict[str, Any]:
    """Builds the program with its `benchmark` command, and runs that."""
    subprocess.run(["cargo", "build", "--quiet", "--release", "--locked", "--features=benchmark"], cwd=ROOT, check=True)
    path = launch.write_case(case, folder / "case.toml")
    return json.loads(launch.succeed([str(launch.BUILT), "benchmark", str(path), *arguments]))


def hypre(folder: Path) -> None:
    peer, headers = str(folder / "hypre_peer"), os.environ.get("HYPRE_INCLUDE", "/usr/include/hypre")
    subprocess.run(
        ["mpicc", "-O2", f"-I{headers}", ROOT / "benches" / "hypre_peer.c", "-lHYPRE", "-lm", "-o", peer], check=True
    )
    head("System on 512²", "Residual", "Meniscus (ms)", "hypre's fastest", "hypre (ms)", "Ratio")
    for spacing, case in {"0.5 nm": at_paper_spacing(512, 3), "0.04 nm": bubble(512, 3)}.items():
        for name, ours in instrumented(case, folder, str(folder))["solves"].items():
            lines = launch.succeed([peer, str(folder / name), "1" if name == "heat" else "2", "512"]).splitlines()
            theirs = min(map(json.loads, lines), key=lambda solver: solver["seconds"])
            times = [1e3 * solver["seconds"] for solver in (ours, theirs)]
            row(
                f"{name}, {spacing} cells",
                f"{theirs['residual']:.0e}",
                round(times[0]),
                theirs["name"],
                round(times[1]),
                times[1] / times[0],
            )


def kernels(folder: Path) -> None:
    measured = instrumented(at_paper_spacing(1620, 3), folder)
    head("Kernel on 1620²", "GB/s", "Share of the triad")
    for name, rate in ({"triad": measured["triad"]} | measured["bytes_per_second"]).items():
        row(name, rate / 1e9, f"{rate / measured['triad']:.0%}")


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, coupled, speed, size, iterations, hypre, kernels)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="`hypre` needs libhypre-dev")
    with tempfile.TemporaryDirectory() as folder:
        for name in parser.parse_args().only:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
