"""What has been absorbed by each time, as a weighted series in each window of time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats


class Error(NamedTuple):
    relative: float  # from rounding
    absolute: float  # probability that was dropped or is in doubt, and might have done anything


def poisson(mean: float) -> tuple[int, Floats]:
    """The first count worth a weight, and the weights from there on. Those left out are below 1e-50.

    Ratios taken outwards from the mode keep every digit, which the usual formula with logarithms does not.
    """
    mode, reach = int(mean), int(16 * math.sqrt(mean)) + 60
    first = max(0, mode - reach)
    below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach))
    weights = np.concatenate([below, [1], above])
    return first, weights / weights.sum()


def lasting(mean: float) -> Floats:
    """For each step, the chance that a Poisson number of them includes it."""
    first, weights = poisson(mean)
    return np.concatenate([np.ones(first), _tails(weights)])[1:]


def walk(mean: float) -> Floats:
    """The law of the distance after a Poisson number of steps left or right: (2 − δ_k0) e^−z I_k(z).

    Those left out are below 1e-50. The ratios of Bessel functions are stable when taken inwards.
    """
    ratios = [0.0]
    for k in range(int(16 * math.sqrt(mean)) + 60, 0, -1):
        ratios.append(mean / (2 * k + mean * ratios[-1]))
    weights = np.append(1, 2 * np.cumprod(ratios[:0:-1]))
    return weights / weights.sum()


def integrated(weights: Floats) -> Floats:
    """From the weights of `walk`, or of an integral of it, those of its integral over the mean."""
    sums = np.append(_tails(_tails(weights))[1:], 0)
    return np.append(sums[0], 2 * sums[1:])


def _tails(weights: Floats) -> Floats:
    return np.cumsum(weights[::-1])[::-1]


def _weighted(weights: Floats, absorbed: Floats) -> Floats:
    return weights[: len(absorbed)] @ absorbed[: len(weights)]


@dataclass(frozen=True)
class Window:
    """From `start`, for `length`, steps come at the rate `clock`. Columns are the groups, then signals."""

    start: float
    length: float
    clock: float
    absorbed: Floats  # by each step

    @cached_property
    def whole(self) -> Floats:
        return self.by(self.length)

    def by(self, elapsed: float, power: int = 0) -> Floats:
        """The integral of `rate` × (time since the start)^`power`, up to `elapsed`."""
        factors = lasting(self.clock * elapsed)[power : power + len(self.absorbed)]
        for i in range(1, power + 1):  # the time of step k has a gamma law
            factors = factors * (np.arange(len(factors)) + i) / self.clock
        return _weighted(factors, self.absorbed)

    def rate(self, elapsed: float) -> Floats:
        first, weights = poisson(self.clock * elapsed)
        return self.clock * _weighted(weights, self.absorbed[first:])


class ChebyshevWindow(Window):
    """Its steps are the terms of `chebyshev.py`."""

    def by(self, elapsed: float, power: int = 0) -> Floats:
        weights, factors = walk(self.clock * elapsed), np.zeros(1)
        for times in range(power + 1):  # by parts
            weights = integrated(weights)
            factor = math.perm(power, times) * elapsed ** (power - times) / (-self.clock) ** times
            factors = factors + factor * weights
        return _weighted(factors, self.absorbed)

    def rate(self, elapsed: float) -> Floats:
        return self.clock * _weighted(walk(self.clock * elapsed), self.absorbed)


class Jump(Window):
    """What is decided in an instant: at time 0, or when an option that has its quorum becomes the target."""

    def by(self, elapsed: float, power: int = 0) -> Floats:
        return self.absorbed[0] * (power == 0)


class Series:
    """The windows of a solution, joined. The first starts at 0, and nothing is absorbed after the last."""

    def __init__(self, windows: list[Window]) -> None:
        self.windows = windows
        self.starts = np.array([window.start for window in windows])
        self.jumps = [window.start for window in windows if isinstance(window, Jump)]
        self.within = np.array([window.whole for window in windows])
        self.before = np.cumsum([0 * self.within[0], *self.within], axis=0)  # each window, then the end

    def by(self, t: float) -> Floats:
        index, window = self._holding(t)
        return self.before[index] + window.by(min(t - window.start, window.length))

    def rate(self, t: float) -> Floats:
        window = self._holding(t)[1]
        if t <= (window.start + window.length) * (1 + 1e-15):
            return window.rate(min(t - window.start, window.length))
        return np.zeros_like(self.before[0])

    def quantile(self, level: float) -> float:
        """The time by which this share has decided; NaN if it never does."""
        from scipy.optimize import brentq

        decided = self.before[:, :-1].sum(axis=1)
        if level <= 0:
            return 0.0
        if decided[-1] < level:
            return math.nan
        index = int(np.argmax(decided >= level)) - 1
        window = self.windows[index]
        if isinstance(window, Jump):
            return window.start

        def excess(share: float) -> float:
            return (self.before[index] + window.by(share * window.length))[:-1].sum() - level

        return window.start + window.length * (brentq(excess, 0, 1, xtol=1e-18) if excess(1) > 0 else 1)

    def _holding(self, t: float) -> tuple[int, Window]:
        index = int(np.searchsorted(self.starts, t, side="right")) - 1
        return index, self.windows[index]


class Solved(NamedTuple):
    window: Window
    error: Error
