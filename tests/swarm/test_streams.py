"""The random numbers and the logarithm, on plain numbers and in vector lanes."""

from decimal import Decimal

import numba
import numpy as np
import pytest
from scipy import stats

from swarm.jit import streams
from swarm.jit.simd import rows
from tests.sampling import LEVEL, assert_mean, assert_share

KEY = np.random.SeedSequence(1).generate_state(4, np.uint64)


@numba.njit
def bits_from(words, count):
    state, bits = (words[0], words[1], words[2], words[3]), np.empty(count, np.uint64)
    for i in range(count):
        bits[i], state = streams.next_bits(state)
    return bits


@numba.njit
def draws(key, runs, count):
    exponential, uniform = np.empty((runs, count)), np.empty((runs, count))
    for run in range(runs):
        state = streams.start(key, run)
        for i in range(count):
            exponential[run, i], state = streams.exponential(state)
            uniform[run, i], state = streams.uniform(state)
    return exponential, uniform


@numba.njit
def minus_logs(x):
    """One at a time, and eight at a time."""
    plain, wide = np.empty_like(x), np.empty_like(x)
    lanes = (0, 0, 0, 0, 0, 0, 0, 0)
    for i in range(len(x)):
        rows(wide, lanes)[i] = streams.minus_log(rows(x, lanes)[i])
        for j in range(8):
            plain[i, j] = streams.minus_log(x[i, j])
    return plain, wide


def test_the_generator_gives_the_published_output_of_xoshiro256_plus_plus():
    assert bits_from(np.array([1, 2, 3, 4], np.uint64), 10).tolist() == [
        *(41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205),
        *(9973669472204895162, 14011001112246962877, 12406186145184390807),
        *(15849039046786891736, 10450023813501588000),
    ]


def test_the_logarithm_is_within_its_stated_error_and_the_same_in_lanes():
    rng = np.random.default_rng(1)
    edges = [2.0**-53, 1 - 2.0**-53, 0.5, 0.25, *(np.sqrt(0.5) + np.array([-2, -1, 0, 1]) * 2.0**-53)]
    small = 2.0 ** rng.uniform(-53, 0, 4000)
    x = np.concatenate([edges, rng.random(8000), small, 1 - small / 2])
    x = x[x < 1][:15_000].reshape(-1, 8)
    plain, wide = minus_logs(x)
    np.testing.assert_array_equal(plain, wide)
    np.testing.assert_allclose(plain.ravel(), [-float(Decimal(each).ln()) for each in x.ravel()], rtol=2e-15)


@pytest.mark.parametrize(("runs", "count"), [(1, 10**6), (10**6, 1)], ids=["along a run", "across runs"])
def test_draws_follow_their_laws_and_are_independent(runs, count):
    exponential, uniform = (each.ravel() for each in draws(KEY, runs, count))
    assert stats.kstest(exponential, "expon").pvalue > LEVEL
    assert stats.kstest(uniform, "uniform").pvalue > LEVEL
    assert_mean(exponential, 1)
    assert_share(exponential > 8, np.exp(-8))
    triples = np.column_stack([np.exp(-exponential[1:]), uniform[1:], uniform[:-1]])
    assert stats.chisquare(np.histogramdd(triples, 16, [(0, 1)] * 3)[0].ravel()).pvalue > LEVEL
