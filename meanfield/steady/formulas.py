"""Where a deadlock between equal options breaks, in closed form."""

import math
from typing import NamedTuple

from swarm import checks


class Thresholds(NamedTuple):
    """Decisions appear beside the deadlock at `r1`, and the deadlock turns unstable at `r2`."""

    r1: float
    r2: float


def thresholds(n: int, v: float) -> Thresholds:
    """The two signalling ratios for `n` options of quality `v`, with value-sensitive rates and any k."""
    n, v = _options(n), checks.number("v", v, positive=True)
    r1 = 1 / v / v - 2 + n + 2 * math.sqrt(2 * n - 3) / v if n > 2 else (2 + 1 / v) / v
    r2 = (n - 1) * (n - 2) + 1 / v / v + (n - 1) * math.hypot(2 / v, n - 2) if n > 2 else r1
    return Thresholds(r1, r2)


def recruitment_thresholds(
    n: int, discovery: float, abandonment: float, inhibition: float
) -> tuple[float, float]:
    """The same two events for general rates, as values of the recruitment rate ρ.

    Both are infinite if there is no inhibition.
    """
    n, gamma = _options(n), checks.number("discovery", discovery, positive=True)
    alpha, beta = checks.number("abandonment", abandonment), checks.number("inhibition", inhibition)
    if beta == 0:
        return math.inf, math.inf
    fold = math.sqrt(alpha * (gamma * (n - 1) + beta)) + math.sqrt(gamma * (alpha * (n - 1) + beta * (n - 2)))
    root = gamma * n + math.sqrt(gamma * (gamma * n**2 + 4 * beta))
    return fold**2 / beta, alpha + root * (alpha * n / beta + n - 2) / 2


def seeley_threshold(discovery: float, abandonment: float, recruitment: float) -> float:
    """The inhibition β above which two equal options break deadlock; infinite unless ρ > α."""
    gamma, alpha = checks.number("discovery", discovery), checks.number("abandonment", abandonment)
    rho = checks.number("recruitment", recruitment)
    return 4 * alpha * gamma * rho / (rho - alpha) ** 2 if rho > alpha else math.inf


def pais_threshold(v: float) -> float:
    """The same for `Model.pais` with two options of quality `v` and r = k = 1; infinite unless v > 1."""
    v = checks.number("v", v, positive=True)
    return 4 * v**3 / (v * v - 1) ** 2 if v > 1 else math.inf


def _options(n: int) -> int:
    return checks.whole("n", n, least=2, most=10**9)
