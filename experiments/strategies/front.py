"""The constants' front: the highest `p_best` that constants reach within a given mean cost.

`p_best` and the cost are both means over runs. So a swarm that tosses a coin between two constants lies on
the straight line between them, and the front is the upper convex hull, level beyond its peak.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats

_DECIMALS = 9  # beyond which exact solutions differ only by round-off


class Rival(NamedTuple):
    """The point of the front at some cost."""

    shares: dict[int, float]  # one constant or two, and how often each is used
    slope: float  # of the front there: the `p_best` that a unit of cost buys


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


def rival(cost: Floats, p_best: Floats, budget: float = math.inf) -> Rival | None:
    """None if every constant costs more than the `budget`."""
    hull = corners(cost, p_best)
    within = bisect.bisect_right(cost[hull].tolist(), budget)
    if within == 0:
        return None
    if within == len(hull):
        return Rival({hull[-1]: 1.0}, 0.0)
    cheap, dear = hull[within - 1 : within + 1]
    share = float((budget - cost[cheap]) / (cost[dear] - cost[cheap]))
    return Rival({cheap: 1 - share, dear: share}, _slope(cost, p_best, cheap, dear))


def _slope(cost: Floats, p_best: Floats, first: int, second: int) -> float:
    return float((p_best[second] - p_best[first]) / (cost[second] - cost[first]))
