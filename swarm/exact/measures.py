"""An exact solution as `Evidence`, with an error estimate on each measure."""

import math
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats
from swarm.exact.series import Series
from swarm.problem import Problem
from swarm.results.intervals import Estimate
from swarm.results.measures import Outcome, Quantity


class Error(NamedTuple):
    relative: float  # from rounding
    absolute: float  # probability that was dropped, and might have done anything

    def on_mean(self, total: float, most: float = 1, among: float = 1) -> Estimate:
        """`total` / `among`: the mean, over outcomes of probability `among`, of something in [0, `most`]."""
        if among <= 0:
            return Estimate()
        value = total / among
        return _around(value, self.relative * value + self.absolute / among * most, most)


class Probabilities:
    """`spread` shares each column of the `series` among the options."""

    def __init__(
        self, problem: Problem, series: Series, spread: Floats, undecided: float, error: Error
    ) -> None:
        self._problem, self._series, self._error = problem, series, error
        wins = np.maximum(series.before[-1] @ spread, 0)
        whole = float(wins.sum()) + undecided  # 1 but for rounding, which should not blur a certainty
        self._wins, self._undecided = wins / whole, undecided / whole
        self._decided = float(self._wins.sum())
        # Moments are taken about each window's start, so that a late and sharp decision keeps its variance.
        self._moments = [
            np.array([window.by(window.length, power)[:-1].sum() for window in series.windows])
            for power in range(3)
        ]
        self._time = float(np.sum(self._moments[1] + series.starts * self._moments[0]))

    def share(self, outcome: Outcome, of_decided: bool = False) -> Estimate:
        best = self._problem.model.best
        if outcome == "undecided" or isinstance(outcome, int):
            chance = self._undecided if outcome == "undecided" else self._wins[outcome]
        elif best is None:
            return Estimate()
        else:
            chance = self._wins[best == (outcome == "best")].sum()
        return self._error.on_mean(chance, among=self._decided if of_decided else 1)

    def mean(self, quantity: Quantity) -> Estimate:
        on_mean, t_max, qualities = self._error.on_mean, self._problem.t_max, self._problem.model.qualities
        match quantity:
            case "time":
                return on_mean(self._time, t_max, self._decided)
            case "restricted_time":
                return on_mean(self._time + self._undecided * t_max, t_max)
            case "value" if qualities is not None:
                return on_mean(self._wins @ qualities, qualities.max(), self._decided)
            case "signals":
                return on_mean(
                    self._series.before[-1, -1], self._problem.rates.highest().recruitment.max() * t_max
                )
        return Estimate()

    def sd(self, quantity: Quantity) -> Estimate:
        decided, t_max, (share, first, second) = self._decided, self._problem.t_max, self._moments
        if decided <= 0 or quantity != "time":
            return Estimate()
        offset = self._series.starts - self._time / decided
        parts = np.array([second, 2 * offset * first, offset**2 * share])
        doubt = self._error.relative * float(np.abs(parts).sum()) + self._error.absolute * t_max**2
        return Estimate(*map(math.sqrt, _around(parts.sum() / decided, doubt / decided, t_max**2 / 4)))

    def quantile(self, percent: int) -> Estimate:
        t = self._series.quantile(percent / 100)
        if not t > 0:
            return Estimate(t, t, t)
        density = max(float(self._series.rate(t)[:-1].sum()), 1e-300)
        doubt = (self._error.relative * percent / 100 + self._error.absolute) / density
        return _around(t, doubt + 4 * math.ulp(t), self._problem.t_max)


def _around(value: float, doubt: float, most: float) -> Estimate:
    """Rounding can carry a value just out of its range, as with a probability of 1 + 1e-15."""
    return Estimate(*(float(min(max(each, 0), most)) for each in (value, value - doubt, value + doubt)))
