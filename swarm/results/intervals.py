"""Estimates with 95% confidence intervals. Whatever the sample leaves undefined is NaN."""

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
    """A sample's size and mean, and the sums of the powers 2, 3, 4 and 6 about that mean."""

    size: int = 0
    mean: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0
    fourths: float = 0.0
    sixths: float = 0.0

    @classmethod
    def of(cls, sample: Floats) -> "Moments":
        return cls.from_sums(len(sample), float(sample.mean()), power_sums(sample - sample.mean()).tolist())

    @classmethod
    def from_sums(cls, size: int, centre: float, sums: list[float]) -> "Moments":
        """From the `power_sums` about a `centre` that is the mean but for rounding."""
        drift = sums[0] / max(size, 1)
        return cls(size, centre + drift, max(sums[1] - size * drift**2, 0.0), *sums[2:])


def power_sums(offsets: Floats) -> Floats:
    """Of the powers 1, 2, 3, 4 and 6, along the last axis. They make the first axis of the result."""
    squares = offsets * offsets
    cubes = squares * offsets
    pairs = (offsets, offsets), (squares, offsets), (squares, squares), (cubes, cubes)
    return np.array([offsets.sum(axis=-1), *(np.einsum("...i,...i", *pair) for pair in pairs)])


def z_above(tail: float) -> float:
    """The value above which the normal law has this `tail`."""
    return Z if tail == TAIL else -NormalDist().inv_cdf(tail)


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


@functools.lru_cache(maxsize=4096)  # the cells of a sweep have the same few
def share(hits: float, trials: int, tail: float = TAIL) -> Estimate:
    """Wilson's interval, which stays honest at shares of 0 and 1."""
    if trials == 0:
        return Estimate()
    z = z_above(tail)
    centre = (hits + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(hits * (trials - hits) / trials + z**2 / 4) / (trials + z**2)
    return Estimate(hits / trials, centre - half if hits else 0.0, centre + half if hits < trials else 1.0)


def mean(sample: Moments, most: float) -> Estimate:
    """For a quantity from 0 to `most`. It allows for values that are too rare to be in the sample."""
    size, centre, squares, cubes, _, _ = sample
    if size == 0:
        return Estimate()
    return Estimate(centre, *_gaffke(size, centre, squares, cubes, most))


def standard_deviation(sample: Moments, most: float) -> Estimate:
    """For the same. A variance is the mean of the squared offsets, so it has the interval of a mean."""
    size, centre, squares, _, fourths, sixths = sample
    if size < 2:
        return Estimate()
    square, value = squares / size, math.sqrt(squares / (size - 1))
    second, third = max(fourths - size * square**2, 0), sixths - 3 * square * fourths + 2 * size * square**3
    low, high = _gaffke(size, square, second, third, max(centre, most - centre) ** 2)
    return Estimate(value, math.sqrt(low), max(min(math.sqrt(high), most / 2), value))


def _gaffke(size: int, centre: float, squares: float, cubes: float, most: float) -> tuple[float, float]:
    """Gaffke's bounds on a mean (see Learned-Miller and Thomas, arXiv:1905.06208).

    The sample gets one more value, at the limit on that side, and its mean is taken with weights drawn evenly
    from the simplex. The bound is a quantile of that mean. Its first three moments are known, so the quantile
    is that of a gamma law with the same three, by Wilson and Hilferty's formula.
    """
    low = _gaffke_end(float(size), centre, squares, cubes, 0.0, -Z)
    high = _gaffke_end(float(size), centre, squares, cubes, most, Z)
    return min(max(low, 0.0), centre), max(min(high, most), centre)


def _gaffke_end(size: float, centre: float, squares: float, cubes: float, limit: float, z: float) -> float:
    count = size + 1.0
    shift = (limit - centre) / count
    added = size * count * shift * shift
    second, third = squares + added, cubes + shift * (added * (size - 1.0) - 3.0 * squares)
    sd = math.sqrt(second / (count * (count + 1.0)))
    bend = third / (3.0 * second * (count + 2.0) * sd) if second * sd else 0.0  # a sixth of the skew
    if abs(bend) > 1 / 3:  # no such mean is more skewed, but rounding can make it seem so
        bend = math.copysign(1 / 3, bend)
    step = bend * (z - bend)
    return centre + shift + sd * (z - bend) * (1.0 + step + step * step / 3.0)


@functools.lru_cache(maxsize=256)
def quantile_ranks(size: int, percent: int) -> tuple[int, int, int]:
    """Those of a quantile and the ends of its interval, which so assumes nothing about the law."""
    # The binomial law near its mean, from each term's ratio to the last. SciPy's is slow to import.
    middle, reach = size * percent // 100, 20 + 5 * math.isqrt(size)
    first = max(middle - reach, 0)
    counts = np.arange(first, min(middle + reach, size))
    logs = np.append(0, np.log((size - counts) / (counts + 1) * (percent / (100 - percent))).cumsum())
    up_to = np.exp(logs - logs.max()).cumsum()
    low, high = up_to.searchsorted([TAIL * up_to[-1], (1 - TAIL) * up_to[-1]]).tolist()
    return -(-size * percent // 100), first + low, first + high + 1
