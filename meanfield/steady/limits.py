"""The hardest problems that an infinite swarm still gets right from any start."""

import math
from collections.abc import Callable

import numpy as np

from meanfield.steady.phases import outlook
from swarm import checks
from swarm.model import Model
from swarm.problem import QUORUM

_SCAN = 48
_PRECISION = 1e-10


def largest_solvable_kappa(n: int, v: float, r: float, quorum: float | None = QUORUM) -> float:
    """The largest κ at which the best of `n` has the only attractor, and reaches the `quorum` there.

    NaN if no κ does, as when `v` is too poor to hold a quorum even without rivals.
    """
    needed, r = checks.quorum(quorum) or 0, checks.number("r", r)

    def solvable(kappa: float) -> bool:
        seen = outlook(Model.best_of_n(n, v, kappa, r))
        return not seen.contested and not seen.deadlock and seen.share >= needed

    return _first(solvable, [*np.linspace(1, 0, _SCAN, endpoint=False), *np.geomspace(1e-2, 1e-6, 9)])


def just_noticeable_difference(v: float, r: float = 1, beta: float | None = None) -> float:
    """The smallest difference between two qualities of mean `v` that leaves a single attractor.

    It is 0 if equal options have one, which is then a deadlock. `beta` selects the form of Pais et al.
    """
    v, r = checks.number("v", v, positive=True), checks.number("r", r)

    def single(difference: float) -> bool:
        qualities = [v + difference / 2, v - difference / 2]
        seen = outlook(Model.from_qualities(qualities, r) if beta is None else Model.pais(qualities, beta, r))
        return not seen.contested and not seen.deadlock

    return _first(
        single, [*np.linspace(0, 2 * v, _SCAN, endpoint=False), *(2 * v - v * np.geomspace(1e-2, 1e-6, 9))]
    )


def _first(holds: Callable[[float], bool], values: list[float]) -> float:
    """Where `holds` first becomes true along these values, refined by halving; NaN if it never does."""
    fails = values[0]
    for passes in values:
        if holds(passes):
            while abs(passes - fails) > _PRECISION * abs(values[1] - values[0]) * _SCAN:
                middle = (passes + fails) / 2
                passes, fails = (middle, fails) if holds(middle) else (passes, middle)
            return float(passes)
        fails = passes
    return math.nan
