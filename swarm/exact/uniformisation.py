"""The master equation p' = (Q + t Q₁) p, solved by uniformisation in one window of time.

With a clock Λ no slower than any state is left, p(t) = Σ Poisson(k; Λt) w_k, where w_0 = p(0) and

    w_{k+1} = w_k + Q w_k / Λ + k Q₁ w_{k−1} / Λ²

This is the Taylor series of exp(Λt) p(t), so a ramp is followed exactly, with no step size. At constant rates
no term is negative, and that is why the smallest probabilities keep their digits.
"""

import math
import sys
from collections.abc import Callable

import numpy as np

from swarm.checks import Floats
from swarm.exact.series import Error, Solved, Window, lasting, poisson
from swarm.exact.stepper import Stepper
from swarm.exact.steps import Recurrence

_ROUNDING_PER_STEP = 2 * sys.float_info.epsilon
_CHERNOFF = 1 + np.geomspace(1e-3, 1e6, 100)


def uniformised(
    stepper: Stepper,
    series: Recurrence,
    start: float,
    length: float,
    growth: float,
    cut: float,
    is_over: Callable[[float, float], bool],
) -> Solved:
    """Advance `stepper.p`, leaving out at most `cut` of it. The terms' sizes sum to exp(`growth`) at worst.

    `is_over` is told often of the time reached and the probability still undecided, and can end the work.
    """
    clock, undecided = series.clock, float(stepper.p.sum())
    weights = _weights(clock * length, growth, cut)
    lasts = np.append(lasting(clock * length), 0 * weights)[: len(weights)]
    absorbed, dropped = [], cut * undecided
    stepper.begin()
    for first in range(0, len(weights), stepper.steps_per_call):
        last = min(first + stepper.steps_per_call, len(weights))
        absorbed.append(stepper.take(series, first, weights[first:last], lasts[first:last]))
        left = undecided if series.is_sloped else float(stepper.terms[last % 2].sum())
        if is_over(start + min(last / clock, length), left) and not series.is_sloped:
            dropped += left
            break
    window = Window(start, length, clock, np.concatenate(absorbed))
    return Solved(window, Error(_ROUNDING_PER_STEP * last, dropped))


def _weights(mean: float, growth: float, cut: float) -> Floats:
    """The Poisson weight of each term, for as many terms as leave out no more than `cut`.

    The weighted terms are at most the coefficients of exp(mean · (x − 1) + growth · x²), whose tail has
    Chernoff's bound at every x above 1.
    """
    x = _CHERNOFF
    count = math.ceil(np.min((mean * (x - 1) + growth * x**2 - math.log(cut)) / np.log(x)))
    first, weights = poisson(mean)
    every = np.concatenate([np.zeros(first), weights, np.zeros(count)])[:count]
    early = every[: int(mean)]
    early[early < cut * 1e-10] = 0  # saves a pass over the states
    return every
