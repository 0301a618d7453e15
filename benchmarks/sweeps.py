"""Sweeps: the gain from a second core, the cost of a cell, and the memory for ten million runs.

Run `python benchmarks/sweeps.py cores`, `… cells`, `… memory` or `… floor`; with no argument all run. The
first three measure whole `nestsite sweep` commands, start-up included. `cores` needs two idle cores.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import jobs
import numpy as np
import psutil
from workloads import side_by_side

import swarm

ROUNDS = 3  # the best counts, as in the other benchmarks
GRID = "r = {{ from = 0.5, to = 20, points = {0} }}\nkappa = {{ from = 0.5, to = 1, points = {0} }}\n"


class Usage(NamedTuple):
    wall: float
    megabytes: float  # the most that any one process held
    summary: bytes


def command(spec: str, cores: int, watch: bool = False) -> Usage:
    """`watch` measures memory, with the report drawn. Timed runs go without: it would slow a worker."""
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "spec.toml"), Path(folder, "out")
        path.write_text(f"seed = 1\n{spec}")
        arguments = ["sweep", path, "--out", out, "--jobs", cores, "--report" if watch else "--no-report"]
        start = [sys.executable, "-c", "from experiments.cli import main; main()", *map(str, arguments)]
        began, most = time.perf_counter(), 0
        process = psutil.Popen(start, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        watched, listed = [process], began
        while watch and process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                if time.perf_counter() - listed > 0.5:
                    watched, listed = [process, *process.children()], time.perf_counter()
                most = max(most, *(each.memory_info().rss for each in watched))
            time.sleep(0.02)
        _, errors = process.communicate()
        wall = time.perf_counter() - began
        if process.returncode:
            sys.exit(errors.decode())
        return Usage(wall, most / 1e6, (out / "summary.csv").read_bytes())


def cores() -> None:
    spec = GRID.format(20) + "runs = 20000"
    turns = [(command(spec, 1), command(spec, 2)) for _ in range(ROUNDS)]
    one, two = (min(each, key=lambda used: used.wall) for each in zip(*turns, strict=True))
    assert one.summary == two.summary
    result = f"{one.wall / two.wall:.2f} times"
    print(f"| two cores against one | 400 cells of 20,000 runs, {one.wall:.0f} s on one core | {result} |")


def cells() -> None:
    seconds = min(command(GRID.format(100) + "runs = 10\nbees = 20", 1).wall for _ in range(ROUNDS))
    result = f"{seconds / 10:.1f} ms"
    print(f"| a cell on one core, with ODE and runs | 10,000 cells of 10 runs of 20 bees | {result} |")


def memory() -> None:
    for name, spec in [("one cell", "r = 3\nruns = 1e7"), ("100 cells", GRID.format(10) + "runs = 1e5")]:
        used = command(f"bees = 20\n{spec}", 2, watch=True)
        print(f"| the largest process | ten million runs of 20 bees in {name} | {used.megabytes:.0f} MB |")


def floor() -> None:
    """The events alone: the same cells with so many runs that all else is lost in them."""
    models = [
        swarm.Model.best_of_n(3, 5, kappa, r)
        for r in np.linspace(1, 10, 40)
        for kappa in np.linspace(0.5, 0.98, 25)
    ]
    events = sum(swarm.simulate(each, 50, 200, seed=1, n_jobs=1).events.sum() for each in models)
    tasks = {
        "sweep": lambda: jobs.sweep(True),
        "events": lambda: sum(
            swarm.simulate(each, 50, 20_000, seed=1, n_jobs=1).events.sum() for each in models[::111]
        ),
    }
    seconds, results = side_by_side(tasks, ROUNDS)
    result = f"{seconds['sweep']:.2f} s; {seconds['events'] * events / results['events']:.2f} s"
    print(f"| `experiments.sweep`; its events alone | 1,000 cells of 200 runs of 50 bees | {result} |")


if __name__ == "__main__":
    command(GRID.format(8) + "runs = 100", 1)  # so that nothing is compiled while it is measured
    print("| measure | sweep | result |\n| --- | --- | --- |")
    for name in sys.argv[1:] or ["cores", "cells", "memory", "floor"]:
        {"cores": cores, "cells": cells, "memory": memory, "floor": floor}[name]()
