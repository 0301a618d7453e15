"""Sampled runs as `Evidence`. They are read in blocks, so there may be more than fit in memory."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from swarm.checks import Floats, Ints
from swarm.results import intervals
from swarm.results.intervals import Estimate
from swarm.results.measures import Outcome, Quantity, measured
from swarm.results.summary import Summary
from swarm.results.tallies import Block, Frame, Tally, runs_at_once, tallies

_BINS = 1 << 20


def summarise(frame: Frame, blocks: Callable[[], Iterable[Block]], has_quorum: bool = True) -> Summary:
    """`blocks` is called once for each pass over the runs."""
    (tally,) = tallies([frame], lambda: ([block] for block in blocks()))
    return _Sample(frame, tally, blocks).summary(has_quorum)


def summarise_each(frames: list[Frame], blocks: list[Block]) -> list[Summary]:
    """Of samples of one block each: the same to the bit as one by one, and far quicker if they are small."""
    alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for place, block in enumerate(blocks):
        alike[block.final.shape].append(place)
    found: dict[int, Summary] = {}
    for (runs, options), places in alike.items():
        size = max(runs_at_once(options) // runs, 1)
        for some in (places[at : at + size] for at in range(0, len(places), size)):
            together = tallies([frames[i] for i in some], [[blocks[i] for i in some]].copy)
            found |= {i: _Sample(frames[i], tally).summary() for i, tally in zip(some, together, strict=True)}
    return [found[place] for place in range(len(blocks))]


class _Sample:
    def __init__(self, frame: Frame, tally: Tally, blocks: Callable[[], Iterable[Block]] = list) -> None:
        """The `blocks` are read again only if there are several."""
        self._frame, self._blocks, self._ordered = frame, blocks, tally.ordered
        undecided, *wins = tally.outcomes
        self.runs, self._decided = undecided + sum(wins), sum(wins)
        self._hits: dict[Outcome, int] = {"undecided": undecided, **dict(enumerate(wins))}
        if frame.values is not None:
            self._hits |= {"best": tally.best, "wrong": self._decided - tally.best}
        lowest, highest = frame.values or (0, 0)
        self._most: dict[Quantity, float] = {  # in the order of the tally's moments
            "restricted_time": frame.t_max,
            # Bees with estimates or an r of their own can signal more than the model's rates say.
            "signals": max(frame.most_signals, tally.pace * frame.t_max),
            "consensus": 1.0,
            **dict.fromkeys(range(len(frame.names)), 1.0),
            "time": frame.t_max,
            "value": highest - lowest,
        }
        self._moments = dict(zip(self._most, tally.moments, strict=True))

    def summary(self, has_quorum: bool = True) -> Summary:
        names = self._frame.names
        return Summary(self.runs, names, *measured(self, len(names)), has_quorum)

    def share(self, outcome: Outcome, of_decided: bool = False) -> Estimate:
        if outcome not in self._hits:
            return Estimate()
        return intervals.share(self._hits[outcome], self._decided if of_decided else self.runs)

    def mean(self, quantity: Quantity) -> Estimate:
        estimate = intervals.mean(self._moments[quantity], self._most[quantity])
        if quantity != "value":
            return estimate
        values = self._frame.values
        return Estimate() if values is None else Estimate(*[values[0] + each for each in estimate])

    def sd(self, quantity: Quantity) -> Estimate:
        return intervals.standard_deviation(self._moments[quantity], self._most[quantity])

    def quantile(self, percent: int) -> Estimate:
        """Undecided runs count as later than all the others."""
        ranks = intervals.quantile_ranks(self.runs, percent)
        seen = [rank for rank in ranks if 1 <= rank <= self._decided]
        times = dict(zip(seen, self._times_at(seen), strict=True))
        return Estimate(*[times.get(rank, 0.0 if rank < 1 else math.nan) for rank in ranks])

    def _times_at(self, ranks: list[int]) -> list[float]:
        """Of many blocks, only the distinct times in the narrow bins that hold these ranks are kept."""
        if self._ordered is not None:
            return [self._ordered.item(rank - 1) for rank in ranks]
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
            np.searchsorted(up_to_time, up_to_time[lasts] - (self._up_to_bin[needed] - np.array(ranks, int)))
        ].tolist()

    @cached_property
    def _up_to_bin(self) -> Ints:
        counts = (np.bincount(_bins(each.time[each.winner >= 0]), minlength=_BINS) for each in self._blocks())
        return np.cumsum(sum(counts, np.zeros(_BINS, np.int64)))


def _bins(times: Floats) -> Ints:
    """The leading bits of a double of 0 or more rise with it. These make bins 0.2% wide at most."""
    return times.view(np.int64) >> 43
