"""Compiled elimination in numbers of unlimited range.

A swarm of 1,000 bees can leave an attractor at a rate of 1e-400, which no double holds, and such rates decide
how the time is shared. So a number is a pair: mantissa × 2^exponent. In an array, `[..., 0, :]` holds the
mantissas and `[..., 1, :]` the exponents. No number is negative and none is ever subtracted.
"""

import math

import numpy as np

from swarm.checks import Floats, Ints
from swarm.jit.compiling import Kernel, inlined
from swarm.jit.simd import as_bits, as_float

_OF_ZERO = -1e15  # the exponent of 0: far below any other, and still exact when added to one


def widened(values: Floats) -> Floats:
    mantissa, exponent = np.frexp(values)
    return np.stack([mantissa, np.where(mantissa > 0, exponent, _OF_ZERO)], axis=-2)


def proportions(numbers: Floats) -> Floats:
    """Doubles that sum to 1. What is below 1e-308 of the whole becomes 0."""
    values = numbers[0] * np.exp2(numbers[1] - numbers[1].max())
    return values / values.sum()


@Kernel
def add_into(front: Floats, places: Ints, rates: Floats) -> None:
    """front[places, places] += rates"""
    for i in range(len(places)):
        row = front[places[i]]
        for j in range(len(places)):
            at = places[j]
            row[0, at], row[1, at] = _sum(row[0, at], row[1, at], rates[i, 0, j], rates[i, 1, j])


@Kernel
def eliminate(front: Floats, count: int, first: int, last: int) -> None:
    """Take the first `count` states out of a chain with these rates [from, to], by passing their visits on.

    The corner of the other states becomes their chain. Column k keeps the rates into k from later states, and
    on the diagonal the rate at which k is left: a sum, where Gaussian elimination would take a difference.
    A call does the rows from `first` to `last`, after all earlier ones.
    """
    for i in range(first, min(last, len(front))):
        row = front[i]
        for k in range(min(i, count)):
            if row[0, k] > 0:
                mantissa, exponent = _normal(row[0, k] / front[k, 0, k], row[1, k] - front[k, 1, k])
                onward = front[k]
                for j in range(np.uint64(k + 1), np.uint64(len(front))):  # unsigned, so that it vectorises
                    row[0, j], row[1, j] = _sum(
                        row[0, j], row[1, j], mantissa * onward[0, j], exponent + onward[1, j]
                    )
        leaving = 0.0, _OF_ZERO
        for j in range(len(front)):
            row[0, j], row[1, j] = _normal(row[0, j], row[1, j])
            if j > i:
                leaving = _sum(*leaving, row[0, j], row[1, j])
        row[0, i], row[1, i] = _normal(*leaving)


@Kernel
def restore(columns: Floats, states: Ints, weights: Floats) -> None:
    """Weigh the states that were eliminated, the last first: what flows into each must flow out."""
    for k in range(columns.shape[2] - 1, -1, -1):
        inflow = 0.0, _OF_ZERO
        for i in range(k + 1, len(states)):
            at = states[i]
            inflow = _sum(*inflow, weights[0, at] * columns[i, 0, k], weights[1, at] + columns[i, 1, k])
        at = states[k]
        weights[0, at], weights[1, at] = _normal(inflow[0] / columns[k, 0, k], inflow[1] - columns[k, 1, k])


@inlined
def _sum(mantissa: float, exponent: float, other: float, its_exponent: float) -> tuple[float, float]:
    top = exponent if exponent > its_exponent else its_exponent
    return mantissa * _power_of_two(exponent - top) + other * _power_of_two(its_exponent - top), top


@inlined
def _power_of_two(exponent: float) -> float:
    """For a whole exponent of 0 or less. Adding 2^52 puts it in the lowest bits, to be shifted into place."""
    biased = exponent + 1023 if exponent > -200 else 0.0
    return as_float(as_bits(biased + 2.0**52) << np.uint64(52))


@inlined
def _normal(mantissa: float, exponent: float) -> tuple[float, float]:
    fraction, shift = math.frexp(mantissa)
    return fraction, exponent + shift if mantissa > 0 else _OF_ZERO
