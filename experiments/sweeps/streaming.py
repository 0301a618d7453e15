"""The measures of `swarm.summary.summarise`, for more runs than fit in memory."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy.special import stdtrit

from swarm import Model
from swarm.checks import Floats, Ints
from swarm.results import intervals
from swarm.results.intervals import TAIL, Estimate, Z
from swarm.results.summary import QUANTILES, Summary, _value

Columns: TypeAlias = tuple[Ints, Floats, Floats]  # winner, time, signals
_BINS = 1 << 20


def summarise_blocks(model: Model, t_max: float, blocks: Callable[[], Iterator[Columns]]) -> Summary:
    """The first pass finds the means, and the narrow bins of time that hold the quantiles. The second finds
    the spread about the means, and keeps the times in those bins."""
    outcomes, totals, in_bin = np.zeros(model.n + 1, np.int64), np.zeros(3), np.zeros(_BINS, np.int64)
    for winner, time, signals in blocks():
        outcomes += np.bincount(winner + 1, minlength=model.n + 1)
        totals += [each.sum() for each in _samples(t_max, time, signals)]
        in_bin += np.bincount(_bins(time[winner >= 0]), minlength=_BINS)
    undecided, *wins = outcomes.tolist()
    runs, decided = undecided + sum(wins), sum(wins)
    sizes = (decided, runs, runs)
    centres = totals / np.maximum(sizes, 1)

    ranks = {name: intervals._ranks(runs, percent) for name, percent in QUANTILES.items()}
    up_to_bin = np.cumsum(in_bin)
    needed = np.searchsorted(up_to_bin, list(ranks.values()))
    squares, fourths = np.zeros(3), 0.0
    kept: Floats = np.empty(0)
    repeats: Floats = np.empty(0)
    for _, time, signals in blocks():
        samples = _samples(t_max, time, signals)
        squares += [np.square(each - centre).sum() for each, centre in zip(samples, centres, strict=True)]
        fourths += np.square(np.square(samples[0] - centres[0])).sum()
        near = samples[0][np.isin(_bins(samples[0]), needed)]
        kept, place = np.unique(np.append(kept, near), return_inverse=True)
        repeats = np.bincount(place, np.append(repeats, np.ones(len(near)))).astype(float)

    def time_at(rank: int) -> float:
        if not 1 <= rank <= decided:
            return 0.0 if rank < 1 else math.nan
        index = np.searchsorted(up_to_bin, rank)
        inside, rank_in_bin = _bins(kept) == index, rank - (up_to_bin[index] - in_bin[index])
        return float(kept[inside][np.searchsorted(np.cumsum(repeats[inside]), rank_in_bin)])

    time_mean, restricted, effort = map(_mean, sizes, centres.tolist(), squares.tolist())
    p_undecided = intervals.share(undecided, runs)
    measures = dict.fromkeys(["p_best", "p_wrong", "accuracy", "value"], Estimate()) | {
        "p_undecided": p_undecided,
        "time_mean": time_mean,
        "time_sd": _standard_deviation(decided, float(squares[0]), float(fourths)),
        "time_restricted_mean": restricted._replace(high=min(restricted.high, t_max))
        if decided
        else Estimate(*(t_max * each for each in p_undecided)),
        "signals": effort,
        **{name: Estimate(*map(time_at, three)) for name, three in ranks.items()},
    }
    if model.qualities is not None:
        best = int(np.dot(wins, model.qualities == model.qualities.max()))
        measures |= {
            "p_best": intervals.share(best, runs),
            "p_wrong": intervals.share(decided - best, runs),
            "accuracy": intervals.share(best, decided),
            "value": _value(model.qualities, wins),
        }
    return Summary(runs, model.names, measures, tuple(intervals.share(each, runs) for each in wins))


def _samples(t_max: float, time: Floats, signals: Floats) -> tuple[Floats, Floats, Floats]:
    return time[~np.isnan(time)], np.fmin(time, t_max), signals


def _bins(times: Floats) -> Ints:
    """The leading bits of a double of 0 or more rise with it. These make bins 0.2% wide at most."""
    return times.view(np.int64) >> 43


def _mean(size: int, centre: float, squares: float) -> Estimate:
    if size < 2:
        return Estimate(*[centre] * size)
    half = float(stdtrit(size - 1, 1 - TAIL)) * math.sqrt(squares / (size - 1) / size)
    return Estimate(centre, max(centre - half, 0.0), centre + half)


def _standard_deviation(size: int, squares: float, fourths: float) -> Estimate:
    if size < 2 or squares == 0:
        return Estimate() if size < 2 else Estimate(0.0, 0.0, 0.0)
    kurtosis = size * fourths / squares**2
    factor = math.exp(Z / 2 * math.sqrt((kurtosis - (size - 3) / (size - 1)) / size))
    value = math.sqrt(squares / (size - 1))
    return Estimate(value, value / factor, value * factor)
