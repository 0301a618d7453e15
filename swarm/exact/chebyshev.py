"""The master equation at constant rates, solved by a Chebyshev series in one window of time.

With P = 1 + Q / Λ and z = Λt, exp(Qt) = Σ (2 − δ_k0) e^−z I_k(z) T_k(P), and the terms w_k = T_k(P) p follow

    w_{k+1} = 2 P w_k − w_{k−1}

That takes about 10 √z steps, where uniformisation takes z. The price is that terms have both signs, and grow
large while the swarm is on the move. So the error is followed state by state, and a window in which a state
that matters would lose its digits is given up.
"""

import math
import sys

import numpy as np

from swarm.checks import Floats
from swarm.exact.series import ChebyshevWindow, Error, Solved, integrated, walk
from swarm.exact.stepper import Stepper
from swarm.exact.steps import Recurrence
from swarm.jit.compiling import Kernel

_EPSILON = sys.float_info.epsilon
_LOSSES = (
    3,
    20,
    200,
)  # what a state's rounding error may be, in units of uniformisation's: the least that holds
_LOOKS = 1.5  # at the size of the terms, in every √z steps


def expanded(
    stepper: Stepper, series: Recurrence, start: float, length: float, floor: float
) -> Solved | None:
    """Advance `stepper.p`, or leave it as it was and return None.

    Beyond a small error relative to each state's probability, all states together may be wrong by `floor`.
    """
    z = series.clock * length
    weights = walk(z)
    lasts = integrated(weights)  # how much of a term, or of an error made in it, reaches the result
    p, kept, doubt = stepper.p, stepper.terms[2], np.zeros_like(stepper.p)
    kept[:], passed, undecided = p, stepper.passed.copy(), float(p.sum())
    unit, stride = _EPSILON * z, min(math.ceil(math.sqrt(z) / _LOOKS), stepper.steps_per_call)
    absorbed = []
    stepper.begin()
    for last in range(stride, len(weights), stride):
        these = slice(last - stride, last)
        absorbed.append(stepper.take(series, these.start, weights[these], lasts[these]))
        term = stepper.terms[last % 2]
        if not _add_size(doubt, term, _EPSILON * lasts[these].sum()) < _LOSSES[-1] * unit * undecided:
            break
        if lasts[last] < unit and (cut := _beyond(term, lasts[last], p, unit)) < floor / 2:
            for loss in _LOSSES:
                blur = _beyond(doubt, 1.0, p, loss * unit)
                if blur < floor / 2:
                    np.maximum(p, 0, out=p)
                    window = ChebyshevWindow(start, length, series.clock, np.concatenate(absorbed))
                    return Solved(window, Error((loss + 1) * unit, cut + blur))
            break
    p[:], stepper.passed[:], stepper.terms[:] = kept, passed, 0
    return None


def was_strained(solved: Solved) -> bool:
    """Whether it lost digits, as a longer window would do all the more."""
    return solved.error.relative > _LOSSES[1] * _EPSILON * solved.window.clock * solved.window.length


@Kernel
def _add_size(doubt: Floats, term: Floats, factor: float) -> float:
    """doubt += factor · |term|, and its sum."""
    whole = 0.0
    for i in range(len(doubt)):
        doubt[i] += factor * abs(term[i])
        whole += doubt[i]
    return whole


@Kernel
def _beyond(errors: Floats, factor: float, p: Floats, relative: float) -> float:
    """The sum of what factor · |errors| has beyond relative · p."""
    whole = 0.0
    for i in range(len(p)):
        whole += max(factor * abs(errors[i]) - relative * p[i], 0.0)
    return whole
