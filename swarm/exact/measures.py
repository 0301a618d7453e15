"""The summary of a solution, with an error estimate on each measure."""

import math
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats
from swarm.exact.series import Series
from swarm.model import Model
from swarm.rates import RateTable
from swarm.results.intervals import Estimate
from swarm.results.summary import MEASURES, QUANTILES, Summary


class Error(NamedTuple):
    relative: float  # from rounding
    absolute: float  # probability that was dropped, and might have done anything

    def on_mean(self, total: float, most: float = 1, among: float = 1) -> Estimate:
        """`total` / `among`: the mean, over outcomes of probability `among`, of something in [0, `most`]."""
        if among <= 0:
            return Estimate()
        value = total / among
        return _around(value, self.relative * value + self.absolute / among * most, most)


def measure(
    model: Model, table: RateTable, series: Series, spread: Floats, undecided: float, error: Error
) -> Summary:
    """`spread` shares each column of the `series` among the options."""
    t_max = float(table.edges[-1])
    wins = np.maximum(series.before[-1] @ spread, 0)
    whole = float(wins.sum()) + undecided  # 1 but for rounding, which should not blur a certainty
    wins, undecided = wins / whole, undecided / whole
    decided = float(wins.sum())

    measures = dict.fromkeys(MEASURES, Estimate())
    measures["p_undecided"] = error.on_mean(undecided)
    if model.qualities is not None:
        is_best = model.qualities == model.qualities.max()
        measures["p_best"] = error.on_mean(wins[is_best].sum())
        measures["p_wrong"] = error.on_mean(wins[~is_best].sum())
        measures["accuracy"] = error.on_mean(wins[is_best].sum(), among=decided)
        measures["value"] = error.on_mean(wins @ model.qualities, model.qualities.max(), decided)

    # Moments are taken about each window's start, so that a late and sharp decision keeps its variance.
    share = series.within[:, :-1].sum(axis=1)
    first, second = (
        np.array([window.by(window.length, power)[:-1].sum() for window in series.windows])
        for power in (1, 2)
    )
    time = float(np.sum(first + series.starts * share))
    measures["time_mean"] = error.on_mean(time, t_max, decided)
    measures["time_restricted_mean"] = error.on_mean(time + undecided * t_max, t_max)
    if decided > 0:
        offset = series.starts - time / decided
        parts = np.array([second, 2 * offset * first, offset**2 * share])
        doubt = error.relative * float(np.abs(parts).sum()) + error.absolute * t_max**2
        variance = _around(parts.sum() / decided, doubt / decided, t_max**2 / 4)
        measures["time_sd"] = Estimate(*map(math.sqrt, variance))
    for name, percent in QUANTILES.items():
        measures[name] = _quantile(series, percent / 100, t_max, error)

    loudest = np.max(
        table.recruitment + np.maximum(table.recruitment_slope, 0) * np.diff(table.edges)[:, None]
    )
    measures["signals"] = error.on_mean(series.before[-1, -1], loudest * t_max)
    return Summary(None, model.names, measures, tuple(map(error.on_mean, wins)))


def _quantile(series: Series, level: float, t_max: float, error: Error) -> Estimate:
    t = series.quantile(level)
    if not t > 0:
        return Estimate(t, t, t)
    density = max(float(series.rate(t)[:-1].sum()), 1e-300)
    return _around(t, (error.relative * level + error.absolute) / density + 4 * math.ulp(t), t_max)


def _around(value: float, doubt: float, most: float) -> Estimate:
    """Rounding can carry a value just out of its range, as with a probability of 1 + 1e-15."""
    return Estimate(*(float(min(max(each, 0), most)) for each in (value, value - doubt, value + doubt)))
