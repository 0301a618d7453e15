"""Poisson numbers at any mean, in a time that does not grow with it.

Small means are drawn exactly. Large ones go through the Cornish–Fisher expansion of the quantile function,
whose distance from the Poisson law (in total variation) is under 1e-4 at `LARGE` and falls as 1 / mean².
Nothing in it subtracts large numbers, so it holds at a mean of 1e12, where a rejection test on log k! fails.
"""

import math
from typing import Any

import numpy as np

from swarm.jit import streams
from swarm.jit.compiling import compiled, inlined

LARGE = 12.0


@inlined
def pair(first_mean: float, second_mean: float, stream: Any) -> Any:
    """Two independent Poisson numbers, as doubles, and the next state. A mean of 0 or less gives 0."""
    first = second = 0.0
    if max(first_mean, second_mean) >= LARGE:
        first, second, stream = _normal_pair(stream)
    if first_mean >= LARGE:
        first = from_normal(first_mean, first)
    else:
        uniform, stream = streams.uniform(stream)
        first = from_uniform(first_mean, uniform)
    if second_mean >= LARGE:
        second = from_normal(second_mean, second)
    else:
        uniform, stream = streams.uniform(stream)
        second = from_uniform(second_mean, uniform)
    return first, second, stream


@inlined
def from_normal(mean: float, z: float) -> float:
    """The count at the same quantile as the standard normal number `z`."""
    sd, square = math.sqrt(mean), z * z
    skew = 1 / 3 + square * (1 / 6)
    third = -z * (1 / 36 + square * (1 / 72))
    fourth = -8 / 405 + square * (7 / 810 + square * (1 / 270))
    return max(0.0, np.floor(mean + (sd * z + skew + (third * sd + fourth) / mean)))


@compiled
def from_uniform(mean: float, uniform: float) -> float:
    """The count at the quantile `uniform`, found by walking up from zero."""
    count, chance = 0.0, math.exp(-mean)
    while uniform >= chance > 1e-18:  # round-off could leave `uniform` above the whole tail
        uniform -= chance
        count += 1.0
        chance *= mean / count
    return count


@inlined
def _normal_pair(stream: Any) -> Any:
    """Marsaglia's polar method."""
    while True:
        x, stream = streams.uniform(stream)
        y, stream = streams.uniform(stream)
        x, y = 2.0 * x - 1.0, 2.0 * y - 1.0
        square = x * x + y * y
        if 0.0 < square < 1.0:
            scale = math.sqrt(2.0 * streams.minus_log(square) / square)
            return x * scale, y * scale, stream
