"""Hold ten million Gillespie runs against `solve_exact`, on each of four problems.

    python verification/gillespie.py [--runs N] [--seed N] [--jobs N]

Each comparison is given in standard errors. Exits with 1 if any is beyond LIMIT.
"""

import argparse
import sys

import numpy as np
from scipy import stats

import swarm
from swarm import ByQuality, ExactSolution, Model, Piecewise, Ramp, Step

LIMIT = 4.0  # an exact engine fails one comparison in 16,000
BINS = 200  # of time, for each winner
BATCH = 1_000_000  # runs held at once
MEANS = ("time_restricted_mean", "signals")

PROBLEMS = {
    "constant r": (Model.from_qualities([5, 4.5], r=3), {"bees": 50, "t_max": 2}),
    "rising r": (Model.best_of_n(3, 5, 0.9, r=Ramp(0, 10, 5)), {"bees": 30, "t_max": 3}),
    "steps by quality, a late option": (
        Model.from_qualities([6, 5, 4], r=ByQuality(Step(0, 12, 0.5), 6), available_from=[0.4, 0, 0]),
        {"bees": 40, "t_max": 1},
    ),
    "general rates, r rising and falling": (
        Model.from_rates(
            discovery=[1, 2, 1.5],
            abandonment=[0.2, 1, 0.5],
            recruitment=[4, 3, 5],
            inhibition=[[1, 4, 2], [3, 0, 6], [5, 1, 2]],
            r=[Ramp(0, 4, 1), Ramp(5, 0, 2), Piecewise([0.3, 0.8, 1.5], [1, 6, 0.5])],
        ),
        {"bees": 25, "t_max": 2, "quorum": 0.7, "initial": [3, 0, 1]},
    ),
}


def sigmas(chance: float) -> float:
    """The size of a normal deviation, to either side, that is as unlikely."""
    return float(stats.norm.isf(chance / 2))


def even_edges(exact: ExactSolution) -> np.ndarray:
    """Bins of about equal probability, with finer ones in both tails."""
    table = exact.to_frame()
    tails = np.geomspace(1e-5, 1 / BINS, 6)[:-1]
    levels = np.concatenate([tails, np.arange(1, BINS) / BINS, 1 - tails]) * table["cdf"].iloc[-1]
    return np.union1d(np.interp(levels, table["cdf"], table["time"]), [0, exact.t_max])


def chi_square(seen: np.ndarray, expected: np.ndarray) -> float:
    """Cells too thin for Pearson's test are pooled with the smallest that is not."""
    order = np.argsort(expected)
    thin = int(np.sum(expected < 20))
    seen, expected = (
        np.add.reduceat(each[order], np.r_[0, thin + 1 : len(order)]) for each in (seen, expected)
    )
    return float(stats.chisquare(seen, expected).pvalue)


def compare(
    model: Model, problem: dict, runs: int, seed: int, jobs: int
) -> list[tuple[str, str, str, float]]:
    """For each quantity: its name, its exact and its sampled value, and how far apart they are."""
    exact = swarm.solve_exact(model, **problem)
    edges = even_edges(exact)
    counts, sums = np.zeros((len(edges) - 1, model.n)), np.zeros((2, len(MEANS)))
    for first in range(0, runs, BATCH):
        size = min(BATCH, runs - first)
        batch = swarm.simulate(model, runs=size, first_run=first, seed=seed, n_jobs=jobs, **problem)
        for option in range(model.n):
            counts[:, option] += np.histogram(batch.time[batch.winner == option], edges)[0]
        values = np.array([np.fmin(batch.time, exact.t_max), batch.signals])
        sums += [values.sum(axis=1), np.square(values).sum(axis=1)]

    rows = []
    undecided = runs - counts.sum()
    names = [*(f"p_win: {name}" for name in model.names), "p_undecided"]
    shares = zip(names, [*exact.p_win, exact.p_undecided], [*counts.sum(axis=0), undecided], strict=True)
    for name, share, count in shares:
        chance = stats.binomtest(int(count), runs, share).pvalue
        rows.append((name, f"{share:.6f}", f"{count / runs:.6f}", sigmas(chance)))
    for name, mean, square in zip(MEANS, *(sums / runs), strict=True):
        truth, error = getattr(exact, name), np.sqrt((square - mean**2) / runs)
        rows.append((name, f"{truth:.6f}", f"{mean:.6f}", abs(mean - truth) / error))

    cdf = exact.cdf(edges)
    expected = runs * np.append(np.diff(cdf, axis=0), exact.p_undecided)
    rows.append(("winner and time, χ²", "", "", sigmas(chi_square(np.append(counts, undecided), expected))))
    # Taken at the edges alone, Kolmogorov's distance can only fall short of its law.
    gap = np.abs(counts.sum(axis=1).cumsum() / runs - cdf[1:].sum(axis=1)).max()
    rows.append(("largest gap in the cdf", "0", f"{gap:.6f}", sigmas(stats.kstwobign.sf(gap * runs**0.5))))
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10_000_000, help="for each problem")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    if given.runs < 10_000:
        parser.error(f"--runs must be at least 10000 to fill the bins of time, got {given.runs}")

    print("| problem | quantity | exact | sampled | standard errors |\n| --- | --- | --- | --- | --- |")
    distances = []
    for offset, (label, (model, problem)) in enumerate(PROBLEMS.items()):
        for name, exact, sampled, distance in compare(
            model, problem, given.runs, given.seed + offset, given.jobs
        ):
            print(f"| {label} | {name} | {exact} | {sampled} | {distance:.1f} |", flush=True)
            distances.append(distance)
    failed = sum(not distance <= LIMIT for distance in distances)
    print(f"\n{given.runs:,} runs each: {failed} of {len(distances)} comparisons are beyond {LIMIT:g}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
