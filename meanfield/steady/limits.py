"""The hardest problems that an infinite swarm still gets right from any start."""

import math
from collections.abc import Callable

import numpy as np

from meanfield.constant_rates import constant_rates
from meanfield.steady.phases import outlook
from swarm import checks
from swarm.model import Model
from swarm.problem import QUORUM

_SCAN = 48
_SECTIONS = 7  # values tried at once
_PRECISION = 1e-10


def largest_solvable_kappa(n: int, v: float, r: float, quorum: float | None = QUORUM) -> float:
    """The largest κ at which the best of `n` has the only attractor, and reaches the `quorum` there.

    NaN if no κ does, as when `v` is too poor to hold a quorum even without rivals.
    """
    needed, r = checks.quorum(quorum) or 0, checks.number("r", r)

    kappas = [*np.linspace(1, 0, _SCAN, endpoint=False), *np.geomspace(1e-2, 1e-6, 9)]
    return _first_single(lambda kappa: Model.best_of_n(n, v, kappa, r), kappas, needed)


def just_noticeable_difference(v: float, r: float = 1, beta: float | None = None) -> float:
    """The smallest difference between two qualities of mean `v` that leaves a single attractor.

    It is 0 if equal options have one, which is then a deadlock. `beta` selects the form of Pais et al.
    """
    v, r = checks.number("v", v, positive=True), checks.number("r", r)

    def apart(difference: float) -> Model:
        qualities = [v + difference / 2, v - difference / 2]
        return Model.from_qualities(qualities, r) if beta is None else Model.pais(qualities, beta, r)

    return _first_single(
        apart, [*np.linspace(0, 2 * v, _SCAN, endpoint=False), *(2 * v - v * np.geomspace(1e-2, 1e-6, 9))]
    )


def _first_single(family: Callable[[float], Model], values: list[float], share: float = 0) -> float:
    """The first value with one attractor, where the first option has this `share`. NaN if there is none."""

    def first_of(tried: list[float]) -> int:
        """Or the length, if none passes."""
        for start in range(0, len(tried), _SECTIONS):
            seen = outlook([constant_rates(family(each), None) for each in tried[start : start + _SECTIONS]])
            if (passes := ~seen.contested & ~seen.deadlock & (seen.share >= share)).any():
                return start + int(passes.argmax())
        return len(tried)

    if (first := first_of(values)) == len(values):
        return math.nan
    fails, passes = values[max(first - 1, 0)], values[first]
    while abs(passes - fails) > _PRECISION * abs(values[1] - values[0]) * _SCAN:
        between = np.linspace(fails, passes, _SECTIONS + 2).tolist()
        first = first_of(between[1:-1])
        fails, passes = between[first : first + 2]
    return float(passes)
