"""Random numbers: a xoshiro256++ stream (Blackman and Vigna) of its own for every run.

A stream's state is a tuple of four words. All but `start` work on plain numbers and on `simd.Lanes` alike.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from swarm.jit.compiling import inlined
from swarm.jit.simd import as_bits, as_float, fma, update

_ONE = np.float64(1).view(uint64)
_ROOT_HALF = np.sqrt(0.5).view(uint64)
_TWO_TO_52 = np.float64(2**52).view(uint64)
_MANTISSA = uint64(2**52 - 1)
_LOG_2 = math.log(2)


@inlined
def _splitmix(word: Any, run: int) -> Any:
    z = word + uint64(run + 1) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inlined
def start(key: NDArray[uint64], run: int) -> Any:
    """The state that run number `run` starts from. SplitMix64 is one-to-one, so no two runs share one."""
    return _splitmix(key[0], run), _splitmix(key[1], run), _splitmix(key[2], run), _splitmix(key[3], run)


@inlined
def load(words: Any) -> Any:
    """The state that is kept in four `simd.Rows`."""
    return words[0], words[1], words[2], words[3]


@inlined
def store(words: Any, state: Any, used: Any) -> None:
    """Only in the lanes that `used` their numbers, or a run would depend on its neighbours."""
    for k in range(4):
        words[k] = as_bits(update(used, as_float(state[k]), as_float(words[k])))


@inlined
def next_bits(state: Any) -> Any:
    """64 random bits, and the next state."""
    a, b, c, d = state
    total = a + d
    bits = ((total << uint64(23)) | (total >> uint64(41))) + a
    c, d = c ^ a, d ^ b
    return bits, (a ^ d, b ^ c, c ^ (b << uint64(17)), (d << uint64(45)) | (d >> uint64(19)))


@inlined
def uniform(state: Any) -> Any:
    """A multiple of 2^-52 in [0, 1), and the next state."""
    bits, state = next_bits(state)
    return as_float((bits >> uint64(12)) | _ONE) - 1.0, state


@inlined
def exponential(state: Any) -> Any:
    """A finite number above 0 from the exponential law of mean 1, and the next state."""
    bits, state = next_bits(state)
    # Half a step is added to the uniform number, to keep it clear of both 0 and 1.
    return minus_log(as_float((bits >> uint64(12)) | _ONE) - (1 - 2.0**-53)), state


@inlined
def minus_log(x: Any) -> Any:
    """−ln x for a positive, normal double, to a relative 2e-15, in arithmetic that vectorises.

    With x = m · 2^e and m within a factor √2 of 1, −ln m = 2 artanh(s) for s = (1 − m) / (1 + m).
    As |s| < 0.172, nine terms of the series are enough.
    """
    bits = as_bits(x) + (_ONE - _ROOT_HALF)
    minus_e = (2.0**52 + 1023) - as_float((bits >> uint64(52)) | _TWO_TO_52)
    m = as_float((bits & _MANTISSA) + _ROOT_HALF)
    s = (1.0 - m) / (1.0 + m)
    z = s * s
    series = fma(z, fma(z, fma(z, fma(z, 2 / 17, 2 / 15), 2 / 13), 2 / 11), 2 / 9)
    series = fma(z, fma(z, fma(z, fma(z, series, 2 / 7), 2 / 5), 2 / 3), 2.0)
    return fma(minus_e, _LOG_2, s * series)
