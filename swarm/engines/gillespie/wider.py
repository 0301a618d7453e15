"""As `step`, for the wider law: zealots, sites that change, `target` and `hold`, and turns.

A turn takes a bee straight from one option to another, by conversion or switching. Each option has one
channel for all turns to it, and a second pass finds the option that the bee came from.

`switching` is None if there are no turns, and `reach` is None if signals depend on the sender only.
"""

from typing import Any, NamedTuple

from swarm.checks import Floats
from swarm.jit.compiling import inlined
from swarm.jit.simd import filled, fma, rows, where

STOPS, CONVERTS = 0, 1  # the two matrices of `reach`


class Rates(NamedTuple):
    """Or their slopes. Flat if constant, else with a column for each lane. Signals are divided by S."""

    any_discovery: Floats  # one row: the sum of `discovery`
    discovery: Floats
    abandonment: Floats
    recruitment: Floats
    inhibition: Floats
    conversion: Floats


class Totals(NamedTuple):
    commit: Any
    leave: Any  # to the uncommitted, or by a turn
    turn: Any
    dancing: Any  # Σ ρ_i A_i / S
    stopping: Any  # Σ β_i A_i / S


@inlined
def totals_and_growth(
    lanes: Any,
    counts: Any,
    zealots: Floats,
    movable: Any,
    uncommitted: Any,
    rates: Rates,
    slopes: Rates | None,
    switching: Any,
    reach: Any,
) -> tuple[Totals, Totals]:
    """`movable` are the committed bees that are no zealots."""
    sums = _totals(lanes, counts, zealots, movable, uncommitted, rates, switching, reach)
    if slopes is None:
        zero = filled(movable, 0.0)
        return sums, Totals(zero, zero, zero, zero, zero)
    if switching is None:
        return sums, _totals(lanes, counts, zealots, movable, uncommitted, slopes, None, reach)
    return sums, _totals(lanes, counts, zealots, movable, uncommitted, slopes, 0.0, reach)


@inlined
def _totals(
    lanes: Any,
    counts: Any,
    zealots: Floats,
    movable: Any,
    uncommitted: Any,
    rates: Rates,
    switching: Any,
    reach: Any,
) -> Totals:
    found = rows(rates.any_discovery, lanes)[0]
    leave = turn = dancing = stopping = filled(uncommitted, 0.0)
    for i in range(len(zealots)):
        count, free = counts[i], counts[i] - zealots[i]
        inhibition = rows(rates.inhibition, lanes)[i]
        sent = inhibition * count
        dancing, stopping = fma(rows(rates.recruitment, lanes)[i], count, dancing), stopping + sent
        leave = fma(rows(rates.abandonment, lanes)[i], free, leave)
        if reach is None:
            leave = fma(sent, movable - free, leave)
        else:
            leave = fma(reach[STOPS, i, i] * inhibition * (count - 1.0), free, leave)  # not by itself
            for j in range(len(zealots)):
                if j != i:
                    leave = fma(reach[STOPS, i, j] * sent, counts[j] - zealots[j], leave)
        if switching is not None:
            turn += _turns_to(i, rows(rates.conversion, lanes)[i], counts, zealots, movable, switching, reach)
    return Totals(uncommitted * (found + dancing), leave + turn, turn, dancing, stopping)


@inlined
def _turns_to(
    j: int, conversion: Any, counts: Any, zealots: Floats, movable: Any, switching: float, reach: Any
) -> Any:
    if reach is None:
        return fma(conversion, counts[j], switching) * (movable - (counts[j] - zealots[j]))
    total, sent = filled(movable, 0.0), conversion * counts[j]
    for i in range(len(zealots)):
        if i != j:
            total = fma(fma(sent, reach[CONVERTS, j, i], switching), counts[i] - zealots[i], total)
    return total


@inlined
def later(sums: Totals, growth: Totals, elapsed: Any) -> Totals:
    return Totals(
        fma(growth.commit, elapsed, sums.commit),
        fma(growth.leave, elapsed, sums.leave),
        fma(growth.turn, elapsed, sums.turn),
        fma(growth.dancing, elapsed, sums.dancing),
        fma(growth.stopping, elapsed, sums.stopping),
    )


@inlined
def fire(
    lanes: Any,
    counts: Any,
    zealots: Floats,
    movable: Any,
    uncommitted: Any,
    target: Any,
    sums: Totals,
    elapsed: Any,
    rates: Rates,
    slopes: Rates | None,
    switching: Any,
    reach: Any,
) -> Any:
    """Apply the channel at which the running sum passes `target`, and return the uncommitted bees."""
    n = len(zealots)
    commits = target < sums.commit
    shortfall = where(commits, target, target - sums.commit)
    change = where(commits, 1.0, -1.0)
    if switching is not None:
        turns = (target >= sums.commit) & (shortfall < sums.turn)
        shortfall = where(commits | turns, shortfall, shortfall - sums.turn)
        change = where(turns, 1.0, change)
        joined = excess = sent = filled(target, 0.0)
    pending = change
    for i in range(n):
        count = counts[i]
        discovery, abandonment, recruitment, inhibition, conversion = _now(lanes, i, elapsed, rates, slopes)
        if reach is None:
            stop_signals = sums.stopping - inhibition * count
        else:
            stop_signals = reach[STOPS, i, i] * inhibition * (count - 1.0)
            for j in range(n):
                if j != i:
                    sender = _now(lanes, j, elapsed, rates, slopes)[3]
                    stop_signals = fma(reach[STOPS, j, i] * sender, counts[j], stop_signals)

        joining = uncommitted * fma(recruitment, count, discovery)
        channel = where(commits, joining, (count - zealots[i]) * (abandonment + stop_signals))
        if switching is not None:
            channel = where(
                turns, _turns_to(i, conversion, counts, zealots, movable, switching, reach), channel
            )
            searching = shortfall >= 0.0
            joined, excess = where(searching, float(i), joined), where(searching, channel - shortfall, excess)
            sent = where(searching, _pull(conversion, count, switching, reach), sent)

        shortfall -= channel
        moved = where(shortfall < 0.0, pending, 0.0)
        counts[i] = count + moved
        pending -= moved
    if switching is not None:
        _take_away(counts, zealots, where(turns, 1.0 - pending, 0.0), joined, excess, sent, switching, reach)
        return uncommitted - where(turns, 0.0, change - pending)
    return uncommitted - (change - pending)


@inlined
def _pull(conversion: Any, count: Any, switching: float, reach: Any) -> Any:
    """By sender, the rate at which each other bee turns to an option. Else what that option sends."""
    if reach is None:
        return fma(conversion, count, switching)
    return conversion * count


@inlined
def _take_away(
    counts: Any,
    zealots: Floats,
    pending: Any,
    joined: Any,
    excess: Any,
    pull: Any,
    switching: float,
    reach: Any,
) -> None:
    """Find the option that loses the bee: the first at which the channel's parts sum to `excess`.

    They are summed as `_turns_to` sums them, so round-off cannot leave the last one short of it.
    """
    rivals = total = filled(pending, 0.0)
    for i in range(len(zealots)):
        free = where(joined == float(i), 0.0, counts[i] - zealots[i])
        if reach is None:
            rivals += free
            total = pull * rivals
        else:
            heard = filled(pending, 0.0)
            for j in range(len(zealots)):
                heard = where(joined == float(j), reach[CONVERTS, j, i], heard)
            total = fma(fma(pull, heard, switching), free, total)
        moved = where(total >= excess, pending, 0.0)
        counts[i] -= moved
        pending -= moved


@inlined
def alarm(counts: Any, signs: Any, offsets: Any, n: int) -> Any:
    """It reaches the quorum when a count crosses it: see `lane._review`."""
    highest = fma(signs[0], counts[0], offsets[0])
    for i in range(1, n):
        level = fma(signs[i], counts[i], offsets[i])
        highest = where(level > highest, level, highest)
    return highest


@inlined
def _now(lanes: Any, i: int, elapsed: Any, rates: Rates, slopes: Rates | None) -> Any:
    start = _of_option(lanes, i, rates)
    if slopes is None:
        return start
    slope = _of_option(lanes, i, slopes)
    return (
        fma(slope[0], elapsed, start[0]),
        fma(slope[1], elapsed, start[1]),
        fma(slope[2], elapsed, start[2]),
        fma(slope[3], elapsed, start[3]),
        fma(slope[4], elapsed, start[4]),
    )


@inlined
def _of_option(lanes: Any, i: int, rates: Rates) -> Any:
    return (
        rows(rates.discovery, lanes)[i],
        rows(rates.abandonment, lanes)[i],
        rows(rates.recruitment, lanes)[i],
        rows(rates.inhibition, lanes)[i],
        rows(rates.conversion, lanes)[i],
    )
