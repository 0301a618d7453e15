"""Estimates with 95% confidence intervals. Whatever the sample leaves undefined is NaN."""

import bisect
import functools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats

TAIL = 0.025
Z = 1.959963984540054  # the normal law has TAIL above this


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


class Moments(NamedTuple):
    """A sample's size and mean, and the sums of the second, third and fourth powers about that mean."""

    size: int = 0
    mean: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0
    fourths: float = 0.0

    @classmethod
    def of(cls, sample: Floats) -> "Moments":
        mean = float(sample.sum()) / max(len(sample), 1)
        offsets = sample - mean
        squares = offsets * offsets
        return cls(
            len(sample), mean, *(float(each.sum()) for each in (squares, squares * offsets, squares**2))
        )

    def joined(self, other: "Moments") -> "Moments":
        if not (self.size and other.size):
            return self if self.size else other
        size = self.size + other.size
        mean = self.mean + (other.mean - self.mean) * other.size / size
        return Moments(size, mean, *np.add(self._about(mean), other._about(mean)).tolist())

    def _about(self, centre: float) -> tuple[float, float, float]:
        size, mean, squares, cubes, fourths = self
        d = mean - centre
        fourths += 4 * d * cubes + 6 * d**2 * squares + size * d**4
        return squares + size * d**2, cubes + 3 * d * squares + size * d**3, fourths


def around(value: float, standard_error: float) -> Estimate:
    """For an estimate whose error is normal."""
    return Estimate(value, value - Z * standard_error, value + Z * standard_error)


def combined(factors: Floats, estimates: Floats) -> Estimate:
    """A weighted sum of independent `estimates`, a row each of value, low and high.

    The distances to the ends are added in quadrature (the method of variance estimates recovery), so
    Wilson's intervals keep their good behaviour at shares of 0 and 1.
    """
    value, *ends = factors * estimates.T
    total = float(value.sum())
    below, above = (np.linalg.norm(end(*ends) - value) for end in (np.minimum, np.maximum))
    return Estimate(total, total - float(below), total + float(above))


def share(hits: float, trials: int, tail: float = TAIL) -> Estimate:
    """Wilson's interval, which stays honest at shares of 0 and 1."""
    if trials == 0:
        return Estimate()
    z = Z if tail == TAIL else -NormalDist().inv_cdf(tail)
    centre = (hits + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(hits * (trials - hits) / trials + z**2 / 4) / (trials + z**2)
    return Estimate(hits / trials, centre - half if hits else 0.0, centre + half if hits < trials else 1.0)


def mean(sample: Floats | Moments, most: float = math.inf) -> Estimate:
    """Student's interval, for a quantity from 0 to `most`."""
    from scipy.special import stdtrit

    size, centre, squares, _, _ = sample if isinstance(sample, Moments) else Moments.of(sample)
    if size < 2:
        return Estimate(*[centre] * size)
    half = float(stdtrit(size - 1, 1 - TAIL)) * math.sqrt(squares / (size - 1) / size)
    return Estimate(centre, max(centre - half, 0.0), min(centre + half, most))


def standard_deviation(sample: Moments) -> Estimate:
    """On a log scale and from the sample's own kurtosis, since times to quorum are far from normal."""
    size, _, squares, _, fourths = sample
    if size < 2 or squares == 0:
        return Estimate() if size < 2 else Estimate(0.0, 0.0, 0.0)
    kurtosis = size * fourths / squares**2
    factor = math.exp(Z / 2 * math.sqrt((kurtosis - (size - 3) / (size - 1)) / size))
    value = math.sqrt(squares / (size - 1))
    return Estimate(value, value / factor, value * factor)


@functools.lru_cache(maxsize=256)
def quantile_ranks(size: int, percent: int) -> tuple[int, int, int]:
    """Those of a quantile and the ends of its interval, which so assumes nothing about the law."""
    from scipy.special import bdtr

    def binomial_quantile(level: float) -> int:
        return bisect.bisect_left(range(size), level, key=lambda rank: bdtr(rank, size, percent / 100))

    return -(-size * percent // 100), binomial_quantile(TAIL), binomial_quantile(1 - TAIL) + 1
