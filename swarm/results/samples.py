"""Sampled runs as `Evidence`. They are read in blocks, so there may be more than fit in memory."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.problem import Problem
from swarm.rates import RateTable
from swarm.results import intervals
from swarm.results.intervals import Estimate, Moments
from swarm.results.measures import Outcome, Quantity, measured
from swarm.results.summary import Summary

_BINS = 1 << 20
_AT_ONCE = 1 << 15  # numbers, whose powers then stay in the processor's cache


class Block(NamedTuple):
    """Columns of some runs, as in `Runs`."""

    winner: Ints
    best: NDArray[np.bool_] | None
    value: Floats | None
    time: Floats
    signals: Floats
    final: Ints


class Frame(NamedTuple):
    """All that the measures need to know of the problem."""

    names: tuple[str, ...]
    bees: int
    t_max: float
    values: tuple[float, float] | None  # the lowest quality and the highest
    most_signals: float = 0.0  # those of a swarm that signals all it can until t_max; 0 if that is not known

    @classmethod
    def of(cls, problem: Problem) -> "Frame":
        values = problem.quality_range
        return cls(problem.model.names, problem.bees, problem.t_max, values, most_signals(problem.rates))


def most_signals(rates: RateTable) -> float:
    """Every bee recruits at the highest rate of the moment. That is convex, so trapezia err upwards."""
    if rates.is_constant:
        return float(rates.edges[-1] * max(rates.recruitment[0].tolist()))
    spans = np.diff(rates.edges)
    first, last = rates.recruitment, rates.recruitment + spans[:, None] * rates.recruitment_slope
    return float(spans @ (first.max(axis=1) + last.max(axis=1))) / 2


def summarise(frame: Frame, blocks: Callable[[], Iterable[Block]], has_quorum: bool = True) -> Summary:
    """`blocks` is called once for each pass over the runs."""
    sample = _Sample(frame, blocks)
    return Summary(sample.runs, frame.names, *measured(sample, len(frame.names)), has_quorum)


def _tables(frame: Frame, block: Block) -> Iterator[tuple[Floats, Floats]]:
    """A few runs at a time, a row per quantity: of all runs, and of the decided ones. Each is from 0 up."""
    lowest, _ = frame.values or (0, 0)
    step = max(_AT_ONCE // (len(frame.names) + 3), 1)
    for runs in (slice(at, at + step) for at in range(0, len(block.time), step)):
        time, decided = block.time[runs], block.winner[runs] >= 0
        of_all = np.empty((len(frame.names) + 3, len(time)))
        of_all[0], of_all[1], of_all[3:] = (
            np.fmin(time, frame.t_max),
            block.signals[runs],
            block.final[runs].T,
        )
        of_all[3:] /= frame.bees
        of_all[2] = of_all[3:].max(axis=0)
        value = time if block.value is None else block.value[runs] - lowest
        yield of_all, np.array([time[decided], value[decided]])


def _moments(tables: Callable[[], Iterable[tuple[Floats, ...]]]) -> list[Moments]:
    """Of each row. One pass finds the means, and a second the powers about them."""
    sizes: Any = 0
    totals: Any = 0
    for parts in tables():
        sizes += np.array([part.shape[1] for part in parts for _ in range(len(part))])
        totals += np.concatenate([part.sum(axis=1) for part in parts])
    centres = totals / np.maximum(sizes, 1)
    sums: Any = 0
    for first, second in tables():
        offsets = first - centres[: len(first), None], second - centres[len(first) :, None]
        sums += np.concatenate([intervals.power_sums(each) for each in offsets], axis=1)
    return list(map(Moments.from_sums, sizes.tolist(), centres.tolist(), sums.T.tolist()))


class _Sample:
    def __init__(self, frame: Frame, blocks: Callable[[], Iterable[Block]]) -> None:
        self._frame, self._blocks = frame, blocks
        outcomes, best, pace = np.zeros(len(frame.names) + 1, np.int64), 0, 0.0
        for place, block in enumerate(blocks()):
            self._only = None if place else block.time
            outcomes += np.bincount(block.winner + 1, minlength=len(outcomes))
            best += 0 if block.best is None else int(np.count_nonzero(block.best))
            lasted = np.maximum(np.fmin(block.time, frame.t_max), sys.float_info.min)
            pace = max(pace, float((block.signals / lasted).max()))
        undecided, *wins = outcomes.tolist()
        self.runs, self._decided = undecided + sum(wins), sum(wins)
        self._hits: dict[Outcome, int] = {"undecided": undecided, **dict(enumerate(wins))}
        if frame.values is not None:
            self._hits |= {"best": best, "wrong": self._decided - best}

        def tables() -> Iterator[tuple[Floats, Floats]]:
            return (each for block in blocks() for each in _tables(frame, block))

        kept = list(tables()) if self.runs * len(frame.names) <= _AT_ONCE else None
        lowest, highest = frame.values or (0, 0)
        self._most: dict[Quantity, float] = {  # in the order of the rows
            "restricted_time": frame.t_max,
            # Bees with estimates or an r of their own can signal more than the model's rates say.
            "signals": max(frame.most_signals, pace * frame.t_max),
            "consensus": 1.0,
            **dict.fromkeys(range(len(frame.names)), 1.0),
            "time": frame.t_max,
            "value": highest - lowest,
        }
        self._moments = dict(zip(self._most, _moments(lambda: kept or tables()), strict=True))

    def share(self, outcome: Outcome, of_decided: bool = False) -> Estimate:
        if outcome not in self._hits:
            return Estimate()
        return intervals.share(self._hits[outcome], self._decided if of_decided else self.runs)

    def mean(self, quantity: Quantity) -> Estimate:
        estimate = intervals.mean(self._moments[quantity], self._most[quantity])
        if quantity != "value":
            return estimate
        values = self._frame.values
        return Estimate() if values is None else Estimate(*(values[0] + each for each in estimate))

    def sd(self, quantity: Quantity) -> Estimate:
        return intervals.standard_deviation(self._moments[quantity], self._most[quantity])

    def quantile(self, percent: int) -> Estimate:
        """Undecided runs count as later than all the others."""
        ranks = intervals.quantile_ranks(self.runs, percent)
        seen = [rank for rank in ranks if 1 <= rank <= self._decided]
        times = dict(zip(seen, self._times_at(np.array(seen, int)), strict=True))
        return Estimate(*(times.get(rank, 0.0 if rank < 1 else math.nan) for rank in ranks))

    def _times_at(self, ranks: Ints) -> list[float]:
        """Of many blocks, only the distinct times in the narrow bins that hold these ranks are kept."""
        if self._only is not None:
            return self._ordered[ranks - 1].tolist()
        needed = np.searchsorted(self._up_to_bin, ranks)
        kept, repeats = np.empty(0), np.empty(0)
        for block in self._blocks() if len(ranks) else []:
            near = block.time[(block.winner >= 0) & np.isin(_bins(block.time), needed)]
            kept, place = np.unique(np.append(kept, near), return_inverse=True)
            repeats = np.bincount(place, np.append(repeats, np.ones(len(near)))).astype(float)
        up_to_time = np.cumsum(repeats)
        # Each bin's last time has the rank that `_up_to_bin` gives.
        lasts = np.searchsorted(_bins(kept), needed, side="right") - 1
        return kept[
            np.searchsorted(up_to_time, up_to_time[lasts] - (self._up_to_bin[needed] - ranks))
        ].tolist()

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(np.asarray(self._only))  # NaN sorts last

    @cached_property
    def _up_to_bin(self) -> Ints:
        counts = (np.bincount(_bins(each.time[each.winner >= 0]), minlength=_BINS) for each in self._blocks())
        return np.cumsum(sum(counts, np.zeros(_BINS, np.int64)))


def _bins(times: Floats) -> Ints:
    """The leading bits of a double of 0 or more rise with it. These make bins 0.2% wide at most."""
    return times.view(np.int64) >> 43
