"""The complete search for equilibria, where inhibition depends on the sender only.

Boxes in the two unknowns of `enclosure` are split, and one is dropped only when its bounds show that it holds
no equilibrium. Interval Newton steps shrink the others onto the equilibria, to round-off.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from meanfield.steady.enclosure import COUNTS, PIVOT, Interval, plus, residuals, roots, scaled, slopes
from swarm.checks import Floats, InputError
from swarm.jit.compiling import Kernel, compiled

RESOLUTION = 1e-8  # where equilibria merge, shares closer than this are not told apart
MAX_FOUND = 200_000
MAX_WORK = 2 * 10**8  # boxes times kinds
_WORK_PER_CALL = 10**6  # Ctrl-C is heard between calls
_MOST_SPLITS = 200  # of one side of a box


def applies(rates: Floats) -> bool:
    """False if the share of some option that sends no stop signals need not follow from u and P."""
    return all(
        b > 0 or (alpha > 0 and (gamma > 0 or rho <= alpha)) for gamma, alpha, rho, b in rates.tolist()
    )


def search(rates: Floats, members: list[int], few_high: bool) -> Floats:
    """Rows (radius, then for each kind: members on the high root, high share, low share), with repeats.

    `few_high` leaves out the states in which a kind has several members high and others low, which are never
    stable and never have a kind level.
    """
    rows = rates.tolist()
    unit = max(map(max, rows))
    kinds = [
        [*(rate / unit for rate in row), math.sqrt(row[0] / unit) * math.sqrt(row[3] / unit), n]
        for row, n in zip(rows, members, strict=True)
    ]
    starts = _starts(kinds)
    width = COUNTS + 2 * len(kinds)
    stack = np.empty((len(starts) + 2 * _MOST_SPLITS + sum(n.bit_length() + 1 for n in members), width + 2))
    found = _known(kinds)
    if starts:
        stack[: len(starts)] = starts
    table, depth = np.array(kinds), len(starts)
    work = total = 0
    while depth:
        batch = np.empty((256, 1 + 3 * len(kinds)))
        depth, count, done = _entry_point()(table, stack, depth, batch, few_high)
        found.append(batch[:count])
        work, total = work + done, total + count
        if total > MAX_FOUND or work > MAX_WORK or depth < 0:
            raise InputError(
                f"model has too many equilibria to list ({total:,} so far), or a continuum of them; use "
                "fewer distinct options, or give every option some discovery and abandonment"
            )
    return found[0] if len(found) == 1 else np.concatenate(found)


def _known(kinds: list[list[float]]) -> list[Floats]:
    """The equilibria with u = 0 or 1, as rows like those of `search`. Its boxes leave them out.

    An option that is never abandoned can hold the whole swarm. That is a multiple root in w, and boxes would
    close in on it slowly.
    """
    known = [] if any(kind[0] for kind in kinds) else [np.zeros((1, 1 + 3 * len(kinds)))]
    for k, (_, alpha, _, _, _, members) in enumerate(kinds):
        if alpha == 0:
            known.append(np.zeros((1, 1 + 3 * len(kinds))))
            known[-1][0, 1 + 3 * k : 4 + 3 * k] = (1, 1, 0) if members > 1 else (0, 1, 1)
    return known


def _starts(kinds: list[list[float]]) -> list[list[float]]:
    """A node for each possible pivot. Its box follows from P ≤ max b; the box's size is kept at its end."""
    strongest = max(kind[3] for kind in kinds)
    counts = [bound for kind in kinds for bound in (0, kind[5] if kind[3] > 0 else 0)]
    nodes = []
    for pivot, (gamma, alpha, rho, b, s, _) in enumerate(kinds):
        if gamma > 0 or b > 0:
            room = 1.01 * (strongest + alpha)
            w = min(1.01, math.sqrt(room / rho) if rho else 2, room / (2 * s) if s else 2)
            node = [0, w, 0, math.sqrt(room), pivot, *counts, w, math.sqrt(room)]
            node[COUNTS + 2 * pivot] = gamma == 0
            nodes.append(node)
    return nodes


@functools.cache
def _entry_point() -> Callable[..., Any]:
    matrix = np.empty((2, 2))
    return _explore.for_arguments(matrix, matrix, 0, matrix, False)


@compiled
def _narrowed(offset: Interval, own: Interval, value: Interval, other: Interval, reach: float) -> Interval:
    """The part of `offset` in which value + own · offset + other · (±reach) can be 0. It may be empty."""
    slope = (own[0] + own[1]) / 2
    slack = (own[1] - slope) * max(-offset[0], offset[1]) + max(-other[0], other[1]) * reach
    low, high = -value[1] - slack, -value[0] + slack
    if slope == 0:
        return offset if low <= 0 <= high else (1.0, -1.0)
    allowed = scaled(1 / slope, (low, high))
    return max(offset[0], allowed[0]), min(offset[1], allowed[1])


@compiled
def _newton(kinds: Floats, node: Floats, w: Interval, t: Interval) -> tuple[Interval, Interval]:
    """A smaller box with the same equilibria; a side is reversed if there are none."""
    first_w, first_t, second_w, second_t = slopes(kinds, node, w, t)
    if not first_w[1] - first_w[0] + first_t[1] - first_t[0] < 1e100:
        return w, t
    w0, t0 = (w[0] + w[1]) / 2, (t[0] + t[1]) / 2
    first, second, _, _, _ = residuals(kinds, node, (w0, w0), (t0, t0))
    dw, dt = (w[0] - w0, w[1] - w0), (t[0] - t0, t[1] - t0)
    # Each residual alone, then the mixtures that are blind to t and to w.
    for p, q in (
        (1.0, 0.0),
        (0.0, 1.0),
        (second_t[0] + second_t[1], -first_t[0] - first_t[1]),
        (second_w[0] + second_w[1], -first_w[0] - first_w[1]),
    ):
        value = plus(scaled(p, first), scaled(q, second))
        by_w = plus(scaled(p, first_w), scaled(q, second_w))
        by_t = plus(scaled(p, first_t), scaled(q, second_t))
        dw = _narrowed(dw, by_w, value, by_t, max(-dt[0], dt[1]))
        dt = _narrowed(dt, by_t, value, by_w, max(-dw[0], dw[1]))
        if dw[0] > dw[1] or dt[0] > dt[1]:
            return (1.0, 0.0), t
    pad_w, pad_t = 4e-16 * w0, 4e-16 * t0
    return (
        (max(w[0], w0 + dw[0] - pad_w), min(w[1], w0 + dw[1] + pad_w)),
        (max(t[0], t0 + dt[0] - pad_t), min(t[1], t0 + dt[1] + pad_t)),
    )


@Kernel
def _explore(kinds: Floats, stack: Floats, depth: int, found: Floats, few_high: bool) -> tuple[int, int, int]:
    """Work on the stack for a while. Returns its depth (-1 if it overflowed), the rows found and the work."""
    count = work = 0
    while depth and count < len(found) and work < _WORK_PER_CALL:
        work += len(kinds)
        node = stack[depth - 1]
        w, t = (node[0], node[1]), (node[2], node[3])
        first, second, spread, kind, stake = residuals(kinds, node, w, t)
        if first[0] > 0 or first[1] < 0 or second[0] > 0 or second[1] < 0:
            depth -= 1
            continue
        if kind < 0:
            before = (w[1] - w[0]) * (t[1] - t[0])
            w, t = _newton(kinds, node, w, t)
            if w[0] > w[1]:
                depth -= 1
                continue
            node[0], node[1], node[2], node[3] = w[0], w[1], t[0], t[1]
            if (w[1] - w[0]) * (t[1] - t[0]) < 0.5 * before:
                continue
            if spread < RESOLUTION:
                found[count, 0] = spread
                w0, t0 = (w[0] + w[1]) / 2, (t[0] + t[1]) / 2
                for k in range(len(kinds)):
                    _, _, _, _, low, high = roots(kinds, k, int(node[PIVOT]), (w0, w0), (t0, t0))
                    highs = node[COUNTS + 2 * k]
                    found[count, 1 + 3 * k] = highs % kinds[k, 5]
                    found[count, 2 + 3 * k] = high[0] if highs > 0 else low[0]
                    found[count, 3 + 3 * k] = low[0] if highs < kinds[k, 5] else high[0]
                count, depth = count + 1, depth - 1
                continue

        if depth == len(stack):
            return -1, count, work
        twin = stack[depth]
        for i in range(len(node)):
            twin[i] = node[i]
        depth += 1
        # A count that hardly changes Σ x can still rule P, so a small box settles it in any case.
        small = w[1] - w[0] < 0.01 * node[-2] and t[1] - t[0] < 0.01 * node[-1]
        if kind >= 0 and (stake > spread or small):
            i = COUNTS + 2 * kind
            jump = few_high and node[i] < 2 < node[i + 1]
            node[i + 1] = 1 if jump else (node[i] + node[i + 1]) // 2
            twin[i] = twin[i + 1] if jump else node[i + 1] + 1
        else:
            i = 0 if (w[1] - w[0]) * node[-1] > (t[1] - t[0]) * node[-2] else 2
            node[i + 1] = twin[i] = (node[i] + node[i + 1]) / 2
    return depth, count, work
