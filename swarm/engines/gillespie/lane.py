"""What a lane of the Gillespie engine holds, and the rare things that happen to one lane alone.

A run begins, a state is saved, the schedule turns a corner, the quorum is reached, or time is up.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.engines import watch
from swarm.engines.gillespie.step import Rates
from swarm.engines.job import UNDECIDED, Job, Outcomes
from swarm.engines.watch import Watch
from swarm.jit import simd, streams
from swarm.jit.compiling import inlined

# The rows of `State.values`: the run so far,
TIME, UNCOMMITTED, LARGEST, SIGNALS, EVENTS = range(5)
# its bounds (HALT is the earlier of the segment's end and the next time to save),
SEGMENT_START, SEGMENT_END, HALT, QUORUM = range(5, 9)
# and its next event: the random numbers, and what the loop had worked out from them when it halted.
EXPONENTIAL, UNIFORM, NEXT_EVENT, HAZARD_TO_END, SIGNALS_TO_END = range(9, 14)
HELD = 14  # in the wider law, when the quorum will have been held for long enough
# The rows of `State.place`.
ROW, SEGMENT, SAVED = range(3)


def side_by_side(heights: list[int], width: int) -> list[Any]:
    """Arrays of zeros with so many rows each, in one stretch of memory."""
    block, starts = simd.zeros(sum(heights), width), itertools.accumulate(heights, initial=0)
    return [block[start:stop] for start, stop in itertools.pairwise(starts)]


class State(NamedTuple):
    """A column per lane."""

    counts: Floats
    values: Floats
    place: Ints
    stream: NDArray[np.uint64]

    @classmethod
    def blank(cls, options: int, width: int) -> "State":
        counts, values, place, stream = side_by_side([options, HELD + 1, SAVED + 1, 4], width)
        return cls(counts, values, place.view(np.int64), stream.view(np.uint64))


class Wider(NamedTuple):
    """For the wider law. In place of the largest count, a lane halts on the largest sign · count + offset."""

    watch: Watch
    signs: Floats
    offsets: Floats
    zealots: Floats

    @classmethod
    def blank(cls, job: Job, width: int) -> "Wider":
        n = len(job.initial)
        return cls(
            Watch.blank(n, width), simd.zeros(n, width), simd.zeros(n, width), job.zealots.astype(float)
        )


@inlined
def draw(stream: Any) -> Any:
    """An exponential number to say when an event comes, a uniform one to say which, and the next state."""
    exponential, stream = streams.exponential(stream)
    uniform, stream = streams.uniform(stream)
    return exponential, uniform, stream


@inlined
def begin_run(
    lane: int,
    row: int,
    run: int,
    job: Job,
    state: State,
    rates: Rates,
    slopes: Rates | None,
    wider: Wider | None,
) -> None:
    values, words = state.values, state.stream
    values[EXPONENTIAL, lane], values[UNIFORM, lane], stream = draw(streams.start(job.key, run))
    words[0, lane], words[1, lane], words[2, lane], words[3, lane] = stream
    state.place[ROW, lane], state.place[SAVED, lane] = row, 0
    values[TIME, lane] = values[SIGNALS, lane] = values[EVENTS, lane] = values[LARGEST, lane] = 0.0
    values[QUORUM, lane], values[UNCOMMITTED, lane] = job.quorum, job.bees
    for i in range(len(job.initial)):
        state.counts[i, lane] = job.initial[i]
        values[UNCOMMITTED, lane] -= job.initial[i]
    if wider is not None:
        watch.begin(wider.watch, lane)
    _enter_segment(lane, 0, job, state, rates, slopes, wider)


@inlined
def attend(
    lane: int,
    job: Job,
    outcomes: Outcomes,
    state: State,
    rates: Rates,
    slopes: Rates | None,
    wider: Wider | None,
) -> bool:
    """Deal with all that precedes a lane's next event in this segment. Return whether its run is over."""
    counts, values, place, row = state.counts, state.values, state.place, state.place[ROW, lane]
    if wider is not None:
        if values[LARGEST, lane] >= values[QUORUM, lane]:
            _review(lane, job, state, wider)
    elif values[LARGEST, lane] >= values[QUORUM, lane]:
        _record(lane, row, outcomes, state)
        outcomes.time[row], values[QUORUM, lane] = values[TIME, lane], math.inf
        for i in range(len(counts)):
            if counts[i, lane] == values[LARGEST, lane]:
                outcomes.winner[row] = i

    end = values[SEGMENT_END, lane]
    in_segment = values[NEXT_EVENT, lane] < end  # false for NaN, which means that no event comes
    unchanged_until = values[NEXT_EVENT, lane] if in_segment else end
    if wider is not None and values[HELD, lane] <= unchanged_until:
        watch.declare(wider.watch, lane, outcomes, row)
        values[QUORUM, lane] = values[HELD, lane] = math.inf
    while _next_save(lane, job, state) <= unchanged_until:
        for i in range(len(counts)):
            outcomes.counts[row, place[SAVED, lane], i] = counts[i, lane]
        place[SAVED, lane] += 1
    if outcomes.winner[row] != UNDECIDED and place[SAVED, lane] == len(job.save_at):
        return True
    if in_segment:
        _set_halt(lane, job, state, wider)
        return False

    values[TIME, lane] = end
    values[SIGNALS, lane] += values[SIGNALS_TO_END, lane]
    if end == job.rates.edges[-1]:
        _record(lane, row, outcomes, state)
        return True
    # What this segment left of the exponential carries over. Round-off must not use it up.
    values[EXPONENTIAL, lane] = max(values[EXPONENTIAL, lane] - values[HAZARD_TO_END, lane], 2.0**-53)
    _enter_segment(lane, place[SEGMENT, lane] + 1, job, state, rates, slopes, wider)
    return False


@inlined
def _review(lane: int, job: Job, state: State, wider: Wider) -> None:
    """Look out for an option that gains a quorum that counts, and for one that loses it."""
    values, segment = state.values, state.place[SEGMENT, lane]
    so_far = values[TIME, lane], state.counts[:, lane], values[SIGNALS, lane], values[EVENTS, lane]
    values[HELD, lane], values[LARGEST, lane] = watch.review(wider.watch, lane, job, segment, *so_far), 0.0
    for i in range(len(job.initial)):
        holds = wider.watch.since[lane, i] < math.inf
        wider.signs[i, lane] = -1.0 if holds else 1.0 * job.decides[segment, i]
        wider.offsets[i, lane] = 2 * job.quorum - 1 if holds else 0


@inlined
def _set_halt(lane: int, job: Job, state: State, wider: Wider | None) -> None:
    halt = min(state.values[SEGMENT_END, lane], _next_save(lane, job, state))
    state.values[HALT, lane] = halt if wider is None else min(halt, state.values[HELD, lane])


@inlined
def _record(lane: int, row: int, outcomes: Outcomes, state: State) -> None:
    outcomes.signals[row], outcomes.events[row] = state.values[SIGNALS, lane], state.values[EVENTS, lane]
    for i in range(len(state.counts)):
        outcomes.final[row, i] = state.counts[i, lane]


@inlined
def _next_save(lane: int, job: Job, state: State) -> float:
    saved = state.place[SAVED, lane]
    return job.save_at[saved] if saved < len(job.save_at) else math.inf


@inlined
def _enter_segment(
    lane: int, segment: int, job: Job, state: State, rates: Rates, slopes: Rates | None, wider: Wider | None
) -> None:
    table, values = job.rates, state.values
    state.place[SEGMENT, lane] = segment
    values[SEGMENT_START, lane], values[SEGMENT_END, lane] = table.edges[segment], table.edges[segment + 1]
    if wider is not None and values[QUORUM, lane] < math.inf:
        _review(lane, job, state, wider)
    _set_halt(lane, job, state, wider)
    if slopes is None:
        return
    per_bee = 1 / job.bees
    rates.any_discovery[0, lane] = 0.0
    if wider is not None:
        slopes.any_discovery[0, lane] = 0.0
    for i in range(len(job.initial)):
        rates.discovery[i, lane] = table.discovery[segment, i]
        rates.recruitment[i, lane] = table.recruitment[segment, i] * per_bee
        rates.inhibition[i, lane] = table.inhibition[segment, i] * per_bee
        slopes.recruitment[i, lane] = table.recruitment_slope[segment, i] * per_bee
        slopes.inhibition[i, lane] = table.inhibition_slope[segment, i] * per_bee
        rates.any_discovery[0, lane] += table.discovery[segment, i]
        if wider is not None:
            slopes.any_discovery[0, lane] += table.discovery_slope[segment, i]
            rates.abandonment[i, lane] = table.abandonment[segment, i]
            slopes.discovery[i, lane] = table.discovery_slope[segment, i]
            slopes.abandonment[i, lane] = table.abandonment_slope[segment, i]
