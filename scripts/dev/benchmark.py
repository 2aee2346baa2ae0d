#!/usr/bin/env python3
"""Measures the tables of docs/performance.md, and writes them there. Each time is the best of a few runs."""

import argparse
import itertools
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import environment  # noqa: F401 (it finds the packages that follow)
import launch
import numpy as np
import two_nodes
from launch import ROOT, Case
from meniscus._scaling import PREDICTED_RANKS, markdown, tiled
from meniscus._scaling_model import Network, predict
from results import history, last_snapshot, summary
from scipy.ndimage import gaussian_filter
from studies.motion import centroid, slug, slug_travel
from studies.study import box, two_phases

PAGE = ROOT / "docs" / "performance.md"
NETWORK = Network(latency=1.5e-6, bandwidth=1e9)


class Head(list[object]):
    """The first row of a table."""


Rows = Iterator[list[object]]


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


def accuracy(folder: Path) -> Rows:
    """Each error is against the coupled scheme at an accuracy of 1e-5, on the same cells."""
    paper: Case = launch.resolve(ROOT / "cases" / "bubble.toml") | {"solver": {}, "output": {}}
    problems: dict[str, tuple[Case, float, list[float], Callable[[Path], float]]] = {
        "bubble's drift in 20 ns": (
            paper,
            20e-9,
            [2e-12, 5e-13],
            lambda run: centroid(last_snapshot(run), 1, "vapour"),
        ),
        "slug's travel in 2 ns": (slug(24), 2e-9, [5e-13, 5e-14, 1e-14], slug_travel),
    }
    yield Head(["Problem", "Scheme", "Steps", "Error", "Whole run (s)"])
    for name, (case, end, steps, measure) in problems.items():
        limit = measure(launch.simulate(case | {"time": {"end": end, "accuracy": 1e-5}}, folder / "run"))
        settings: dict[str, Case] = {
            f"coupled, accuracy {wanted}": {"accuracy": wanted} for wanted in (0.1, 0.01, 0.001)
        }
        settings |= {f"split, {step * 1e12:g} ps": {"step": step} for step in steps}
        for label, time in settings.items():
            timed = case | {"time": time | {"end": end}, "solver": {"advection": "fourth-order"}}
            run = best(timed, folder, rounds=1 if "step" in time else 3)
            yield [name, label, run["steps"], f"{abs(measure(folder / 'run') / limit - 1):.2%}", run["wall_seconds"]]
    yield Head(["The paper's bubble to 40 ns", "Steps", "Whole run (s)"])
    for label, time in {"split, as shipped": {"step": 5e-13}, "coupled, by default": {}}.items():
        run = best(paper | {"time": time | {"end": 40e-9}}, folder)
        yield [label, run["steps"], run["wall_seconds"]]


def coupled(folder: Path) -> Rows:
    yield Head(["Cells", "Ranks", "Steps", "Iterations a step", "ns per cell-iteration"])
    for cells, ranks in [(40, 1), (40, 16), (150, 1), (150, 16), (320, 1)]:
        run = best(bubble(cells, 1) | {"time": {"end": 20e-9}}, folder, ranks, rounds=1)
        cost = round(run["cost"] * run["steps"] / run["iterations"]) if ranks == 1 else ""
        yield [f"{cells}²", ranks, run["steps"], float(history(folder / "run")["iterations"][1:].mean()), cost]
    yield Head(["Cells", "ns per cell-iteration", "Bytes a cell"])
    for cells, dimensions in [(1620, 2), (128, 3)]:
        long_steps = {"time": {"step": 1e-12, "steps": 3, "order": 2}, "output": {}}
        run = best(at_paper_spacing(cells, 1, dimensions) | long_steps, folder, rounds=1)
        cost, memory = run["cost"] * run["steps"] / run["iterations"], run["peak_memory_bytes"] / run["cells"]
        yield [" × ".join(map(str, run["grid"])), round(cost), round(memory)]


def speed(folder: Path) -> Rows:
    yield Head(["Case", "Steps", "Whole run (s)", "ns per cell-step"])
    paper = launch.resolve(ROOT / "cases" / "bubble.toml", ["time.steps=10000", "output.fields_every=0"])
    for name, case in {
        "40², 0.5 nm cells": paper,
        "512², 0.5 nm cells": at_paper_spacing(512, 30),
        "320², 0.06 nm cells": bubble(320, 20),
    }.items():
        run = best(case, folder)
        yield [name, run["steps"], run["wall_seconds"], round(run["cost"])]


def size(folder: Path) -> Rows:
    yield Head(["Cells", "Steps", "Ranks", "ns per cell-step", "Largest rank (MB)", "Bytes a cell, all ranks"])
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
        yield [
            " × ".join(map(str, run["grid"])),
            run["steps"],
            ranks,
            round(run["cost"]),
            round(memory / 1e6),
            round(memory * ranks / run["cells"]),
        ]


def iterations(folder: Path) -> Rows:
    yield Head(["Cells", "Ranks", "Mass", "Momentum", "Heat"])
    # Discs on a square lattice, which fill half of the domain.
    places = [-8e-9, -4e-9, 0, 4e-9, 8e-9]
    pack = [{"shape": "ball", "center": [x, y], "radius": 1.596e-9} for x in places for y in places]
    for cells, ranks, solids in [(40, 1, []), (160, 1, []), (640, 1, []), (150, 1, []), (150, 16, []), (160, 1, pack)]:
        case = bubble(cells, 10, preconditioner="multigrid") | {"solid": solids}
        rows = history(launch.simulate(case, folder / "run", ranks=ranks))
        counts = [rows[f"{name}_iterations"].sum() / rows["iterations"].sum() for name in ("mass", "momentum", "heat")]
        yield [f"{cells}²" + (", half solid" if solids else ""), ranks, *(f"{count:.2f}" for count in counts)]


def instrumented(case: Case, folder: Path, *arguments: str) -> dict[str, Any]:
    """Builds the program with its `benchmark` command, and runs that."""
    subprocess.run(["cargo", "build", "--quiet", "--release", "--locked", "--features=benchmark"], cwd=ROOT, check=True)
    path = launch.write_case(case, folder / "case.toml")
    return json.loads(launch.succeed([str(launch.BUILT), "benchmark", str(path), *arguments]))


def hypre(folder: Path) -> Rows:
    peer, headers = str(folder / "hypre_peer"), os.environ.get("HYPRE_INCLUDE", "/usr/include/hypre")
    subprocess.run(
        ["mpicc", "-O2", f"-I{headers}", ROOT / "benches" / "hypre_peer.c", "-lHYPRE", "-lm", "-o", peer], check=True
    )
    yield Head(["System on 512²", "Residual", "Meniscus (ms)", "hypre's fastest", "hypre (ms)", "Ratio"])
    for spacing, case in {"0.5 nm": at_paper_spacing(512, 3), "0.04 nm": bubble(512, 3)}.items():
        for name, ours in instrumented(case, folder, str(folder))["solves"].items():
            lines = launch.succeed([peer, str(folder / name), "1" if name == "heat" else "2", "512"]).splitlines()
            theirs = min(map(json.loads, lines), key=lambda solver: solver["seconds"])
            times = [1e3 * solver["seconds"] for solver in (ours, theirs)]
            yield [
                f"{name}, {spacing} cells",
                f"{theirs['residual']:.0e}",
                round(times[0]),
                theirs["name"],
                round(times[1]),
                times[1] / times[0],
            ]


def kernels(folder: Path) -> Rows:
    yield Head(["Kernel on 1620²", "GB/s", "The triad (GB/s)", "Share of the triad"])
    for order in (2, 1):
        case = at_paper_spacing(1620, 3) | {"time": {"step": 5e-13, "steps": 3, "order": order}}
        measured = instrumented(case, folder)
        for name, rate in measured["bytes_per_second"].items():
            yield [name, rate / 1e9, measured["triad"] / 1e9, f"{rate / measured['triad']:.0%}"]


def rock(folder: Path) -> Rows:
    noise = gaussian_filter(np.random.default_rng(1).normal(size=(64, 64, 64)), 4, mode="wrap")
    case = {
        "fluid": {"name": "n-butane"},
        "domain": box([64] * 3, 5e-10),
        "initial": two_phases(345, "liquid", lower=[-1e-6] * 3, upper=[1e-6, 1e-6, 16e-9]),
        "time": {"step": 1e-12, "order": 2, "steps": 15},
        "output": {"fields_every": 0},
    }
    yield Head(["Porosity of 64³ cells", "ns per cell-iteration"])
    for porosity in (1.0, 0.5, 0.2, 0.1):
        np.save(folder / "rock.npy", noise > np.quantile(noise, porosity))
        run = best(case | {"solid": [{"voxels": "rock.npy"}]}, folder, rounds=2)
        yield [f"{porosity:.0%}", round(run["cost"] * run["steps"] / run["iterations"])]


def packs(folder: Path) -> Rows:
    water = {"pressure": 1e5, "temperature": 330}
    yield Head(["Cells", "Ranks", "Steps", "Iterations a step", "Whole run (s)", "With two phases"])
    for cells, ranks in [(32, 1), (64, 1), (64, 16), (128, 2)]:
        noise = gaussian_filter(np.random.default_rng(1).normal(size=[cells] * 3), 2, mode="wrap")
        np.save(folder / "rock.npy", noise > np.quantile(noise, 0.25))
        flow = {
            "fluid": {"name": "water"},
            "domain": box([cells] * 3, 2e-6),
            "initial": water,
            "solid": [{"voxels": "rock.npy", "temperature": 330}],
            "boundary": {"x_lower": water | {"pressure": 1.001e5}, "x_upper": water},
            "time": {"steady": 1e-3},
            "output": {"fields_every": 0},
        }
        wetting = {
            "fluid": {"name": "n-butane"},
            "domain": box([cells] * 3, 5e-10),
            "initial": two_phases(345, "liquid", lower=[-1e-6] * 3, upper=[1e-6, 1e-6, cells * 2.5e-10]),
            "solid": [{"voxels": "rock.npy", "contact_angle": 50}],
            "time": {"step": 1e-11, "order": 2, "steps": 20},
            "output": {"fields_every": 0},
        }
        one, two = (best(case, folder, ranks, rounds=1) for case in (flow, wetting))
        seconds = one["wall_seconds"] if ranks <= (os.cpu_count() or 1) else ""
        yield [
            f"{cells}³",
            ranks,
            one["steps"],
            one["iterations"] / one["steps"],
            seconds,
            two["iterations"] / two["steps"],
        ]


def with_scheme(scheme: str, cells: int, steps: int) -> Case:
    coupled = {"time": {"step": 5e-12, "order": 2, "steps": max(steps // 5, 5)}}
    return at_paper_spacing(cells, steps) | (coupled if scheme == "coupled" else {})


def messages(folder: Path) -> Rows:
    yield Head(["On 512² cells and 4 ranks", "Reductions", "Exchanges", "Messages", "kB"])
    for scheme, unit, label in [("split", "steps", "a split step"), ("coupled", "iterations", "a coupled iteration")]:
        run = best(with_scheme(scheme, 512, 30), folder, ranks=4, rounds=1)
        counts = [run[f"{name}_per_step"] for name in ("reductions", "exchanges", "messages")]
        yield [label, *(count * run["steps"] / run[unit] for count in [*counts, run["bytes_per_step"] / 1e3])]


def scaling(folder: Path) -> Rows:
    steps = {}
    for scheme in ("split", "coupled"):
        weak = with_scheme(scheme, 256, 100)
        studies = {"weak": (weak, tiled(weak, 2)), "strong": (with_scheme(scheme, 1024, 10),) * 2}
        for kind, (alone, shared) in studies.items():
            runs = best(alone, folder, rounds=2), best(shared, folder, ranks=2, rounds=1)
            steps[kind, scheme] = {ranks: predict(*runs, ranks, kind == "weak", NETWORK) for ranks in PREDICTED_RANKS}
    yield Head(["Ranks", *(f"{kind}, {scheme}" for kind, scheme in sorted(steps, reverse=True))])
    for ranks in PREDICTED_RANKS:
        yield [ranks, *(f"{steps[study][ranks].efficiency:.0%}" for study in sorted(steps, reverse=True))]
    parts = ["work", "exchanges", "bytes", "reductions", "gathered_levels"]
    yield Head(["Share of a step", "Work", "Exchanges' latency", "Their bytes", "Reductions", "Gathered levels"])
    for kind, scheme in sorted(steps, reverse=True):
        step = steps[kind, scheme][ranks := 4096 if kind == "weak" else 256]
        yield [f"{kind}, {scheme}, {ranks} ranks", *(f"{getattr(step, part) / step.total:.0%}" for part in parts)]


def nodes(folder: Path) -> Rows:
    with two_nodes.two_hosts(folder) as hosts:
        network = two_nodes.measure_network(hosts, folder)
        yield Head(["Latency (µs)", "Bandwidth (GB/s)"])
        yield [network.latency * 1e6, network.bandwidth / 1e9]
        yield Head(["Scheme", "Cells", "One node (ms a step)", "Two nodes (ms)", "Predicted for two (ms)"])
        for scheme, cells in itertools.product(("split", "coupled"), (64, 256)):
            times = two_nodes.step_times(hosts, folder, network, with_scheme(scheme, cells, 200))
            yield [scheme, f"{cells}²", *(1e3 * seconds for seconds in times)]


def tables(rows: Rows) -> str:
    found: list[list[list[str]]] = []
    for row in rows:
        found += [[]] if isinstance(row, Head) else []
        found[-1].append([f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row])
    return "\n".join(map(markdown, found))


def main() -> None:
    functions = (accuracy, coupled, speed, size, rock, packs, iterations, hypre, kernels, messages, scaling, nodes)
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, help="`hypre` needs libhypre-dev, and `nodes` needs root")
    default = [name for name in parts if name != "nodes" or os.geteuid() == 0]
    with tempfile.TemporaryDirectory() as folder:
        for name in parser.parse_args().only or default:
            print(text := tables(parts[name](Path(folder))), flush=True)
            before, _, after = re.split(f"(?s)(<!-- {name} -->.*?<!-- end -->)", PAGE.read_text(encoding="utf-8"))
            PAGE.write_text(f"{before}<!-- {name} -->\n\n{text}\n<!-- end -->{after}", encoding="utf-8")


if __name__ == "__main__":
    main()
