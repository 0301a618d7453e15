import numba
import numpy as np
import pytest
from scipy import stats

from swarm.engines.tau_leap import poisson
from swarm.jit import simd, streams
from tests.sampling import LEVEL, assert_mean, assert_sd


@numba.njit
def draw(means, words, sample):
    """`means` has a row for each of a pair, and `sample` has the two in turn."""
    lanes = (0, 1, 2, 3)
    mean, state, counts = simd.rows(means, lanes), simd.rows(words, lanes), simd.rows(sample, lanes)
    for i in range(0, len(sample), 2):
        first, second, stream = poisson.normal_pair(streams.load(state))
        streams.store(state, stream, mean[0] == mean[0])
        counts[i], counts[i + 1] = poisson.draw(mean[0], first, state), poisson.draw(mean[1], second, state)


def sample_of(first_mean, second_mean, size=400_000):
    words, sample = np.random.SeedSequence(1).generate_state(16, "u8").reshape(4, 4), np.empty((size // 2, 4))
    draw(np.outer([first_mean, second_mean], np.ones(4)), words, sample)
    return np.array([sample[0::2].ravel(), sample[1::2].ravel()])


@pytest.mark.parametrize("means", [(0.01, 3), (11.9, 12), (40, 0.7), (1e3, 1e6), (1e9, 1e12)])
def test_pairs_follow_the_poisson_law_and_are_independent(means):
    samples = sample_of(*means)
    for mean, sample in zip(means, samples, strict=True):
        assert np.array_equal(sample, np.round(sample))
        assert_mean(sample, mean)
        assert_sd(sample, np.sqrt(mean))
        edges = np.unique(np.floor(mean + np.sqrt(mean) * np.linspace(-3, 3, 25)).clip(0))
        chances = np.diff(stats.poisson.cdf(edges, mean), prepend=0, append=1)
        seen = np.bincount(np.searchsorted(edges, sample), minlength=len(chances))
        assert stats.chisquare(seen, chances * len(sample)).pvalue > LEVEL
    first, second = stats.zscore(samples, axis=1)
    assert_mean(first * second, 0)
    assert_mean(first**2 * second**2, 1)


def test_a_mean_of_zero_or_less_gives_zero():
    assert not sample_of(0, -5, size=1000).any()


@numba.njit
def where_counts_begin(mean, counts):
    """The normal number at which `from_normal` first gives each count, by bisection."""
    found = np.empty(len(counts))
    for i, count in enumerate(counts):
        low, high = -6.0, 9.0
        for _ in range(55):
            middle = (low + high) / 2
            low, high = (low, middle) if poisson.from_normal(mean, middle) >= count else (middle, high)
        found[i] = high
    return found


@pytest.mark.parametrize(("mean", "bound"), [(poisson.LARGE, 1e-4), (100.0, 2e-6), (1e4, 2e-10)])
def test_distance_from_the_poisson_law_is_as_stated(mean, bound):
    counts = np.arange(max(1, np.ceil(mean - 5.5 * np.sqrt(mean))), mean + 7 * np.sqrt(mean))
    excess = stats.norm.cdf(where_counts_begin(mean, counts)) - stats.poisson.cdf(counts - 1, mean)
    assert np.abs(np.diff(excess, prepend=0, append=0)).sum() / 2 < bound


@pytest.mark.parametrize("mean", [1e6, 1e9, 1e12])
def test_huge_means_lose_nothing_to_round_off(mean):
    counts = np.floor(mean + np.sqrt(mean) * np.linspace(-4, 4, 81))
    below = stats.norm.cdf(where_counts_begin(mean, counts))
    assert below == pytest.approx(stats.poisson.cdf(counts - 1, mean), abs=1e-9)
