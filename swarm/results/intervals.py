"""Estimates with 95% confidence intervals. Whatever the sample leaves undefined is NaN."""

import bisect
import functools
import math
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats

TAIL = 0.025
Z = 1.959963984540054  # the normal law has TAIL above this


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def share(hits: float, trials: int) -> Estimate:
    """Wilson's interval, which stays honest at shares of 0 and 1."""
    if trials == 0:
        return Estimate()
    centre = (hits + Z**2 / 2) / (trials + Z**2)
    half = Z * math.sqrt(hits * (trials - hits) / trials + Z**2 / 4) / (trials + Z**2)
    return Estimate(hits / trials, centre - half if hits else 0.0, centre + half if hits < trials else 1.0)


def mean(sample: Floats) -> Estimate:
    """Student's interval, for a quantity that cannot be negative."""
    from scipy.special import stdtrit

    if len(sample) < 2:
        return Estimate(*sample.tolist())
    centre = float(sample.mean())
    half = float(stdtrit(len(sample) - 1, 1 - TAIL) * sample.std(ddof=1)) / math.sqrt(len(sample))
    return Estimate(centre, max(centre - half, 0.0), centre + half)


def standard_deviation(sample: Floats) -> Estimate:
    """On a log scale and from the sample's own kurtosis, since times to quorum are far from normal."""
    size = len(sample)
    if size < 2:
        return Estimate()
    squares = np.square(sample - sample.mean())
    variance = float(squares.mean())
    if variance == 0:
        return Estimate(0.0, 0.0, 0.0)
    kurtosis = float(np.square(squares / variance).mean())
    factor = math.exp(Z / 2 * math.sqrt((kurtosis - (size - 3) / (size - 1)) / size))
    value = math.sqrt(variance * size / (size - 1))
    return Estimate(value, value / factor, value * factor)


def quantile(ordered: Floats, size: int, percent: int) -> Estimate:
    """From a sample of `size` times of which only the earliest, `ordered`, were seen.

    The interval is a pair of order statistics, so it assumes nothing about the law.
    """

    def at(rank: int) -> float:
        return 0.0 if rank < 1 else float(ordered[rank - 1]) if rank <= len(ordered) else math.nan

    return Estimate(*map(at, _ranks(size, percent)))


@functools.lru_cache(maxsize=256)
def _ranks(size: int, percent: int) -> tuple[int, int, int]:
    from scipy.special import bdtr

    def binomial_quantile(level: float) -> int:
        return bisect.bisect_left(range(size), level, key=lambda rank: bdtr(rank, size, percent / 100))

    return -(-size * percent // 100), binomial_quantile(TAIL), binomial_quantile(1 - TAIL) + 1
