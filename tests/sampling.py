"""Assertions whose tolerances come from the standard error."""

import numpy as np
from scipy import stats

SIGMAS = 4.0  # a right answer fails one such comparison in 16,000
LEVEL = 2 * stats.norm.sf(SIGMAS)


def assert_share(hits, probability):
    """`hits` has a truth value per run. The binomial test is exact, so it also holds for rare outcomes."""
    count, runs = int(np.sum(hits)), len(hits)
    chance = stats.binomtest(count, runs, float(np.clip(probability, 0, 1))).pvalue
    assert chance > LEVEL, f"{count / runs:.6f} of {runs} runs, against {probability:.6f}"


def assert_mean(sample, expected, expected_error=0.0):
    error = np.hypot(stats.sem(sample), expected_error)
    assert abs(np.mean(sample) - expected) <= SIGMAS * error, (
        f"{np.mean(sample)} ± {error}, against {expected}"
    )


def assert_sd(sample, expected, expected_error=0.0):
    assert_mean((sample - np.mean(sample)) ** 2, expected**2, 2 * expected * expected_error)


def assert_same_mean(sample, other):
    assert_mean(sample, np.mean(other), stats.sem(other))
