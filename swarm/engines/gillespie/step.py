"""One exact Gillespie event in every lane at once: `totals` say when it comes, and `fire` says which it is.

The four reactions fold into two channels per option: commit to it, and leave it. Within a segment of the rate
table every propensity is linear in time, so the waiting time solves a quadratic: no rate is held still.

`slopes` is None if no rate changes, and `reach` is None if inhibition depends on the sender only. Numba
compiles a variant for each case, with the other's branches left out.
"""

from typing import Any, NamedTuple

from swarm.checks import Floats
from swarm.jit.compiling import inlined
from swarm.jit.simd import filled, fma, rows, sqrt, where


class Rates(NamedTuple):
    """At a segment's start: flat if constant, else with a column for each lane's own segment."""

    any_discovery: Floats  # one row: the sum of `discovery`
    discovery: Floats
    abandonment: Floats
    recruitment: Floats  # divided by S
    inhibition: Floats  # divided by S


class Slopes(NamedTuple):
    recruitment: Floats
    inhibition: Floats


class Totals(NamedTuple):
    """Sums over the options, or their slopes. They are made afresh at each event, and cannot drift."""

    commit: Any  # the propensity of discovery and recruitment
    leave: Any  # that of abandonment and stop signals
    dancing: Any  # Σ ρ_i A_i / S
    stopping: Any  # Σ β_i A_i / S


@inlined
def totals(
    lanes: Any, counts: Any, committed: Any, uncommitted: Any, rates: Rates, slopes: Slopes | None, reach: Any
) -> tuple[Totals, Totals]:
    """With the rates of the segment's start, and the growth of each per unit of time."""
    n = len(rates.abandonment)
    leave = dancing = stopping = leave_slope = dancing_slope = stopping_slope = filled(uncommitted, 0.0)
    for i in range(n):
        count = counts[i]
        if reach is None:
            rivals = committed - count
        else:
            rivals = reach[i, i] * (count - 1.0)  # a bee cannot stop itself
            for j in range(n):
                if j != i:
                    rivals = fma(reach[i, j], counts[j], rivals)

        dancing = fma(rows(rates.recruitment, lanes)[i], count, dancing)
        sent = rows(rates.inhibition, lanes)[i] * count
        stopping += sent
        leave += fma(sent, rivals, rates.abandonment[i] * count)
        if slopes is not None:
            dancing_slope = fma(rows(slopes.recruitment, lanes)[i], count, dancing_slope)
            sent = rows(slopes.inhibition, lanes)[i] * count
            stopping_slope += sent
            leave_slope = fma(sent, rivals, leave_slope)
    return (
        Totals(uncommitted * (rows(rates.any_discovery, lanes)[0] + dancing), leave, dancing, stopping),
        Totals(uncommitted * dancing_slope, leave_slope, dancing_slope, stopping_slope),
    )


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
    slopes: Slopes | None,
    reach: Any,
) -> Any:
    """Apply the channel at which the running sum of propensities passes `target`, `elapsed` into the segment.

    Returns the new number of uncommitted bees and the largest count. The sum cannot pass the target at a
    channel with no propensity, so no count can go below zero.
    """
    n = len(rates.abandonment)
    commits = target < sums.commit
    shortfall = where(commits, target, target - sums.commit)
    change = pending = where(commits, 1.0, -1.0)
    largest = filled(target, 0.0)
    for i in range(n):
        count = counts[i]
        discovery, abandonment = rows(rates.discovery, lanes)[i], rates.abandonment[i]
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
        leaving = count * (abandonment + stop_signals)  # A_i → U, by abandonment or a stop signal

        shortfall -= where(commits, joining, leaving)
        # Adding 0 elsewhere keeps LLVM from a masked store, which is very slow on AMD processors with AVX2.
        moved = where(shortfall < 0.0, pending, 0.0)
        counts[i] = count = count + moved
        pending -= moved
        largest = where(count > largest, count, largest)
    return uncommitted - (change - pending), largest


@inlined
def _signals(lanes: Any, i: int, elapsed: Any, rates: Rates, slopes: Slopes | None) -> Any:
    """The rates at which a bee committed to option i recruits and stops others."""
    recruitment, inhibition = rows(rates.recruitment, lanes)[i], rows(rates.inhibition, lanes)[i]
    if slopes is None:
        return recruitment, inhibition
    return (
        fma(rows(slopes.recruitment, lanes)[i], elapsed, recruitment),
        fma(rows(slopes.inhibition, lanes)[i], elapsed, inhibition),
    )
