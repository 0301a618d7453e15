"""What has been absorbed by each time, as a series with Poisson weights in each window of time."""

import math
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats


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


class Window(NamedTuple):
    """From `start`, for `length`, steps come at the rate `clock`. Columns are the groups, then signals."""

    start: float
    length: float
    clock: float
    absorbed: Floats  # by each step

    def by(self, elapsed: float, power: int = 0) -> Floats:
        """The integral of `rate` × (time since the start)^`power`, up to `elapsed`."""
        first, weights = poisson(self.clock * elapsed)
        at_least = np.concatenate([np.ones(first), np.cumsum(weights[::-1])[::-1]])
        factors = at_least[1 + power : 1 + power + len(self.absorbed)]
        for i in range(1, power + 1):  # the time of step k has a gamma law
            factors = factors * (np.arange(len(factors)) + i) / self.clock
        return factors @ self.absorbed[: len(factors)]

    def rate(self, elapsed: float) -> Floats:
        first, weights = poisson(self.clock * elapsed)
        absorbed = self.absorbed[first : first + len(weights)]
        return self.clock * (weights[: len(absorbed)] @ absorbed)


class Series:
    """The windows of a solution, joined. Nothing is absorbed after the last."""

    def __init__(self, at_start: Floats, windows: list[Window]) -> None:
        self.windows = windows
        self.starts = np.array([window.start for window in windows])
        self.within = np.reshape([window.by(window.length) for window in windows], (-1, len(at_start)))
        self.before = np.cumsum(np.vstack([at_start, self.within]), axis=0)  # each window, then the end

    def by(self, t: float) -> Floats:
        if not self.windows:
            return self.before[0]
        index, window = self._holding(t)
        return self.before[index] + window.by(min(t - window.start, window.length))

    def rate(self, t: float) -> Floats:
        if self.windows:
            window = self._holding(t)[1]
            if t <= (window.start + window.length) * (1 + 1e-15):
                return window.rate(min(t - window.start, window.length))
        return np.zeros_like(self.before[0])

    def quantile(self, level: float) -> float:
        """The time by which this share has decided; NaN if it never does."""
        from scipy.optimize import brentq

        decided = self.before[:, :-1].sum(axis=1)
        if decided[0] >= level:
            return 0.0
        if decided[-1] < level:
            return math.nan
        index = int(np.argmax(decided >= level)) - 1
        window = self.windows[index]

        def excess(share: float) -> float:
            return (self.before[index] + window.by(share * window.length))[:-1].sum() - level

        return window.start + window.length * (brentq(excess, 0, 1, xtol=1e-18) if excess(1) > 0 else 1)

    def _holding(self, t: float) -> tuple[int, Window]:
        index = int(np.searchsorted(self.starts, t, side="right")) - 1
        return index, self.windows[index]
