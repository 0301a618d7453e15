"""Arithmetic on intervals, for compiled code. Margins for round-off are left to the caller."""

import math

from swarm.jit.compiling import compiled

Interval = tuple[float, float]  # (low, high)


@compiled
def plus(a: Interval, b: Interval) -> Interval:
    return a[0] + b[0], a[1] + b[1]


@compiled
def scaled(factor: float, a: Interval) -> Interval:
    return (factor * a[0], factor * a[1]) if factor >= 0 else (factor * a[1], factor * a[0])


@compiled
def times(a: Interval, b: Interval) -> Interval:
    p, q, r, s = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@compiled
def over(a: Interval, positive: Interval) -> Interval:
    return a[0] / (positive[1] if a[0] > 0 else positive[0]), a[1] / (
        positive[0] if a[1] > 0 else positive[1]
    )


@compiled
def square(positive: Interval) -> Interval:
    return positive[0] * positive[0], positive[1] * positive[1]


@compiled
def root(a: Interval) -> Interval:
    """Of the part that is not negative."""
    return math.sqrt(max(a[0], 0.0)), math.sqrt(max(a[1], 0.0))
