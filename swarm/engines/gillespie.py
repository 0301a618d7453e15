"""The exact engine: independent runs stepped side by side, one in each vector lane.

`gillespie_step` has the mathematics of an event. Here is the loop around it, and the care of single lanes
when something rare happens to one: a state to save, a corner of the schedule, a decision, a new run.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.compiling import Kernel, compiled, inlined
from swarm.engines import simd, streams
from swarm.engines.gillespie_step import fire, propensities, waiting_time
from swarm.engines.job import UNDECIDED, Job, Outcomes, Prepared
from swarm.engines.simd import first_lane, fma, lane_set, rows, where
from swarm.model import Model

WIDE = 16  # two AVX-512 registers, so that one computes while the other waits
NARROW = 4  # quicker per step, for a handful of long runs
_WORK_PER_CALL = 2_000_000  # steps times options: some tens of milliseconds

# The rows of `State.clock` and of `State.place`.
TIME, SEGMENT_START, SEGMENT_END, NEXT_SAVE, QUORUM, UNCOMMITTED, SIGNALS, EVENTS = range(8)
ROW, SEGMENT, SAVED = range(3)


class Rates(NamedTuple):
    """Rates, or their slopes: (options,) if constant, else (options, lanes) for each lane's own segment."""

    discovery: Floats
    abandonment: Floats
    recruitment: Floats
    inhibition: Floats


class State(NamedTuple):
    """All that the lanes hold between calls; a column per lane."""

    counts: Floats
    clock: Floats
    place: Ints
    stream: NDArray[np.uint64]
    running: Floats
    running_slope: Floats
    queue: Ints  # the next row of the outcomes to start on, and the set of busy lanes


def prepare(model: Model, job: Job) -> Prepared:
    return Prepared(run, {})


def run(job: Job, first_run: int, outcomes: Outcomes, width: int | None = None) -> Iterator[float]:
    """The `Engine`. `width` changes the speed and never the results."""
    table, runs, n = job.rates, len(outcomes.winner), len(job.initial)
    width = width or (NARROW if runs <= NARROW else WIDE)
    state = State(
        counts=simd.zeros(n, width),
        clock=simd.zeros(EVENTS + 1, width),
        place=simd.zeros(SAVED + 1, width, np.int64),
        stream=simd.zeros(4, width, np.uint64),
        running=simd.zeros(2 * n, width),
        running_slope=simd.zeros(2 * n, width),
        queue=np.zeros(2, np.int64),
    )
    # Numba compiles a variant for each of these cases, with the other's branches left out.
    if table.is_constant:
        recruitment, inhibition = table.recruitment[0] / job.bees, table.inhibition[0] / job.bees
        rates, slopes = Rates(table.discovery[0], table.abandonment, recruitment, inhibition), None
    else:
        rates = Rates(simd.zeros(n, width), table.abandonment, simd.zeros(n, width), simd.zeros(n, width))
        slopes = Rates(np.zeros(n), np.zeros(n), simd.zeros(n, width), simd.zeros(n, width))
    reach = table.reach if table.reach.size else None
    steps = max(1, _WORK_PER_CALL // (n + 3 + table.reach.size // 3))

    arguments = (tuple(range(width)), job, first_run, outcomes, state, rates, slopes, reach, steps)
    advance = _advance.for_arguments(*arguments)
    while (busy := advance(*arguments)) or state.queue[0] < runs:
        times = [state.clock[TIME, lane] for lane in range(width) if busy >> lane & 1]
        yield float(state.queue[0] - len(times) + sum(times) / table.edges[-1])
    yield runs


@Kernel
def _advance(
    lanes: Any,
    job: Job,
    first_run: int,
    outcomes: Outcomes,
    state: State,
    rates: Rates,
    slopes: Rates | None,
    reach: Floats | None,
    steps: int,
) -> int:
    """Take up to `steps` steps in every lane, and return the set of lanes that are still busy."""
    next_row, busy = state.queue[0], state.queue[1]
    while steps > 0:
        idle = ~busy & ((1 << len(lanes)) - 1)
        while idle and next_row < len(outcomes.winner):
            lane = first_lane(idle)
            _begin_run(lane, next_row, first_run, job, state)
            _enter_segment(lane, 0, job, state, rates, slopes)
            next_row, idle, busy = next_row + 1, idle & (idle - 1), busy | (1 << lane)
        if not busy:
            break

        due, steps = _step_until_due(lanes, busy, job, outcomes, state, rates, slopes, reach, steps)
        while due:
            lane = first_lane(due)
            due &= due - 1
            if _attend(lane, job, outcomes, state, rates, slopes):
                busy ^= 1 << lane
    state.queue[0], state.queue[1] = next_row, busy
    return busy


@inlined
def _step_until_due(
    lanes: Any,
    busy: int,
    job: Job,
    outcomes: Outcomes,
    state: State,
    rates: Rates,
    slopes: Rates | None,
    reach: Floats | None,
    steps: int,
) -> tuple[int, int]:
    """Step until some busy lanes reach a quorum or a segment's end. Return them, and the steps left."""
    n = len(job.initial)
    counts, clock, words = rows(state.counts, lanes), rows(state.clock, lanes), rows(state.stream, lanes)
    running, running_slope = rows(state.running, lanes), rows(state.running_slope, lanes)
    due = 0
    while not due and steps > 0:
        steps -= 1
        exponential, stream = streams.exponential((words[0], words[1], words[2], words[3]))
        uniform, (words[0], words[1], words[2], words[3]) = streams.uniform(stream)

        now, end, uncommitted = clock[TIME], clock[SEGMENT_END], clock[UNCOMMITTED]
        total, dancing = propensities(lanes, counts, uncommitted, rates, reach, running)
        if slopes is None:
            then = now + exponential / total
        else:
            slope, dancing_slope = propensities(lanes, counts, uncommitted, slopes, reach, running_slope)
            before = now - clock[SEGMENT_START]
            then = now + waiting_time(exponential, fma(slope, before, total), slope)
        # An event past the segment's end does not happen. Waiting has no memory, so the lane starts afresh.
        happens = then < end
        then = where(happens, then, end)

        saving = lane_set(then > clock[NEXT_SAVE]) & busy
        clock[TIME] = then
        if saving:
            _save(saving, job.save_at, outcomes.counts, state.counts, state.clock, state.place)

        if slopes is None:
            target = where(happens, uniform * total, math.inf)
            clock[UNCOMMITTED], largest = fire(n, counts, uncommitted, target, running, None, 0.0)
        else:
            after = then - clock[SEGMENT_START]
            target = where(happens, uniform * fma(slope, after, total), math.inf)
            clock[UNCOMMITTED], largest = fire(n, counts, uncommitted, target, running, running_slope, after)
            dancing = fma(dancing_slope, 0.5 * (before + after), dancing)
        clock[SIGNALS] = fma(dancing, then - now, clock[SIGNALS])
        clock[EVENTS] += where(happens, 1.0, 0.0)
        due = lane_set((then >= end) | (largest >= clock[QUORUM])) & busy
    return due, steps


@compiled
def _save(saving: int, save_at: Floats, saved: Ints, counts: Floats, clock: Floats, place: Ints) -> None:
    """In each lane of the set, store the counts for every saving time that its clock has passed."""
    while saving:
        lane = first_lane(saving)
        saving &= saving - 1
        row, done = place[ROW, lane], place[SAVED, lane]
        while done < len(save_at) and save_at[done] < clock[TIME, lane]:
            for i in range(len(counts)):
                saved[row, done, i] = counts[i, lane]
            done += 1
        place[SAVED, lane] = done
        clock[NEXT_SAVE, lane] = save_at[done] if done < len(save_at) else math.inf


@inlined
def _attend(
    lane: int, job: Job, outcomes: Outcomes, state: State, rates: Rates, slopes: Rates | None
) -> bool:
    """Deal with a lane at a quorum or at its segment's end. Return whether its run is over."""
    counts, clock, row = state.counts, state.clock, state.place[ROW, lane]
    now, t_max = clock[TIME, lane], job.rates.edges[-1]
    if outcomes.winner[row] == UNDECIDED:
        for i in range(len(counts)):
            outcomes.final[row, i] = counts[i, lane]
            if counts[i, lane] >= job.quorum:
                outcomes.winner[row], outcomes.time[row] = i, now
                clock[QUORUM, lane] = math.inf
        outcomes.signals[row], outcomes.events[row] = clock[SIGNALS, lane], clock[EVENTS, lane]

    if now >= t_max:
        clock[TIME, lane] = math.inf
        _save(1 << lane, job.save_at, outcomes.counts, counts, clock, state.place)
        return True
    if now >= clock[SEGMENT_END, lane]:
        _enter_segment(lane, state.place[SEGMENT, lane] + 1, job, state, rates, slopes)
    return outcomes.winner[row] != UNDECIDED and state.place[SAVED, lane] == len(job.save_at)


@inlined
def _begin_run(lane: int, row: int, first_run: int, job: Job, state: State) -> None:
    clock, stream = state.clock, state.stream
    stream[0, lane], stream[1, lane], stream[2, lane], stream[3, lane] = streams.start(
        job.key, first_run + row
    )
    state.place[ROW, lane], state.place[SAVED, lane] = row, 0
    clock[TIME, lane] = clock[SIGNALS, lane] = clock[EVENTS, lane] = 0.0
    clock[NEXT_SAVE, lane] = job.save_at[0] if len(job.save_at) else math.inf
    clock[QUORUM, lane], clock[UNCOMMITTED, lane] = job.quorum, job.bees
    for i in range(len(job.initial)):
        state.counts[i, lane] = job.initial[i]
        clock[UNCOMMITTED, lane] -= job.initial[i]


@inlined
def _enter_segment(
    lane: int, segment: int, job: Job, state: State, rates: Rates, slopes: Rates | None
) -> None:
    table = job.rates
    state.place[SEGMENT, lane] = segment
    state.clock[SEGMENT_START, lane] = table.edges[segment]
    state.clock[SEGMENT_END, lane] = table.edges[segment + 1]
    if slopes is not None:
        for i in range(len(job.initial)):
            rates.discovery[i, lane] = table.discovery[segment, i]
            rates.recruitment[i, lane] = table.recruitment[segment, i] / job.bees
            rates.inhibition[i, lane] = table.inhibition[segment, i] / job.bees
            slopes.recruitment[i, lane] = table.recruitment_slope[segment, i] / job.bees
            slopes.inhibition[i, lane] = table.inhibition_slope[segment, i] / job.bees
