"""One exact Gillespie event in every lane at once: `totals` say when it comes, and `fire` says which it is.

The reactions fold into two channels per option: commit to it, and leave it. Within a segment of the rate
table every propensity is linear in time, so the waiting time solves a quadratic: no rate is held still.

Numba compiles a variant for each case, and leaves out the branches of an argument that is None:
- `slopes` is None if no rate changes, and `reach` if signals depend on the sender only.
- `wider` is None unless there are zealots, sites that change, a `target`, a `hold`, or turns.
- `turns` is None unless a bee that leaves an option can go straight to another.
"""

from typing import Any, NamedTuple

from swarm.checks import Floats
from swarm.jit.compiling import inlined
from swarm.jit.simd import filled, fma, rows, sqrt, where


class Rates(NamedTuple):
    """At a segment's start, or their slopes: flat if constant, else with a column for each lane."""

    any_discovery: Floats  # one row: the sum of `discovery`
    discovery: Floats
    abandonment: Floats
    recruitment: Floats  # divided by S
    inhibition: Floats  # divided by S


class Turns(NamedTuple):
    """Switching is counted in `abandonment`, and conversion in `inhibition`. These say how much of them."""

    switching: float
    converts: Floats  # [sender, receiver], as a share of the sender's `inhibition`; one column if by sender
    moved: Floats  # room for each option's change


class Totals(NamedTuple):
    """Sums over the options, or their slopes. They are made afresh at each event, and cannot drift."""

    commit: Any  # the propensity of discovery and recruitment
    leave: Any  # that of abandonment and stop signals
    dancing: Any  # Σ ρ_i A_i / S
    stopping: Any  # Σ β_i A_i / S


@inlined
def totals(
    lanes: Any,
    counts: Any,
    committed: Any,
    uncommitted: Any,
    rates: Rates,
    slopes: Any,
    reach: Any,
    wider: Any,
) -> tuple[Totals, Totals]:
    """With the rates of the segment's start, and the growth of each. No zealot counts as `committed`."""
    leave = dancing = stopping = leave_slope = dancing_slope = stopping_slope = filled(uncommitted, 0.0)
    for i in range(len(rates.abandonment)):
        count, free = counts[i], _free(counts, i, wider)
        senders, rivals = count, committed - free
        if reach is not None:
            senders, rivals = _audience(counts, i, reach, wider)

        dancing = fma(rows(rates.recruitment, lanes)[i], count, dancing)
        sent = rows(rates.inhibition, lanes)[i] * senders
        stopping += sent
        leave += fma(sent, rivals, rows(rates.abandonment, lanes)[i] * free)
        if slopes is not None:
            dancing_slope = fma(rows(slopes.recruitment, lanes)[i], count, dancing_slope)
            sent = rows(slopes.inhibition, lanes)[i] * senders
            stopping_slope += sent
            leave_slope = fma(sent, rivals, leave_slope)
            if wider is not None:
                leave_slope = fma(rows(slopes.abandonment, lanes)[i], free, leave_slope)
    joining_slope = dancing_slope
    if slopes is not None and wider is not None:
        joining_slope += rows(slopes.any_discovery, lanes)[0]
    return (
        Totals(uncommitted * (rows(rates.any_discovery, lanes)[0] + dancing), leave, dancing, stopping),
        Totals(uncommitted * joining_slope, leave_slope, dancing_slope, stopping_slope),
    )


@inlined
def _free(counts: Any, i: int, wider: Any) -> Any:
    """The bees that can leave option i."""
    return counts[i] if wider is None else counts[i] - wider.zealots[i]


@inlined
def _audience(counts: Any, i: int, reach: Floats, wider: Any) -> Any:
    """Two factors of the pairs, weighted by `reach`, in which a bee of option i can move another."""
    count = counts[i]
    itself = reach[i, i] * (count - 1.0)  # a bee cannot stop itself
    rivals = itself if wider is None else filled(count, 0.0)
    for j in range(len(reach)):
        if j != i:
            rivals = fma(reach[i, j], _free(counts, j, wider), rivals)
    if wider is None:
        return count, rivals
    return filled(count, 1.0), fma(itself, _free(counts, i, wider), count * rivals)


@inlined
def later(sums: Totals, growth: Totals, elapsed: Any) -> Totals:
    return Totals(
        fma(growth.commit, elapsed, sums.commit),
        fma(growth.leave, elapsed, sums.leave),
        fma(growth.dancing, elapsed, sums.dancing),
        fma(growth.stopping, elapsed, sums.stopping),
    )


@inlined
def waiting_time(exponential: Any, total: Any, slope: Any) -> Any:
    """The τ at which total · τ + slope · τ² / 2 reaches `exponential`; NaN or infinite if it never does.

    This form of the root loses no digits when the slope is small, and holds when the total starts at zero.
    """
    return (exponential + exponential) / (total + total_at_event(exponential, total, slope))


@inlined
def total_at_event(exponential: Any, total: Any, slope: Any) -> Any:
    """total + slope · τ, in a form that round-off cannot make negative."""
    return sqrt(fma(exponential + exponential, slope, total * total))


@inlined
def fire(
    lanes: Any,
    counts: Any,
    uncommitted: Any,
    target: Any,
    sums: Totals,
    elapsed: Any,
    rates: Rates,
    slopes: Rates | None,
    reach: Any,
    wider: Any,
    turns: Turns | None,
) -> Any:
    """Apply the channel at which the running sum of propensities passes `target`, `elapsed` into the segment.

    Returns the new number of uncommitted bees and the largest `_level`. The sum cannot pass the target at a
    channel with no propensity, so no count can go below zero.
    """
    n = len(rates.abandonment)
    commits = target < sums.commit
    shortfall = where(commits, target, target - sums.commit)
    change = pending = where(commits, 1.0, -1.0)
    largest = leavers = excess = filled(target, 0.0)
    for i in range(n):
        count, free = counts[i], _free(counts, i, wider)
        discovery, abandonment = _unprompted(lanes, i, elapsed, rates, slopes, wider)
        recruitment, inhibition = _signals(lanes, i, elapsed, rates, slopes)
        if reach is None:
            stop_signals = sums.stopping - inhibition * count  # from all but its own side
        else:
            stop_signals = reach[i, i] * inhibition * (count - 1.0)
            for j in range(n):
                if j != i:
                    sender = _signals(lanes, j, elapsed, rates, slopes)[1]
                    stop_signals = fma(reach[j, i] * sender, counts[j], stop_signals)

        joining = uncommitted * fma(recruitment, count, discovery)  # U → A_i, by recruitment or discovery
        leaving = free * (abandonment + stop_signals)  # A_i → U, or by a turn → A_j

        shortfall -= where(commits, joining, leaving)
        # Adding 0 elsewhere keeps LLVM from a masked store, which is very slow on AMD processors with AVX2.
        moved = where(shortfall < 0.0, pending, 0.0)
        pending -= moved
        if turns is None:
            counts[i] = count = count + moved
            level = _level(lanes, i, count, wider)
            largest = where(level > largest, level, largest)
        else:
            rows(turns.moved, lanes)[i] = moved
            leavers, excess = fma(moved, free, leavers), fma(moved, shortfall, excess)
    uncommitted -= change - pending
    if turns is None:
        return uncommitted, largest

    # How far the channel overshot the target is a fresh uniform number, which says where the bee goes.
    leaver = pending = where(commits, 0.0, 1.0 + pending)
    for j in range(n):
        count, moved = counts[j], rows(turns.moved, lanes)[j]
        sent = _signals(lanes, j, elapsed, rates, slopes)[1] * _converts(lanes, j, count, reach, turns)
        pull = fma(sent, count, turns.switching)
        excess = fma(
            leavers, fma(pull, moved, pull), excess
        )  # `leavers` is negative; its own side has no pull
        joined = where(excess < 0.0, pending, 0.0)
        pending -= joined
        counts[j] = count = count + moved + joined
        level = _level(lanes, j, count, wider)
        largest = where(level > largest, level, largest)
    return uncommitted - (leaver - pending), largest


@inlined
def _converts(lanes: Any, j: int, like: Any, reach: Any, turns: Turns) -> Any:
    """The share of option j's signals that would convert the bee that is leaving."""
    share = filled(like, turns.converts[j, 0] if reach is None else 0.0)
    if reach is not None:
        for i in range(len(reach)):
            share = fma(-turns.converts[j, i], rows(turns.moved, lanes)[i], share)
    return share


@inlined
def _level(lanes: Any, i: int, count: Any, wider: Any) -> Any:
    """What halts a lane when it reaches the quorum: see `lane.Wider`."""
    return count if wider is None else fma(rows(wider.signs, lanes)[i], count, rows(wider.offsets, lanes)[i])


@inlined
def _unprompted(lanes: Any, i: int, elapsed: Any, rates: Rates, slopes: Rates | None, wider: Any) -> Any:
    """The rates at which option i is discovered and abandoned."""
    discovery, abandonment = rows(rates.discovery, lanes)[i], rows(rates.abandonment, lanes)[i]
    if slopes is None or wider is None:
        return discovery, abandonment
    return (
        fma(rows(slopes.discovery, lanes)[i], elapsed, discovery),
        fma(rows(slopes.abandonment, lanes)[i], elapsed, abandonment),
    )


@inlined
def _signals(lanes: Any, i: int, elapsed: Any, rates: Rates, slopes: Rates | None) -> Any:
    """The rates at which a bee committed to option i recruits and stops others."""
    recruitment, inhibition = rows(rates.recruitment, lanes)[i], rows(rates.inhibition, lanes)[i]
    if slopes is None:
        return recruitment, inhibition
    return (
        fma(rows(slopes.recruitment, lanes)[i], elapsed, recruitment),
        fma(rows(slopes.inhibition, lanes)[i], elapsed, inhibition),
    )
