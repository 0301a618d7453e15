"""How far the next leap may go, and which options are too scarce to take part in it."""

import math
from typing import Any, NamedTuple

from swarm.checks import Floats
from swarm.engines.tau_leap.state import propensities, remember
from swarm.jit.compiling import inlined

FEWEST_EVENTS = 10.0  # a leap over fewer costs more than taking them one at a time
_MOST_EXACT_STEPS = 500.0  # within one leap, which Ctrl-C cannot break into
# No leap may end within this many standard deviations of the quorum, plus some bees for Poisson's long tail.
_QUORUM_SDS, _QUORUM_BEES = 5.0, 10.0


class Limits(NamedTuple):
    """What a tolerance means for a leap."""

    relaxation: float  # the step times the fastest rate of relaxation
    change: float  # the relative change in an option's propensities
    scarce: float  # fewer bees than this could be overdrawn

    @classmethod
    def at(cls, tolerance: float) -> "Limits":
        # A mode that relaxes by z in a step gets a variance of z (1 + (1 − z)²) / (1 − (1 − z + z²/2)²)
        # times the true one. This z keeps the error of its square root just inside the tolerance.
        z = 1 / (0.2 / math.sqrt(tolerance) + 0.5)
        # Growth by a share c in a step is slowed by c² / 6.
        return cls(relaxation=z, change=z / 2, scarce=max(20.0, 125 * z * z))


@inlined
def choose(run: Any, options: Any, reach: Floats | None, limits: Limits, longest: float) -> float:
    """The length of the next leap, up to `longest`; 0 where exact steps must be taken instead.

    It leaves the present counts and propensities in each option's `*_before`, and marks the scarce ones.
    """
    total, uncommitted = propensities(run, options, reach, 0.0)
    remember(options)
    step = min(longest, limits.relaxation / _fastest_rate(options, reach, uncommitted))
    if not step * total >= FEWEST_EVENTS:
        return 0.0

    # Look half a step ahead along the mean drift, to see how fast the propensities change.
    ahead = 0.5 * step
    for i in range(len(options)):
        option = options[i]
        option.count_before = option.count
        option.count += ahead * (option.commit - option.leave)
    propensities(run, options, reach, ahead)
    for i in range(len(options)):
        options[i].count = options[i].count_before

    per_time = 1.0 / ahead
    for i in range(len(options)):
        option = options[i]
        commit, leave = option.commit_before, option.leave_before
        commit_slope, leave_slope = (option.commit - commit) * per_time, (option.leave - leave) * per_time
        slope = abs(commit_slope) + abs(leave_slope)
        if step * slope > limits.change * (commit + leave):
            # A change that adds less than an event is harmless, however large its share.
            allowed = max(limits.change * (commit + leave) / slope, math.sqrt(limits.change / slope))
            step = min(step, allowed)
        gap = run.quorum - option.count
        while not _stays_short(gap, step, commit, leave, commit_slope - leave_slope):
            step *= 0.7
            if step * total < FEWEST_EVENTS:
                return 0.0

    leaping, freed = _mark_scarce(options, limits, step)
    while step * (total - leaping) > _MOST_EXACT_STEPS:
        step *= 0.5
        leaping, freed = _mark_scarce(options, limits, step)
    if step * leaping < FEWEST_EVENTS or uncommitted + 0.5 * step * freed < limits.scarce:
        return 0.0
    return step


@inlined
def _mark_scarce(options: Any, limits: Limits, step: float) -> tuple[float, float]:
    """Mark the options that a leap could overdraw. Return the others' total propensity, and that to leave."""
    leaping = freed = 0.0
    for i in range(len(options)):
        option = options[i]
        option.scarce = option.count + 0.5 * step * option.commit_before < limits.scarce
        if not option.scarce:
            leaping += option.commit_before + option.leave_before
            freed += option.leave_before
    return leaping, freed


@inlined
def _stays_short(gap: float, step: float, commit: float, leave: float, acceleration: float) -> bool:
    """Whether a count is all but sure to gain less than `gap` at every moment of the step."""
    gain = step * (1.25 * max(commit - leave, 0.0) + step * max(acceleration, 0.0))
    room = gap - gain - _QUORUM_BEES
    return room > 0.0 and room * room > _QUORUM_SDS**2 * step * (commit + leave)


@inlined
def _fastest_rate(options: Any, reach: Floats | None, uncommitted: float) -> float:
    """A bound on every eigenvalue of the Jacobian J, and on the rate at which any one bee changes state.

    For any positive w, no eigenvalue is larger than max_i (|J| w)_i / w_i. One round of power iteration a
    step keeps w near the fastest mode, where the bound is tight since options only ever hinder each other.
    """
    all_modes = all_stopping = all_joining = 0.0
    for i in range(len(options)):
        option = options[i]
        all_modes += option.mode
        all_stopping += option.stopping * option.mode
        all_joining += option.joining

    fastest, size = all_joining, 0.0
    for i in range(len(options)):
        option = options[i]
        own = option.recruiting * uncommitted - option.joining - option.leaving
        if reach is None:
            stopped = all_stopping - option.stopping * option.mode
        else:
            stopped = 0.0
            for j in range(len(options)):
                stopped += reach[j, i] * options[j].stopping * options[j].mode
        others = option.joining * (all_modes - option.mode) + option.count * stopped
        option.next_mode = abs(own) * option.mode + others
        fastest = max(fastest, option.leaving, option.next_mode / option.mode)
        size += option.next_mode

    if size > 0.0:
        scale = 1.0 / size
        for i in range(len(options)):
            option = options[i]
            # Part of the old vector is kept, so that the iteration neither oscillates nor reaches zero.
            option.mode = 0.75 * scale * option.next_mode + 0.25 * option.mode + 1e-9
    return fastest
