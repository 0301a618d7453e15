"""`target` and `hold`, for any engine: which options have a quorum that counts, and since when.

An engine calls `begin`, and then `review` at time 0, on entering a segment, and whenever a count crosses the
quorum either way. Once the run gets to the time that the last review gave, it calls `declare`.
"""

import math
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats
from swarm.engines.job import Job, Outcomes
from swarm.jit.compiling import compiled


class Watch(NamedTuple):
    """A slot for each run that is under way."""

    since: Floats  # (slots, options): when the present stretch at the quorum began; infinite if there is none
    kept: Floats  # (slots, options, options + 2): the counts, the signals and the events at that time

    @classmethod
    def blank(cls, options: int, slots: int = 1) -> "Watch":
        return cls(np.zeros((slots, options)), np.zeros((slots, options, options + 2)))


@compiled
def begin(watch: Watch, slot: int) -> None:
    for i in range(watch.since.shape[1]):
        watch.since[slot, i] = math.inf


@compiled
def review(
    watch: Watch, slot: int, job: Job, segment: int, now: float, counts: Floats, signals: float, events: float
) -> float:
    """Return the time at which the run is decided unless something changes; infinite if no option holds."""
    n, earliest = len(counts), math.inf
    for i in range(n):
        if counts[i] < job.quorum or not job.decides[segment, i]:
            watch.since[slot, i] = math.inf
        elif watch.since[slot, i] == math.inf:
            watch.since[slot, i], watch.kept[slot, i, n], watch.kept[slot, i, n + 1] = now, signals, events
            for j in range(n):
                watch.kept[slot, i, j] = counts[j]
        earliest = min(earliest, watch.since[slot, i])
    return earliest + job.hold


@compiled
def declare(watch: Watch, slot: int, outcomes: Outcomes, row: int) -> None:
    """The option that has held for longest wins. Of two that began together, the larger does."""
    since, kept, winner = watch.since[slot], watch.kept[slot], 0
    n = len(since)
    for i in range(n):
        if since[i] < since[winner] or (since[i] == since[winner] and kept[i, i] > kept[winner, winner]):
            winner = i
    outcomes.winner[row], outcomes.time[row] = winner, since[winner]
    outcomes.signals[row], outcomes.events[row] = kept[winner, n], kept[winner, n + 1]
    for i in range(n):
        outcomes.final[row, i] = kept[winner, i]
