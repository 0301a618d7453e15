"""Random draws from a run's stream, kept in an array of four words, and the search that they share."""

import math
from typing import Any

import numpy as np
from numpy import uint32

from swarm.jit import streams
from swarm.jit.compiling import compiled, inlined

WIDEST_NORMAL = 9  # a normal draw is never this far from 0, since `exponential` is below 37

# A logarithm is slow to wait for and quick in a vector, so the numbers that need one are made in batches.
_BATCH = 64
STOCK = np.dtype(
    [
        *((name, "f8", _BATCH) for name in ("exponentials", "normals")),
        ("radii", "f8", _BATCH // 2),
        *((name, "u4") for name in ("exponentials_left", "normals_left")),
    ]
)


@compiled
def start(words: Any, key: Any, number: int) -> None:
    words[0], words[1], words[2], words[3] = streams.start(key, number)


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
def below(words: Any, stop: Any) -> Any:
    """A whole number from 0. It is unsigned, which spares an index the test for counting from the end."""
    return uint32(uniform(words) * stop)


@inlined
def direction(words: Any) -> tuple[float, float]:
    """The cosine and sine of an even angle: twice that of a point in the unit disc."""
    while True:
        x, y = 2 * uniform(words) - 1, uniform(words)
        square = x * x + y * y
        if 0 < square < 1:
            return (x * x - y * y) / square, 2 * x * y / square


@inlined
def next_exponential(stock: Any, words: Any) -> float:
    if not stock.exponentials_left:
        _fill_with_exponentials(stock.exponentials[:], words)
        stock.exponentials_left = _BATCH
    stock.exponentials_left -= 1
    return stock.exponentials[stock.exponentials_left]


@inlined
def next_normal(stock: Any, words: Any) -> float:
    if not stock.normals_left:
        _fill_with_normals(stock, words)
        stock.normals_left = _BATCH
    stock.normals_left -= 1
    return stock.normals[stock.normals_left]


@compiled
def _fill_with_exponentials(numbers: Any, words: Any) -> None:
    state = words[0], words[1], words[2], words[3]
    for i in range(len(numbers)):
        numbers[i], state = streams.uniform(state)
    words[0], words[1], words[2], words[3] = state
    for i in range(len(numbers)):
        numbers[i] = streams.minus_log(numbers[i] + 2.0**-53)


@compiled
def _fill_with_normals(stock: Any, words: Any) -> None:
    """Box and Muller's method."""
    _fill_with_exponentials(stock.radii[:], words)
    for i in range(len(stock.radii)):
        radius = math.sqrt(2 * stock.radii[i])
        cosine, sine = direction(words)
        stock.normals[2 * i], stock.normals[2 * i + 1] = radius * cosine, radius * sine


@inlined
def last_at_most(rising: Any, first: int, stop: int, value: float) -> int:
    """The last index from `first` and before `stop` whose entry is at most `value`; `first` if none is."""
    span = stop - first
    while span > 1:
        half = span >> 1
        first += half * (rising[first + half] <= value)
        span -= half
    return first
