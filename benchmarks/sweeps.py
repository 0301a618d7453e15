"""Sweeps: the gain from a second core, the cost of a cell, and the memory for ten million runs.

Run `python benchmarks/sweeps.py cores`, `… cells` or `… memory`; with no argument all three run. Each
measures whole `nestsite sweep` commands, start-up included. The first needs two idle cores.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

GRID = "r = {{ from = 0.5, to = 20, points = {0} }}\nkappa = {{ from = 0.5, to = 1, points = {0} }}\n"


class Usage(NamedTuple):
    wall: float
    cpu: list[float]  # of each process, the command's own first
    alone: float  # the CPU time of the command before it had workers
    megabytes: float  # the most that any one process held
    summary: bytes


def command(spec: str, jobs: int, report: bool = False) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "spec.toml"), Path(folder, "out")
        path.write_text(f"seed = 1\n{spec}")
        arguments = ["sweep", path, "--out", out, "--jobs", jobs, "--report" if report else "--no-report"]
        start = [sys.executable, "-c", "from experiments.cli import main; main()", *map(str, arguments)]
        began, cpu, alone, most = time.perf_counter(), {}, 0.0, 0
        process = psutil.Popen(start, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        watched, listed = [process], began
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                if time.perf_counter() - listed > 0.5:
                    watched, listed = [process, *process.children()], time.perf_counter()
                for each in watched:
                    cpu[each.pid] = sum(each.cpu_times()[:2])
                    most = max(most, each.memory_info().rss)
                alone = cpu[process.pid] if len(cpu) == 1 else alone
            time.sleep(0.02)
        wall = time.perf_counter() - began
        if process.returncode:
            sys.exit(process.stderr.read().decode())
        return Usage(wall, list(cpu.values()), alone, most / 1e6, (out / "summary.csv").read_bytes())


def cores() -> None:
    spec = GRID.format(20) + "runs = 20000"
    one, two = command(spec, 1), command(spec, 2)
    assert one.summary == two.summary
    # What two idle cores would take if the work were shared evenly; this holds on a busy machine too.
    longest = two.alone + (sum(two.cpu) - two.alone) / 2
    result = f"{one.wall / two.wall:.2f} times by the clock, {one.cpu[0] / longest:.2f} by CPU time"
    print(f"| two cores against one | 400 cells of 20,000 runs, {one.cpu[0]:.0f} s on one core | {result} |")


def cells() -> None:
    used = command(GRID.format(100) + "runs = 10\nbees = 20", 1)
    result = f"{sum(used.cpu) / 10:.1f} ms of CPU time"
    print(f"| a cell, with its ODE and its runs | 10,000 cells of 10 runs of 20 bees | {result} |")


def memory() -> None:
    for name, spec in [("one cell", "r = 3\nruns = 1e7"), ("100 cells", GRID.format(10) + "runs = 1e5")]:
        used = command(f"bees = 20\n{spec}", 2, report=True)
        print(f"| the largest process | ten million runs of 20 bees in {name} | {used.megabytes:.0f} MB |")


if __name__ == "__main__":
    command("runs = 100", 1)  # so that nothing is compiled while it is measured
    print("| measure | sweep | result |\n| --- | --- | --- |")
    for name in sys.argv[1:] or ["cores", "cells", "memory"]:
        {"cores": cores, "cells": cells, "memory": memory}[name]()
