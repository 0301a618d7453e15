"""The constants' front: the highest `p_best` that constants reach within a given mean cost.

`p_best` and the cost are both means over runs. So a swarm that tosses a coin between two constants lies on
the straight line between them, and the front is the upper convex hull, level beyond its peak.
"""

import numpy as np

from swarm.checks import Floats

_DECIMALS = 9  # beyond which exact solutions differ only by round-off


def corners(cost: Floats, p_best: Floats) -> list[int]:
    """The points that make the front, from the cheapest to the most accurate."""
    p_best = p_best.round(_DECIMALS)
    hull: list[int] = []
    for new in np.lexsort((-p_best, cost)).tolist():
        if hull and p_best[new] <= p_best[hull[-1]]:
            continue
        while len(hull) > 1 and _slope(cost, p_best, *hull[-2:]) <= _slope(cost, p_best, hull[-1], new):
            hull.pop()
        hull.append(new)
    return hull


def bracket(cost: Floats, budget: float) -> tuple[list[int], Floats]:
    """Of points in order of cost, the two whose mixture costs the `budget` and their shares; or an end."""
    dear = int(np.searchsorted(cost, budget, side="right"))
    if dear in (0, len(cost)):
        return [max(dear - 1, 0)], np.ones(1)
    share = (budget - cost[dear - 1]) / (cost[dear] - cost[dear - 1])
    return [dear - 1, dear], np.array([1 - share, share])


def rivals(cost: Floats, p_best: Floats, budget: float) -> list[int]:
    """The one or two points on which the front rests at the `budget`, the cheaper first."""
    hull = corners(cost, p_best)
    return [hull[place] for place in bracket(cost[hull], budget)[0]]


def slope_at(cost: Floats, p_best: Floats, budget: float, error: float) -> float:
    """Of the front with these corners. The greater the `error` in `p_best`, the wider the secant."""
    half = budget * min(5 * np.sqrt(error + 10.0**-_DECIMALS), 0.3)
    if not 0 < half < np.inf:
        return 0.0
    start = max(budget - half, cost[0])
    first, last = np.interp([start, start + 2 * half], cost, p_best)
    return float(last - first) / (2 * half)


def _slope(cost: Floats, p_best: Floats, first: int, second: int) -> float:
    return float((p_best[second] - p_best[first]) / (cost[second] - cost[first]))
