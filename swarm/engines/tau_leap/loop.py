"""The loop around the steps: one run after another, through its segments, saved states and decision."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from swarm.checks import Floats
from swarm.engines.job import UNDECIDED, Job, Outcomes
from swarm.engines.tau_leap import step_size
from swarm.engines.tau_leap.state import State
from swarm.engines.tau_leap.step_size import Limits
from swarm.engines.tau_leap.steps import exact_steps, leap
from swarm.jit import streams
from swarm.jit.compiling import Kernel, compiled, inlined

# What a leap and an exact step cost here, in events of the vectorised Gillespie engine.
LEAP_COST, EXACT_STEP_COST = 150, 18
_WORK_PER_CALL = 50_000_000  # that cost times options: some tens of milliseconds
_EXACT_STEPS_IN_A_ROW = 16.0  # before looking again at whether a leap would do
_MOST_EVENTS = 9e18  # all that the 64-bit count in the outcomes can hold
_FEWEST_BEES = 1000  # below this, leaps do not pay in any model
_MANY_BEES = 100_000  # above this, a pilot that happened to be quiet could cost hours
_PILOT_KEY = np.random.SeedSequence(0).generate_state(4, np.uint64).astype(np.uint64)


def run(job: Job, first_run: int, outcomes: Outcomes, tolerance: float) -> Iterator[float]:
    """The `Engine` that leaps."""
    return advance(job, first_run, outcomes, State.blank(job), tolerance)


def leaping_pays(job: Job, tolerance: float) -> bool:
    """Whether leaping beats the Gillespie engine, which takes exact steps in many runs at once.

    In a swarm of middling size a pilot run decides, by counting its steps. It has a stream of its own and no
    clock is read, so the answer depends on the parameters alone.
    """
    if not _FEWEST_BEES <= job.bees <= _MANY_BEES:
        return job.bees > _MANY_BEES
    state, outcomes = State.blank(job), Outcomes.blank(1, len(job.initial), len(job.save_at))
    next(advance(job._replace(key=_PILOT_KEY), 0, outcomes, state, tolerance))  # its start, if it is long
    tally = state.run[0]
    return bool(cost.py_func(tally) < tally.events)


def advance(job: Job, first_run: int, outcomes: Outcomes, state: State, tolerance: float) -> Iterator[float]:
    """An `Engine` that leaps wherever it can, given a blank `state` to work in."""
    table, runs = job.rates, len(outcomes.winner)
    reach = table.reach if table.reach.size else None
    work = _WORK_PER_CALL // (len(job.initial) + 1 + table.reach.size // 3)
    arguments = (job, first_run, outcomes, state, reach, Limits.at(tolerance), work)
    kernel = _advance.for_arguments(*arguments)
    while (done := kernel(*arguments)) < runs:
        yield done
    yield runs


@inlined
def cost(run: Any) -> int:
    """The work done so far, over all runs."""
    return LEAP_COST * run.leaps + EXACT_STEP_COST * run.exact_steps


@Kernel
def _advance(
    job: Job,
    first_run: int,
    outcomes: Outcomes,
    state: State,
    reach: Floats | None,
    limits: Limits,
    work: int,
) -> float:
    """Do about this much `work`, and return the number of runs done."""
    run, options, words = state.run[0], state.options, state.stream
    edges, save_at = job.rates.edges, job.save_at
    stream = (words[0], words[1], words[2], words[3])
    enough = cost(run) + work
    while run.row < len(outcomes.winner) and cost(run) < enough:
        if not run.under_way:
            stream = streams.start(job.key, first_run + run.row)
            _begin_run(run, options, job)

        # No step crosses a corner of the schedule or a time to save.
        stop = edges[run.segment + 1]
        if run.saved < len(save_at):
            stop = min(stop, save_at[run.saved])
        winner = -1
        while run.time < stop and winner < 0 and cost(run) < enough:
            winner, stream = _step(run, options, reach, stream, limits, stop)
        if winner >= 0 or run.time >= stop:
            _attend(run, options, winner, job, outcomes)

    words[0], words[1], words[2], words[3] = stream
    return run.row + (0.999 * run.time / edges[-1] if run.under_way else 0.0)


@inlined
def _step(run: Any, options: Any, reach: Floats | None, stream: Any, limits: Limits, stop: float) -> Any:
    """One leap, or a few exact steps. Return the option at the quorum or −1, and the next stream state."""
    remaining = longest = stop - run.time
    winner, kept = -1, False
    while not kept:
        step = step_size.choose(run, options, reach, limits, longest)
        if step == 0.0:
            for i in range(len(options)):
                options[i].scarce = True
            step, winner, stream = exact_steps(
                run, options, reach, stream, 0.0, remaining, _EXACT_STEPS_IN_A_ROW
            )
            break
        kept, stream = leap(run, options, reach, stream, step)
        run.leaps += 1
        run.discarded += not kept
        longest = 0.5 * step
    run.time = stop if step == remaining else min(run.time + step, stop)
    return winner, stream


@compiled
def _attend(run: Any, options: Any, winner: int, job: Job, outcomes: Outcomes) -> None:
    """Deal with a run at a quorum, a time to save, or the end of a segment."""
    row, edges = run.row, job.rates.edges
    if outcomes.winner[row] == UNDECIDED:
        outcomes.signals[row], outcomes.events[row] = run.signals, min(run.events, _MOST_EVENTS)
        for i in range(len(options)):
            outcomes.final[row, i] = options[i].count
        if winner >= 0:
            outcomes.winner[row], outcomes.time[row] = winner, run.time
            run.quorum = math.inf

    if run.saved < len(job.save_at) and job.save_at[run.saved] <= run.time:
        for i in range(len(options)):
            outcomes.counts[row, run.saved, i] = options[i].count
        run.saved += 1

    if run.time >= edges[-1] or (run.quorum == math.inf and run.saved == len(job.save_at)):
        run.row, run.under_way = row + 1, False
    elif run.time >= edges[run.segment + 1]:
        _enter_segment(run, options, run.segment + 1, job)


@compiled
def _begin_run(run: Any, options: Any, job: Job) -> None:
    run.under_way, run.saved = True, 0
    run.time = run.signals = run.events = 0.0
    # The quorum is infinite once it has been reached. Where there is none, it is out of any leap's way.
    run.bees, run.quorum = job.bees, job.quorum if job.quorum <= job.bees else 1e100
    for i in range(len(options)):
        options[i].count, options[i].mode = job.initial[i], 1.0 / len(options)
        if job.initial[i] >= job.quorum:
            run.quorum = math.inf
    _enter_segment(run, options, 0, job)


@compiled
def _enter_segment(run: Any, options: Any, segment: int, job: Job) -> None:
    table = job.rates
    run.segment, run.segment_start, run.ramping = segment, table.edges[segment], False
    for i in range(len(options)):
        option = options[i]
        option.discovery, option.abandonment = table.discovery[segment, i], table.abandonment[segment, i]
        option.recruitment = table.recruitment[segment, i] / job.bees
        option.recruitment_slope = table.recruitment_slope[segment, i] / job.bees
        option.inhibition = table.inhibition[segment, i] / job.bees
        option.inhibition_slope = table.inhibition_slope[segment, i] / job.bees
        run.ramping |= option.recruitment_slope != 0.0 or option.inhibition_slope != 0.0
