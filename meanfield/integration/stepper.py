"""A compiled solver for a `System`: the linearly implicit Euler method, extrapolated.

A step is taken in 1, 2, 3... equal parts, and the results are extrapolated to parts of no length until two
orders agree. It is stable however stiff the equations are, and starts at full order after each corner of a
schedule. The error is held relative to each variable's own size.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.jit.compiling import Kernel, compiled, inlined

TOLERANCE = 2e-10  # for the last order but one; the last is better
LEAST = 1e-250  # less than this is not followed, except as a logarithm
_ZERO = 1e-300  # so far below `LEAST` that rounding to 0 disturbs no other variable
ORDER = 8  # higher orders magnify round-off enough to blur a near tie
FAILED = -1
# A point is a row of numbers: these three, then each variable's value, each total, and each total's slope.
SEGMENT, ELAPSED, STEP, VALUES = range(4)
_UNFELT = -25.0  # the logarithm of a share that is too small to move the others
_GROWTH = 0.5  # the longest step, over the rate of the fastest growth
_MILD = 0.5  # a step that is shorter than this over the fastest rate needs no matrix


class System(NamedTuple):
    """Terms by row, whose factors are the variables' totals, the variables themselves, and 1."""

    starts: NDArray[np.uint64]  # of each row's terms
    factors: NDArray[np.uint32]  # (terms, 3): two factors and a rate
    weight: Floats
    below: Ints  # a variable's total is itself plus the total of this earlier one, unless -1
    is_log: NDArray[np.bool_]
    members: Floats  # Σ members × variable = whole
    whole: float


def workspace(size: int, rates: int) -> tuple[Floats, Floats]:
    return np.empty((ORDER + 5, max(2 * size + 1, rates))), np.empty((2, size, 2 * size + 1))


@inlined
def _totals(system: System, factors: Floats, largest: int, whole: float) -> None:
    """The largest variable is whatever the others leave, so that round-off cannot gather in their sum."""
    size = len(system.below)
    factors[size + largest] = 0.0
    for i in range(size):
        whole -= system.members[i] * factors[size + i]
    factors[size + largest] = whole / system.members[largest]
    for i in range(size):
        factors[i] = factors[size + i] + (factors[system.below[i]] if system.below[i] >= 0 else 0.0)


@inlined
def _drift(system: System, lines: Floats, t: float, y: Floats, largest: int, vectors: Floats) -> None:
    """Fills the first three `vectors`: the drift, the factors and the rates."""
    drift, factors, rates, size = vectors[0], vectors[1], vectors[2], len(system.below)
    for i in range(lines.shape[1]):
        rates[i] = max(lines[0, i] + t * lines[1, i], 0.0)
    for i in range(size):
        factors[size + i] = math.exp(y[i]) if system.is_log[i] else y[i]
    factors[2 * size] = 1.0
    _totals(system, factors, largest, system.whole)
    at = system.factors
    for i in range(size):
        total = 0.0
        if i != largest:
            for k in range(system.starts[i], system.starts[i + 1]):
                total += system.weight[k] * rates[at[k, 2]] * factors[at[k, 0]] * factors[at[k, 1]]
        drift[i] = total


@compiled
def _jacobian(system: System, largest: int, vectors: Floats, jacobian: Floats) -> float:
    """Where `_drift` was last taken. Returns a bound on the fastest rate."""
    drift, factors, rates, size = vectors[0], vectors[1], vectors[2], len(system.below)
    at, fastest = system.factors, 0.0
    for i in range(size):
        row = jacobian[i]
        for j in range(2 * size + 1):
            row[j] = 0.0
        if i == largest or (factors[size + i] == 0 and drift[i] == 0):  # what stays at 0 is never unstable
            continue
        for k in range(system.starts[i], system.starts[i + 1]):
            rate = system.weight[k] * rates[at[k, 2]]
            row[at[k, 0]] += rate * factors[at[k, 1]]
            row[at[k, 1]] += rate * factors[at[k, 0]]
        for back in range(size):
            j = size - 1 - back
            if system.below[j] >= 0:
                row[system.below[j]] += row[j]
            row[j] += row[size + j]
        through_largest, total = row[largest] / system.members[largest], 0.0
        for j in range(size):
            row[j] -= through_largest * system.members[j]
            row[j] *= factors[size + j] if system.is_log[j] else 1.0
            total += abs(row[j])
        fastest = max(fastest, total)
    return fastest


@inlined
def _factorise(jacobian: Floats, h: float, lu: Floats) -> bool:
    """I − h J, with no swap of rows, which would mix the round-off of large shares into small ones.

    False if a pivot is negative: something grows faster than 1 / h.
    """
    size, is_safe = len(lu), True
    for i in range(size):
        row = lu[i]
        for j in range(size):
            row[j] = -h * jacobian[i, j]
        row[i] += 1.0
        for k in range(i):
            row[k] = multiple = row[k] * lu[k, k]
            for j in range(np.uint64(k + 1), np.uint64(size)):
                row[j] -= multiple * lu[k, j]
        row[i] = 1 / row[i]
        is_safe &= row[i] > 0
    return is_safe


@inlined
def _solve(lu: Floats, b: Floats) -> None:
    size = len(lu)
    for i in range(size):
        total = b[i]
        for j in range(i):
            total -= lu[i, j] * b[j]
        b[i] = total
    for back in range(size):
        i = size - 1 - back
        total = b[i]
        for j in range(np.uint64(i + 1), np.uint64(size)):
            total -= lu[i, j] * b[j]
        b[i] = total * lu[i, i]


@compiled
def _try_step(
    system: System, lines: Floats, point: Floats, h: float, largest: int, is_stiff: bool, work: tuple
) -> tuple[bool, float]:
    """Moves the values if the step is good. Returns whether it was, and the length to try next."""
    vectors, matrices = work
    drift, trial, change, table = vectors[0], vectors[3], vectors[4], vectors[5:]
    y, size, error = point[VALUES:], len(system.below), math.inf
    for parts in range(1, ORDER + 1):
        if is_stiff:
            _factorise(matrices[0], h / parts, matrices[1])
        for i in range(size):
            trial[i], change[i] = y[i], 0.0
        for part in range(parts):
            _drift(system, lines, point[ELAPSED] + h * (part + 1) / parts, trial, largest, vectors)
            if is_stiff:
                _solve(matrices[1], drift)
            for i in range(size):
                change[i] += h / parts * drift[i]
                trial[i] = y[i] + change[i]
        before, error = error, 0.0
        for i in range(size):
            best, correction = change[i], 0.0
            for k in range(parts - 1):  # Aitken and Neville's scheme
                correction = (best - table[k, i]) * ((parts - k - 1) / (k + 1))
                table[k, i] = best
                best += correction
            table[parts - 1, i], trial[i] = best, y[i] + best
            if not math.isfinite(best):
                return False, h / 4
            scale = max(1.0, -0.01 * y[i]) if system.is_log[i] else max(abs(y[i]), abs(trial[i]), LEAST)
            error = max(error, abs(correction) / (TOLERANCE * scale))
        judged = max(error, before / 100)  # two orders can agree by chance
        if parts > 2 and judged <= 1:
            for i in range(size):
                if system.is_log[i] and trial[i] > max(y[i] + 1, _UNFELT):  # it would arrive unnoticed
                    return False, h / 2
            for i in range(size):
                y[i] = 0.0 if -LEAST < trial[i] < _ZERO else trial[i]
            return True, h * min(0.85 * judged ** (-1 / parts) * 1.3 ** float(ORDER - parts), 10.0)
    return False, h * max(0.8 * judged ** (-1 / ORDER), 0.05)


@compiled
def _complete(system: System, lines: Floats, point: Floats, vectors: Floats) -> Any:
    """Fills in the point's totals and slopes, and returns its largest variable."""
    y, size, largest, most = (
        point[VALUES:],
        len(system.below),
        np.int64(0),
        -1.0,
    )  # a bare 0 would compile `_drift` twice
    for i in range(size):
        part = system.members[i] * (math.exp(y[i]) if system.is_log[i] else y[i])
        if system.members[i] > 0 and part > most:
            largest, most = np.int64(i), part
    _drift(system, lines, point[ELAPSED], y, largest, vectors)
    drift, factors, slopes = vectors[0], vectors[1], vectors[3]
    for i in range(size):
        slopes[size + i] = drift[i] * (factors[size + i] if system.is_log[i] else 1.0)
    _totals(system, slopes, largest, 0.0)
    for i in range(size):
        y[size + i], y[2 * size + i] = factors[i], slopes[i]
    return largest


@Kernel
def advance(
    system: System,
    lines: Floats,
    edges: Floats,
    work: tuple,
    point: Floats,
    times: Floats,
    bars: Floats,
    points: Floats,
    most_steps: int,
) -> int:
    """Moves the `point` on, and returns how many `points` it has filled, or `FAILED`.

    They are at the `times`. If there are none, they are the start and every step, until a total rises past
    its bar. `lines` is (segments, 2, rates): the rates at the start of each segment, and their slopes.
    """
    vectors, matrices = work
    size, filled, is_last = len(system.below), 0, False
    for _ in range(most_steps):
        segment = int(point[SEGMENT])
        largest = _complete(system, lines[segment], point, vectors)
        end = edges[segment + 1] - edges[segment]
        is_over = point[ELAPSED] >= end
        if len(times):
            end = min(end, times[filled] - edges[segment])
        is_due = point[ELAPSED] >= end and (is_over or end < edges[segment + 1] - edges[segment])
        if is_due or not len(times):
            for i in range(len(point)):
                points[filled, i] = point[i]
            filled += 1
            if len(times) and filled < len(points):
                continue
            for i in range(size * (filled > 1 and not len(times))):
                is_last |= points[filled - 2, VALUES + size + i] <= bars[i] < point[VALUES + size + i]
            if is_last or is_over or filled == len(points):
                break

        fastest = _jacobian(system, largest, vectors, matrices[0])
        h = point[STEP] if point[STEP] > 0 else 0.3 / fastest
        for i in range(size):
            if system.is_log[i] and vectors[0, i] > 0:
                h = min(h, max(0.9, _UNFELT - point[VALUES + i]) / vectors[0, i])
        is_good, left = False, end - point[ELAPSED]
        # Near an unstable tie, what grows is too small at first to show in the error.
        while min(h, left) * fastest > _GROWTH and not _factorise(
            matrices[0], min(h, left) / _GROWTH, matrices[1]
        ):
            h = min(h, left) / 2
        while not is_good:
            taken = min(h, left)
            is_good, after = _try_step(
                system, lines[segment], point, taken, largest, taken * fastest > _MILD, work
            )
            h = max(h, after) if is_good and taken < h else after
            if not h > 0:
                return FAILED
        _drift(system, lines[segment], 0.0, point[VALUES:], largest, vectors)
        rest = vectors[1, size + largest]
        point[VALUES + largest] = math.log(rest) if system.is_log[largest] else rest
        point[STEP], point[ELAPSED] = h, end if taken == left else point[ELAPSED] + taken
        if point[ELAPSED] >= edges[segment + 1] - edges[segment] and segment + 1 < len(lines):
            point[SEGMENT], point[ELAPSED] = segment + 1, 0.0
    return filled
