"""Hold tau-leaping, at its default tolerance, against exact answers. Takes 5 to 7 CPU-minutes.

    python verification/tau_leap.py [--seed N] [--jobs N] [--scale FACTOR]

Prints the accuracy tables of docs/methods.md, and exits with 1 if a figure is out of bounds. Leaps are taken
wherever they are possible, also in swarms so small that `simulate` would use the Gillespie engine.
"""

import argparse
import functools
import sys
from collections.abc import Callable, Iterator
from unittest import mock

import numpy as np

import meanfield
import swarm
from swarm import Model, Ramp, Runs
from swarm.engines.tau_leap import loop
from swarm.engines.tau_leap.step_size import Limits

P_BEST, TIME_MEAN, SD = 0.01, 0.02, 0.02  # the bounds; the last two are relative
USUAL = Model.best_of_n(n=3, v=5, kappa=0.9, r=3)
RISING = Model.best_of_n(n=3, v=5, kappa=0.9, r=Ramp(0, 10, 5))

# Bees, N, κ, r and the runs of the Gillespie engine, or 0 for `solve_exact`. Each κ is near enough to 1 for
# noise to matter. The largest swarms have problems that are soon decided, since exact runs cost so much.
DECISIONS = [
    (100, 3, 0.9, 3, 0),
    (100, 3, 0.97, Ramp(0, 10, 5), 0),
    (1000, 3, 0.98, 10, 100_000),
    (1000, 3, 0.99, Ramp(0, 10, 5), 50_000),
    (10_000, 3, 0.99, 10, 40_000),
    (10_000, 7, 0.99, 50, 25_000),
    (10_000, 2, 0.997, Ramp(0, 10, 5), 40_000),
    (100_000, 2, 0.993, 100, 20_000),
    (100_000, 2, 0.996, Ramp(0, 100, 0.5), 20_000),
]
LEAPING_RUNS = 80_000

Simulate = Callable[..., Runs]
Rows = Iterator[tuple[list[object], bool]]  # the cells of each row, and whether it is within bounds


def decisions(leap: Simulate, gillespie: Simulate, scale: float) -> Rows:
    yield ["bees", "N", "κ", "r", "exact `p_best`", "error in `p_best`", "error in `time_mean`"], True
    for bees, n, kappa, r, runs in DECISIONS:
        model = Model.best_of_n(n, v=5, kappa=kappa, r=r)
        exact = gillespie(model, bees, round(scale * runs)) if runs else swarm.solve_exact(model, bees)
        true, found = exact.summary(), leap(model, bees, round(scale * LEAPING_RUNS)).summary()
        p_spread, time_spread = (
            np.hypot(
                *(getattr(each, f"{name}_high") - getattr(each, f"{name}_low") for each in (true, found))
            )
            / 2
            for name in ("p_best", "time_mean")
        )
        p_error, time_error = found.p_best - true.p_best, found.time_mean / true.time_mean - 1
        cells = [f"{bees:,}", n, kappa, r, f"{true.p_best:.3f}", f"{p_error:+.3f} ± {p_spread:.3f}"]
        cells.append(f"{time_error:+.1%} ± {time_spread / true.time_mean:.1%}")
        yield cells, abs(p_error) <= P_BEST and abs(time_error) <= TIME_MEAN


def spreads(leap: Simulate, scale: float) -> Rows:
    yield ["bees", "when", "error in the s.d. of each count"], True
    for bees in (10**6, 10**9):
        # Half a unit of time apart, the states of one long run are as good as independent.
        settled = np.arange(5, 2505, 0.5)
        counts = leap(USUAL, bees, round(40 * scale), settled[-1], None, save_at=settled).counts
        cases = [("r = 3, settled", counts.reshape(-1, 3), meanfield.linear_noise(USUAL, save_at=[20]))]
        for label, model, time in [("r = 3, t = 1", USUAL, 1), ("r = 2t, t = 2", RISING, 2)]:
            counts = leap(model, bees, round(scale * LEAPING_RUNS), time, None).final
            cases.append((label, counts, meanfield.linear_noise(model, save_at=[time])))
        for label, counts, noise in cases:
            errors = counts.std(axis=0) / np.sqrt(bees) / noise.scaled_sd[-1] - 1
            text = ", ".join(f"{each:+.1%}" for each in errors)
            cells = [f"{bees:,}", label, f"{text} (± {1.96 / np.sqrt(2 * len(counts)):.1%})"]
            yield cells, bool(np.abs(errors).max() <= SD)


def orders(leap: Simulate, scale: float) -> Rows:
    """A swarm of 1e12 has next to no noise, so what sets it apart from the mean field is the step."""
    yield ["`tolerance`", "step × fastest rate", "largest error in a share", "order", "error in a s.d."], True
    problem = {"t_max": 4, "quorum": None, "save_at": np.arange(1, 17) / 4}
    true, before = meanfield.solve(RISING, **problem).x, None
    for tolerance in (0.1, 0.03, 0.01, 0.003, 0.001):
        step = Limits.at(tolerance).relaxation
        path = leap(RISING, 10**12, 400, tolerance=tolerance, **problem).counts.mean(axis=0) / 10**12
        error = np.abs(path - true).max()
        order = np.log(before[1] / error) / np.log(before[0] / step) if before else None
        before = step, error

        # The worst case for noise: bees with a single mode, seen just short of every tenth leap.
        times = np.arange(5, 500_005) * 4.999 * step
        lone = Model.from_rates([1], 1, 0, 0)
        counts = leap(lone, 10**8, round(4 * scale) or 1, times[-1], None, save_at=times, tolerance=tolerance)
        excess, spread = counts.counts.std() / np.sqrt(10**8 / 4) - 1, 1.96 / np.sqrt(2 * counts.counts.size)

        cells = [tolerance, f"{step:.2f}", f"{error:.1e}", f"{order:.1f}" if order else ""]
        second_order = order is None or order > 1.7
        yield [*cells, f"{excess:+.2%} ± {spread:.2%}"], second_order and abs(excess) < tolerance + spread


def conservation(leap: Simulate, scale: float) -> Rows:
    yield ["bees", "r", "runs", "impossible states"], True
    sizes, ratios, runs, impossible = (2, 5, 10, 25, 50), (1, 30, 300, 1000), round(5000 * scale), 0
    for bees in sizes:
        for r in ratios:
            model = Model.best_of_n(n=3, v=5, kappa=0.9, r=r)
            counts = leap(model, bees, runs, 2, None, save_at=np.linspace(0, 2, 41)).counts
            impossible += np.sum((counts.min(axis=2) < 0) | (counts.sum(axis=2) > bees))
    yield ["2 to 50", "1 to 1000", f"{runs * len(sizes) * len(ratios):,}", impossible], impossible == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the numbers of runs")
    given = parser.parse_args()
    if not given.scale >= 1:
        parser.error(f"--scale must be at least 1, or chance alone would break the bounds, got {given.scale}")
    leap = functools.partial(swarm.simulate, method="tau_leap", seed=given.seed, n_jobs=given.jobs)
    gillespie = functools.partial(swarm.simulate, seed=given.seed + 1, n_jobs=given.jobs)

    failed, scale = 0, given.scale
    tables = spreads(leap, scale), orders(leap, scale), conservation(leap, scale)
    with mock.patch.object(loop, "leaping_pays", return_value=True):
        for table in (*tables, decisions(leap, gillespie, scale)):
            for row, (cells, within) in enumerate(table):
                print("|", " | ".join(map(str, cells)), "|" if within else "| OUT OF BOUNDS", flush=True)
                if row == 0:
                    print("| --- " * len(cells) + "|")
                failed += not within
            print()
    print(f"{failed} rows are out of bounds")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
