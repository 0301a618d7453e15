"""The equilibrium conditions in two unknowns, bounded over a box by interval arithmetic.

With u uncommitted and P = Σ b_j x_j, each share solves b x² − (P + α − ρ u) x + γ u = 0. Put w = √u and
s = √(b γ). The roots are real once P reaches the floor ρ w² + 2 s w − α. The *pivot* is the kind of option
with the highest floor, and t² is the height of P above that. For any kind, with a² the height above its own,

    z² = a² + 4 s w,    q = (a + z) / 2,    high root = q² / b,    low root = γ w² / q².

The unknowns are w and t rather than u and P because the roots are smooth in them even where the two meet,
as they do when a deadlock loses its stability. Two conditions remain: Σ x + u = 1 and Σ b x = P.

`kinds` has a row (γ, α, ρ, b, s, members) per kind. A *node* is a row (w, w, t, t, pivot) followed, for each
kind, by the least and the most members that may be on the high root. An interval is a pair (low, high).
"""

import math

from swarm.checks import Floats
from swarm.jit.compiling import compiled

Interval = tuple[float, float]
PIVOT, COUNTS = 4, 5  # places in a node
ROUNDING = 1e-15
_CORNER = 1e-5  # see `search._known`
_HUGE = 1e100  # stands for no bound, and gives 0 when multiplied by 0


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
    return times(a, (1 / positive[1], 1 / positive[0]))


@compiled
def roots(kinds: Floats, k: int, pivot: int, w: Interval, t: Interval) -> tuple[Interval, ...]:
    """For kind k: the pivot's floor less its own, a, z, q, and the low and the high root."""
    discovery, b, s = kinds[k, 0], kinds[k, 3], kinds[k, 4]
    u = times(w, w)
    d_alpha, d_rho, d_s = kinds[pivot, 1] - kinds[k, 1], kinds[pivot, 2] - kinds[k, 2], kinds[pivot, 4] - s
    error = ROUNDING * (abs(d_rho) * u[1] + 2 * abs(d_s) * w[1] + abs(d_alpha))
    gap = plus(plus(scaled(d_rho, u), scaled(2 * d_s, w)), (-d_alpha - error, -d_alpha + error))
    height = max(t[0] * t[0] + gap[0], 0.0), max(t[1] * t[1] + gap[1], 0.0)
    a = math.sqrt(height[0]), math.sqrt(height[1])
    z = math.sqrt(height[0] + 4 * s * w[0]), math.sqrt(height[1] + 4 * s * w[1])
    q = scaled(0.5, plus(a, z))
    square = times(q, q)
    ceiling = s * w[1] / b if b > 0 else _HUGE  # where the two roots meet
    low = (
        discovery * u[0] / square[1] if square[1] > 0 else 0.0,
        min(discovery * u[1] / square[0], ceiling) if square[0] > 0 else ceiling if discovery > 0 else 0.0,
    )
    return gap, a, z, q, low, scaled(1 / b if b > 0 else 0.0, square)


@compiled
def residuals(kinds: Floats, node: Floats, w: Interval, t: Interval) -> tuple:
    """Bounds on Σ x + u − 1 and Σ b x − P; how far the shares vary; and the kind whose count matters most.

    That kind is -1 once all counts are settled. The last value is how much its count can change Σ x.
    """
    pivot, u = int(node[PIVOT]), times(w, w)
    total, sent, spread, open_kind, stake = u, (0.0, 0.0), u[1] - u[0], -1, -math.inf
    loyal = 0.0  # the share of an option that is never abandoned, if it is the one on its high root
    for k in range(len(kinds)):
        least, most, members = node[COUNTS + 2 * k], node[COUNTS + 2 * k + 1], kinds[k, 5]
        gap, a, _, _, low, high = roots(kinds, k, pivot, w, t)
        # An option that nobody discovers can always be empty, whatever its floor.
        if gap[1] < 0 and (kinds[k, 0] > 0 or least > 0) and (w[0] < w[1] or a[1] == 0):
            return (1.0, 1.0), (1.0, 1.0), 0.0, -1, 0.0  # another pivot's search covers this box
        share = least * high[0] + (members - least) * low[0], most * high[1] + (members - most) * low[1]
        total, sent = plus(total, share), plus(sent, scaled(kinds[k, 3], share))
        spread += least * (high[1] - high[0]) + (members - least) * (low[1] - low[0])
        if least < most and (most - least) * (high[0] - low[1]) > stake:
            open_kind, stake = k, (most - least) * (high[0] - low[1])
        if kinds[k, 1] == 0 and least == most == 1:
            loyal = high[1]
    if loyal > 0 and total[1] - loyal < _CORNER and w[0] < w[1]:
        return (1.0, 1.0), (1.0, 1.0), 0.0, -1, 0.0

    alpha = kinds[pivot, 1]
    rise = plus(plus(scaled(kinds[pivot, 2], u), scaled(2 * kinds[pivot, 4], w)), times(t, t))
    less, more = 1 - 2 * ROUNDING, 1 + 2 * ROUNDING
    first = total[0] * less - 1, total[1] * more - 1
    second = (sent[0] + alpha) * less - rise[1], (sent[1] + alpha) * more - rise[0]
    return first, second, spread, open_kind, stake


@compiled
def slopes(kinds: Floats, node: Floats, w: Interval, t: Interval) -> tuple[Interval, ...]:
    """Bounds on the derivatives of the first residual by w and t, then of the second. Counts are settled."""
    pivot = int(node[PIVOT])
    rho, s = kinds[pivot, 2], kinds[pivot, 4]
    first_w, first_t = scaled(2.0, w), (0.0, 0.0)
    second_w, second_t = scaled(-2.0, plus(scaled(rho, w), (s, s))), scaled(-2.0, t)
    for k in range(len(kinds)):
        discovery, highs = kinds[k, 0], node[COUNTS + 2 * k]
        if discovery == 0 and highs == 0:
            continue
        gap, a, z, q, low, high = roots(kinds, k, pivot, w, t)
        level = gap[0] == 0 and gap[1] == 0  # as for the pivot itself, where a = t
        if z[0] <= 0 or (a[0] <= 0 and not level):
            unbounded = (-math.inf, math.inf)
            return unbounded, unbounded, unbounded, unbounded
        lows, own_s = kinds[k, 5] - highs, kinds[k, 4]
        a_w = (0.0, 0.0) if level else over(plus(scaled(rho - kinds[k, 2], w), (s - own_s, s - own_s)), a)
        a_t = (1.0, 1.0) if level else over(t, a)
        by_a = over(plus(scaled(2 * highs, high), scaled(-2 * lows, low)), z)
        through_q = times(by_a, plus(a_w, over((own_s, own_s), q)))
        by_w = plus(through_q, over(scaled(2 * lows * discovery, w), times(q, q)))
        by_t = times(by_a, a_t)
        first_w, first_t = plus(first_w, by_w), plus(first_t, by_t)
        second_w = plus(second_w, scaled(kinds[k, 3], by_w))
        second_t = plus(second_t, scaled(kinds[k, 3], by_t))
    return first_w, first_t, second_w, second_t
