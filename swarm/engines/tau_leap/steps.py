"""The two ways to move a run on: a leap over many events, and exact steps of one each."""

import math
from typing import Any

from swarm.checks import Floats
from swarm.engines.gillespie.step import waiting_time
from swarm.engines.tau_leap import poisson
from swarm.engines.tau_leap.state import propensities, remember, signalling
from swarm.jit import streams
from swarm.jit.compiling import compiled, inlined


@inlined
def leap(run: Any, options: Any, reach: Floats | None, stream: Any, step: float) -> Any:
    """Leap by a `step` from `step_size.choose`. Return whether it was kept, and the next state of the stream.

    Scarce options take exact steps, for half the time before the others leap and half after. Being
    symmetric (Strang splitting), this keeps the second order.

    A leap that overdraws a population or reaches the quorum is discarded whole. The step is chosen so that
    chance does this to no more than about one leap in 100,000.
    """
    events, signals, half = run.events, run.signals, 0.5 * step
    any_scarce = False
    for i in range(len(options)):
        any_scarce |= options[i].scarce

    if any_scarce:
        _, _, stream = exact_steps(run, options, reach, stream, 0.0, half, math.inf)
        propensities(run, options, reach, 0.0)
        remember(options)

    # The weak trapezoidal method of Anderson and Mattingly: half a step at the propensities of the start,
    # then half a step at those of the end, as extrapolated through the state that was reached.
    kept = True
    for second in (False, True):
        if second:
            propensities(run, options, reach, half)
            midway = signalling(run, options, half)
        for i in range(len(options)):
            option = options[i]
            if not option.scarce:
                commit, leave = option.commit_before, option.leave_before
                if second:
                    commit, leave = 2.0 * option.commit - commit, 2.0 * option.leave - leave
                committed, left, stream = poisson.pair(half * commit, half * leave, stream)
                option.count += committed - left
                run.events += committed + left
        kept = _is_possible(run, options)
        if not kept:
            break

    if kept and any_scarce:
        _, _, stream = exact_steps(run, options, reach, stream, half, step, math.inf)
        kept = _is_possible(run, options)

    if kept:
        run.signals = signals + step * midway
    else:
        run.events, run.signals = events, signals
        for i in range(len(options)):
            options[i].count = options[i].count_before
    return kept, stream


@inlined
def _is_possible(run: Any, options: Any) -> bool:
    uncommitted, possible = run.bees, True
    for i in range(len(options)):
        count = options[i].count
        uncommitted -= count
        possible &= (count >= 0.0) & (count < run.quorum)
    return possible and uncommitted >= 0.0


@compiled
def exact_steps(
    run: Any, options: Any, reach: Floats | None, stream: Any, start: float, end: float, most: float
) -> Any:
    """Gillespie's direct method for the scarce options, from `start` to `end` ahead of the run's time.

    It stops early at a quorum or after `most` events. Returns how far ahead it got, the option that is at
    the quorum or else −1, and the next state of the stream.
    """
    now, taken = start, 0
    while taken < most:
        taken += 1
        run.exact_steps += 1
        at_end = 0.0
        if run.ramping:
            propensities(run, options, reach, end)
            at_end = _scarce_total(options)
        propensities(run, options, reach, now)
        total = _scarce_total(options)

        exponential, stream = streams.exponential(stream)
        if run.ramping:
            wait = waiting_time(exponential, total, (at_end - total) / (end - now))
        else:
            wait = exponential / total
        happens = now + wait < end
        if not happens:
            wait = end - now
        run.signals += wait * signalling(run, options, now + 0.5 * wait)
        if not happens:
            return end, -1, stream

        now += wait
        if run.ramping:
            propensities(run, options, reach, now)
            total = _scarce_total(options)
        uniform, stream = streams.uniform(stream)
        changed = _fire(options, uniform * total)
        run.events += changed >= 0
        if changed >= 0 and options[changed].count >= run.quorum:
            return now, changed, stream
    return now, -1, stream


@inlined
def _scarce_total(options: Any) -> float:
    total = 0.0
    for i in range(len(options)):
        if options[i].scarce:
            total = total + options[i].commit + options[i].leave
    return total


@inlined
def _fire(options: Any, target: float) -> int:
    """Apply the first scarce channel whose cumulative propensity is above `target`, and return its option.

    A channel with no propensity is never the first, so no count can go below zero.
    """
    running = 0.0
    for i in range(len(options)):
        option = options[i]
        if option.scarce:
            commit_edge = running + option.commit
            running = commit_edge + option.leave
            if target < running:
                option.count += 1.0 if target < commit_edge else -1.0
                return i
    return -1
