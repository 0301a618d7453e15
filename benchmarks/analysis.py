"""CPU time of the mean-field analysis, and of root finding from many starts on the same models."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import fsolve

import meanfield
from swarm import Model

STARTS = 1000


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    began = time.process_time()
    for _ in range(repeats):
        result = work()
    return result, (time.process_time() - began) / repeats


def from_many_starts(v: np.ndarray, r: float) -> list[np.ndarray]:
    def velocity(x: np.ndarray) -> np.ndarray:
        return (v + r * v * x) * (1 - x.sum()) - (1 / v + r * (v @ x - v * x)) * x

    starts = np.random.default_rng(1).dirichlet(np.full(len(v) + 1, 0.5), STARTS)[:, 1:]
    ends = [fsolve(velocity, start, xtol=1e-13, full_output=True)[0] for start in starts]
    return [x for x in ends if np.abs(velocity(x)).max() < 1e-11 and x.min() > 0 and x.sum() < 1]


def against_root_finding(label: str, qualities: Any, r: float) -> None:
    v = np.array(qualities, dtype=float)
    model = Model.from_rates(v, 1 / v, r * v, r * v)
    found, seconds = timed(lambda: meanfield.equilibria(model), 10)
    others, theirs = timed(lambda: from_many_starts(v, r))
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
    r, kappa = np.linspace(0.1, 20, 200).tolist(), np.linspace(0.005, 1, 200).tolist()
    floor = timed(lambda: sum(seven(a, b).n for a in r for b in kappa))[1]
    phases, seconds = timed(lambda: meanfield.phase_map(seven, r, kappa))
    print(f"| 200 × 200 phase map | {seconds:.1f} |")
    print(f"| of which building its 40,000 models, which is the floor | {floor:.1f} |")
    print(f"| its boundaries | {timed(lambda: phases.boundaries)[1]:.1f} |")


if __name__ == "__main__":
    main()
