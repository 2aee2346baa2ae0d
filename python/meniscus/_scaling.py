#!/usr/bin/env python3
"""Runs a strong or weak scaling study, here or under SLURM, and writes scaling.md and scaling.png."""

import argparse
import copy
import itertools
import math
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

import environment  # noqa: F401 (it finds the packages that follow)
import launch
import numpy as np
from launch import Case
from matplotlib.figure import Figure
from results import summary

Run = dict[str, Any]
PREDICTED_RANKS = [64, 256, 1024, 4096, 16384]


def factors(ranks: int, dimensions: int) -> list[int]:
    """The most even counts along the axes whose product is `ranks`, in rising order."""
    divisors = [count for count in range(1, ranks + 1) if ranks % count == 0]
    return list(
        min(
            (
                counts
                for counts in itertools.combinations_with_replacement(divisors, dimensions)
                if math.prod(counts) == ranks
            ),
            key=sum,
        )
    )


def tiled(case: Case, ranks: int) -> Case:
    """The domain repeated for each rank, with its regions and solid shapes."""
    case = copy.deepcopy(case)
    domain = case["domain"]
    copies, size = factors(ranks, len(domain["cells"])), np.subtract(domain["upper"], domain["lower"])
    domain["upper"], domain["cells"] = (
        (domain["lower"] + size * copies).tolist(),
        np.multiply(domain["cells"], copies).tolist(),
    )
    for table, key in [(case["initial"], "region"), (case, "solid")]:
        if "file" in table or not all("shape" in shape for shape in table.get(key, [])):
            raise RuntimeError("a weak study repeats shapes, and cannot repeat a start file or a picture")
        table[key] = [
            shape
            | {point: (shape[point] + size * tile).tolist() for point in ("center", "lower", "upper") if point in shape}
            for shape in table.get(key, [])
            for tile in itertools.product(*map(range, copies))
        ]
    return case


def seconds_per_step(run: Run) -> dict[str, float]:
    return {phase: seconds / run["steps"] for phase, seconds in run["phase_seconds"].items() if phase != "output"}


def rate(run: Run) -> float:
    return run["cells"] / sum(seconds_per_step(run).values())


def predict(runs: list[Run], ranks: int, is_weak: bool, latency: float, bandwidth: float) -> tuple[float, float]:
    """The cells along a block's side, and the efficiency, from the first run's costs and the last one's traffic."""
    first, last, dimensions = runs[0], runs[-1], len(runs[0]["grid"])
    block, neighbours = np.divide(last["grid"], last["blocks"]), np.minimum(np.subtract(last["blocks"], 1), 2)
    bytes_per_face_cell = last["bytes_per_step"] / (neighbours * block.prod() / block).sum()
    cells = first["cells"] / (first["ranks"] if is_weak else ranks)
    side, work = cells ** (1 / dimensions), cells * first["ranks"] / rate(first)
    # Every exchange is counted with its edge neighbours too, and nothing as overlapped.
    halos = (
        latency * last["exchanges_per_step"] * 2 * dimensions**2
        + bytes_per_face_cell * 2 * dimensions * cells / side / bandwidth
    )
    return side, work / (work + halos + last["reductions_per_step"] * latency * math.log2(ranks))


def report(runs: list[Run], is_weak: bool, latency: float, bandwidth: float) -> str:
    phases = list(seconds_per_step(runs[0]))
    rows = [
        [
            "Ranks",
            "Cells",
            "Speed-up",
            "Efficiency",
            *(f"{phase} (ms)" for phase in phases),
            "Messages",
            "kB",
            "Reductions",
        ]
    ]
    for run in runs:
        gain, times = rate(run) / rate(runs[0]), [f"{1e3 * seconds:.3g}" for seconds in seconds_per_step(run).values()]
        traffic = [
            f"{count:.0f}"
            for count in (run["messages_per_step"], run["bytes_per_step"] / 1e3, run["reductions_per_step"])
        ]
        rows.append(
            [
                run["ranks"],
                " × ".join(map(str, run["grid"])),
                f"{gain:.2f}",
                f"{gain * runs[0]['ranks'] / run['ranks']:.0%}",
                *times,
                *traffic,
            ]
        )
    text = f"# {'Weak' if is_weak else 'Strong'} scaling\n\n"
    text += f"Measured per step, output aside. Speed-up is in cell-steps a second.\n\n{markdown(rows)}"
    if runs[-1]["ranks"] == 1:
        return text + "\nA prediction needs a run on several ranks.\n"
    rows = [["Ranks", "Cells along a block", "Predicted efficiency"]]
    for ranks in PREDICTED_RANKS:
        side, efficiency = predict(runs, ranks, is_weak, latency, bandwidth)
        rows.append([str(ranks), f"{side:.0f}", f"{efficiency:.0%}" if side >= 2 else "too few cells"])
    network = f"{latency * 1e6:g} µs a message and {bandwidth / 1e9:g} GB/s a rank"
    return (
        f"{text}\n## Prediction\n\nThis is a model, not a measurement, for a network of {network}.\n\n{markdown(rows)}"
    )


def markdown(rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]])


def draw(runs: list[Run], path: Path) -> None:
    figure, ranks = Figure(figsize=(11, 3.3), layout="constrained"), np.array([run["ranks"] for run in runs])
    (speed_up, efficiency, phases), gains = figure.subplots(1, 3), np.array([rate(run) / rate(runs[0]) for run in runs])
    speed_up.loglog(ranks, gains, "o-", ranks, ranks / ranks[0], "k:", base=2)
    efficiency.semilogx(ranks, gains * ranks[0] / ranks, "o-", ranks, np.ones(len(ranks)), "k:", base=2)
    bottom = np.zeros(len(runs))
    for phase in seconds_per_step(runs[0]):
        costs = np.array([1e9 * seconds_per_step(run)[phase] * run["ranks"] / run["cells"] for run in runs])
        phases.bar(list(map(str, ranks)), costs, bottom=bottom, label=phase)
        bottom += costs
    phases.legend(loc="upper left", bbox_to_anchor=(1, 1))
    for axes, label in [(speed_up, "speed-up"), (efficiency, "efficiency"), (phases, "core-ns per cell-step")]:
        axes.set(xlabel="ranks", ylabel=label)
    for axes in (speed_up, efficiency):
        axes.set_xticks(ranks, list(map(str, ranks)))
    efficiency.set_ylim(bottom=0)
    figure.savefig(path, dpi=110)


def submit(cases: dict[int, Case], folder: Path, options: str) -> None:
    """Queues all runs at once, and waits for them."""
    jobs = {}
    for ranks, case in cases.items():
        sbatch = ["sbatch", "--wait", f"--ntasks={ranks}", f"--output={folder / str(ranks)}.log", *shlex.split(options)]
        job = [str(launch.ROOT / "jobs" / "scaling.sbatch"), str(launch.write_case(case, folder / f"{ranks}.toml"))]
        command = [*sbatch, *job, "--output", str(folder / str(ranks))]
        jobs[ranks] = subprocess.Popen(command, env={"MENISCUS": launch.PROGRAM} | dict(os.environ))
    if failed := [f"{folder / str(ranks)}.log" for ranks, job in jobs.items() if job.wait() != 0]:
        raise RuntimeError(f"some jobs failed; see {', '.join(failed)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["strong", "weak"], help="a weak study gives each rank a copy of the domain")
    parser.add_argument("case", type=Path)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--slurm", nargs="?", const="", metavar="OPTIONS", help="submit jobs, as in --slurm='-p batch'")
    parser.add_argument("--report", action="store_true", help="run nothing, and report on the runs in the folder")
    parser.add_argument("--latency", type=float, default=1.5, help="for the prediction, in µs a message")
    parser.add_argument("--bandwidth", type=float, default=1.0, help="for the prediction, in GB/s a rank")
    parser.add_argument("-o", "--output", type=Path, help="default: out/scaling_KIND")
    arguments = parser.parse_args()
    if min(*arguments.ranks, arguments.steps) < 1:
        parser.error("--ranks and --steps must be at least 1")
    folder, is_weak = arguments.output or Path("out") / f"scaling_{arguments.kind}", arguments.kind == "weak"
    try:
        case = launch.resolve(
            arguments.case, [*arguments.set, f"time.steps={arguments.steps}", "output.fields_every=0"]
        )
        cases = {ranks: tiled(case, ranks) if is_weak else case for ranks in sorted(arguments.ranks)}
        if arguments.slurm is not None and not arguments.report:
            submit(cases, folder, arguments.slurm)
        elif not arguments.report:
            for ranks, sized in cases.items():
                launch.simulate(sized, folder / str(ranks), ranks=ranks)
        runs = [summary(folder / str(ranks)) for ranks in cases]
    except (RuntimeError, OSError) as error:
        sys.exit(str(error))
    text = report(runs, is_weak, arguments.latency * 1e-6, arguments.bandwidth * 1e9)
    (folder / "scaling.md").write_text(text, encoding="utf-8")
    draw(runs, folder / "scaling.png")
    print(f"{text}\nwrote {folder / 'scaling.md'} and {folder / 'scaling.png'}")


if __name__ == "__main__":
    main()
