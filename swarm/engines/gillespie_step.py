"""One exact Gillespie event in every lane at once.

The reactions fold into two channels per option: commit to it, and leave it. Within a segment of the rate
table every propensity is linear in time, so the waiting time solves a quadratic: no rate is held still.
"""

from typing import Any

from swarm.compiling import inlined
from swarm.engines.simd import filled, fma, rows, sqrt, where


@inlined
def propensities(lanes: Any, counts: Any, uncommitted: Any, rates: Any, reach: Any, running: Any) -> Any:
    """Fill `running` with the cumulative propensities of the channels; return the total and Σ ρ_i A_i / S.

    The rates of signals come divided by S. All is linear in `rates`, so their slopes give the slopes.
    Totals are summed afresh at each event, since one kept by increments drifts.
    """
    n = len(rates.abandonment)
    discovery, abandonment = rows(rates.discovery, lanes), rates.abandonment
    recruitment, inhibition = rows(rates.recruitment, lanes), rows(rates.inhibition, lanes)

    total = dancing = stopping = filled(uncommitted, 0.0)
    for i in range(n):
        dancing = fma(recruitment[i], counts[i], dancing)
        stopping += inhibition[i] * counts[i]

    for i in range(n):
        committed = counts[i]
        if reach is None:
            stop_signals = stopping - inhibition[i] * committed  # from all but its own side
        else:
            stop_signals = reach[i, i] * inhibition[i] * (committed - 1.0)  # a bee cannot stop itself
            for j in range(n):
                if j != i:
                    stop_signals = fma(reach[j, i] * inhibition[j], counts[j], stop_signals)

        # U → A_i, by discovery or recruitment
        total = fma(uncommitted, fma(recruitment[i], committed, discovery[i]), total)
        running[2 * i] = total
        # A_i → U, by abandonment or a stop signal
        total = fma(committed, abandonment[i] + stop_signals, total)
        running[2 * i + 1] = total
    return total, dancing


@inlined
def waiting_time(exponential: Any, total: Any, slope: Any) -> Any:
    """The τ at which total · τ + slope · τ² / 2 reaches `exponential`; NaN or infinite if it never does.

    This form of the root loses no digits when the slope is small, and holds when the total starts at zero.
    """
    twice = exponential + exponential
    return twice / (total + sqrt(fma(twice, slope, total * total)))


@inlined
def fire(n: int, counts: Any, uncommitted: Any, target: Any, running: Any, slopes: Any, elapsed: Any) -> Any:
    """Apply the first channel whose cumulative propensity is above `target`, if there is one.

    Returns the new number of uncommitted bees and the largest count. A channel with no propensity is never
    the first, so no count can go below zero.
    """
    largest = filled(target, 0.0)
    found = target < largest  # false in every lane
    for i in range(n):
        commit_edge, leave_edge = running[2 * i], running[2 * i + 1]
        if slopes is not None:
            commit_edge = fma(slopes[2 * i], elapsed, commit_edge)
            leave_edge = fma(slopes[2 * i + 1], elapsed, leave_edge)
        by_commit = found | (target < commit_edge)
        by_leave = by_commit | (target < leave_edge)
        change = where(by_commit ^ found, 1.0, where(by_leave ^ by_commit, -1.0, 0.0))
        committed = counts[i] + change
        counts[i] = committed
        uncommitted -= change
        largest = where(committed > largest, committed, largest)
        found = by_leave
    return uncommitted, largest
