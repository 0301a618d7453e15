"""CPU time of the mean-field analysis, and of root finding from many starts on the same models."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import meanfield
from swarm import Model

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import roots

STARTS = 1000


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    began = time.process_time()
    for _ in range(repeats):
        result = work()
    return result, (time.process_time() - began) / repeats


def against_root_finding(label: str, qualities: Any, r: float) -> None:
    v = np.array(qualities, dtype=float)
    model = Model.from_rates(v, 1 / v, r * v, r * v)
    found, seconds = timed(lambda: meanfield.equilibria(model), 10)
    others, theirs = timed(lambda: roots.from_many_starts(model, np.random.default_rng(1), STARTS))
    x = np.array([each.x for each in found])
    reached = len({int(np.abs(x - each).max(axis=1).argmin()) for each in others})
    print(f"| {label} | {len(found):,} in {1000 * seconds:.1f} ms | {reached:,} in {1000 * theirs:.0f} ms |")


def main() -> None:
    meanfield.phase(Model.best_of_n(3, 5, 1))  # compiles, or loads what is compiled
    print(f"| model | `equilibria` | `scipy.optimize.fsolve` from {STARTS:,} starts |\n| --- | --- | --- |")
    against_root_finding("N = 3, v = 5, κ = 0.9, r = 20", [5, 4.5, 4.5], 20)
    against_root_finding("10 equal options, v = 5, r = 1000", [5] * 10, 1000)
    against_root_finding("10 qualities from 4 to 5, r = 100", np.linspace(4, 5, 10), 100)

    def seven(r: float, kappa: float = 0.9) -> Model:
        return Model.best_of_n(7, 5, kappa, r)

    print("\n| task, for N = 7 and v = 5 | CPU seconds |\n| --- | --- |")
    seconds = timed(lambda: meanfield.bifurcation_diagram(seven, 0, 25))[1]
    print(f"| bifurcation diagram, κ = 0.9, r up to 25 | {seconds:.2f} |")
    phases, seconds = timed(
        lambda: meanfield.phase_map(seven, np.linspace(0.1, 20, 200), np.linspace(0.005, 1, 200))
    )
    print(f"| 200 × 200 phase map | {seconds:.1f} |")
    print(f"| its boundaries | {timed(lambda: phases.boundaries)[1]:.1f} |")


if __name__ == "__main__":
    main()
