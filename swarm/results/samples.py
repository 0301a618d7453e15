"""Sampled runs as `Evidence`. They are read in blocks, so there may be more than fit in memory."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.problem import Problem
from swarm.results import intervals
from swarm.results.intervals import Estimate, Moments
from swarm.results.measures import Outcome, Quantity, measured
from swarm.results.summary import Summary

_BINS = 1 << 20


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

    @classmethod
    def of(cls, problem: Problem) -> "Frame":
        qualities = problem.model.qualities
        values = None if qualities is None else (float(qualities.min()), float(qualities.max()))
        return cls(problem.model.names, problem.bees, problem.t_max, values)


def summarise(frame: Frame, blocks: Callable[[], Iterable[Block]], has_quorum: bool = True) -> Summary:
    """`blocks` is called once for each pass over the runs."""
    sample = _Sample(frame, blocks)
    return Summary(sample.runs, frame.names, *measured(sample, len(frame.names)), has_quorum)


def _quantities(frame: Frame, block: Block) -> dict[Quantity, Floats]:
    decided = block.winner >= 0
    lowest, highest = frame.values or (0, 0)
    value = block.time[:0] if block.value is None else block.value[decided]
    return {
        "time": block.time[decided],
        "restricted_time": np.fmin(block.time, frame.t_max),
        "value": (value - lowest) / (highest - lowest or 1),  # the way from the lowest to the highest
        "signals": block.signals,
        "consensus": block.final.max(axis=1) / frame.bees,
        **dict(enumerate(block.final.T / frame.bees)),
    }


class _Sample:
    def __init__(self, frame: Frame, blocks: Callable[[], Iterable[Block]]) -> None:
        self._frame, self._blocks = frame, blocks
        self._moments: dict[Quantity, Moments] = {}
        outcomes, best = np.zeros(len(frame.names) + 1, np.int64), 0
        for place, block in enumerate(blocks()):
            self._only = None if place else block.time
            outcomes += np.bincount(block.winner + 1, minlength=len(outcomes))
            best += 0 if block.best is None else int(np.count_nonzero(block.best))
            for name, values in _quantities(frame, block).items():
                self._moments[name] = self._moments.get(name, Moments()).joined(Moments.of(values))
        undecided, *wins = outcomes.tolist()
        self.runs, self._decided = undecided + sum(wins), sum(wins)
        self._hits: dict[Outcome, int] = {"undecided": undecided, **dict(enumerate(wins))}
        if frame.values is not None:
            self._hits |= {"best": best, "wrong": self._decided - best}

    def share(self, outcome: Outcome, of_decided: bool = False) -> Estimate:
        if outcome not in self._hits:
            return Estimate()
        return intervals.share(self._hits[outcome], self._decided if of_decided else self.runs)

    def mean(self, quantity: Quantity) -> Estimate:
        moments, t_max = self._moments[quantity], self._frame.t_max
        if quantity == "value":  # Student's would have no width when all runs agree; this errs wide
            lowest, highest = self._frame.values or (0, 0)
            climbed = intervals.share(moments.mean * moments.size, moments.size)
            return Estimate(*(lowest + (highest - lowest) * each for each in climbed))
        if quantity == "restricted_time" and not self._decided:  # a few early decisions are not ruled out
            return Estimate(*(t_max * each for each in self.share("undecided")))
        return intervals.mean(
            moments, {"restricted_time": t_max, "time": math.inf, "signals": math.inf}.get(str(quantity), 1)
        )

    def sd(self, quantity: Quantity) -> Estimate:
        return intervals.standard_deviation(self._moments[quantity])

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
