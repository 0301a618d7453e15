"""Random draws from a run's stream, kept in an array of four words, and the search that they share."""

import math
from typing import Any

from swarm.checks import Floats
from swarm.jit import streams
from swarm.jit.compiling import inlined

WIDEST_NORMAL = 9  # `normal` is never this far from 0, since `exponential` is below 37


@inlined
def uniform(words: Any) -> float:
    value, (words[0], words[1], words[2], words[3]) = streams.uniform(
        (words[0], words[1], words[2], words[3])
    )
    return value


@inlined
def exponential(words: Any) -> float:
    value, state = streams.exponential((words[0], words[1], words[2], words[3]))
    words[0], words[1], words[2], words[3] = state
    return value


@inlined
def normal(words: Any) -> float:
    """Box and Muller's method."""
    return math.sqrt(2 * exponential(words)) * math.cos(2 * math.pi * uniform(words))


@inlined
def last_at_most(rising: Floats, first: int, stop: int, value: float) -> int:
    """The last index from `first` and before `stop` whose entry is at most `value`; `first` if none is."""
    span = stop - first
    while span > 1:
        half = span >> 1
        first += half * (rising[first + half] <= value)
        span -= half
    return first
