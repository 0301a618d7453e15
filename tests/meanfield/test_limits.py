import math

import pytest

from meanfield import equilibria, just_noticeable_difference, largest_solvable_kappa, pais_threshold
from swarm import Model


@pytest.mark.parametrize(("r", "difference"), [(0.6, 10.3490535), (1, 15.8376691)])
def test_reference_differences(r, difference):
    assert just_noticeable_difference(50, r) == pytest.approx(difference, abs=1e-7)


def test_no_difference_is_needed_below_the_threshold():
    assert just_noticeable_difference(5, r=0.43) == 0 < just_noticeable_difference(5, r=0.45)
    beta = pais_threshold(3)
    assert (
        just_noticeable_difference(3, beta=0.99 * beta) == 0 < just_noticeable_difference(3, beta=1.01 * beta)
    )


@pytest.mark.parametrize(("r", "kappa"), [(7.3933259, 0.5), (2.1512921, 0.9)])
def test_strong_signals_are_limited_by_the_fold(r, kappa):
    assert largest_solvable_kappa(3, 5, r) == pytest.approx(kappa, abs=1e-7)


def test_weak_signals_are_limited_by_the_quorum():
    # Without signals each share is v² u, so 25 / (1 + 25 + 2 · 25 κ²) = 0.75.
    assert largest_solvable_kappa(3, 5, r=0) == pytest.approx(math.sqrt((25 / 0.75 - 26) / 50), abs=1e-9)
    (only,) = equilibria(Model.best_of_n(5, 5, largest_solvable_kappa(5, 5, 1, quorum=0.9), r=1))
    assert only.x[0] == pytest.approx(0.9, abs=1e-8)


def test_a_poor_option_solves_nothing():
    assert math.isnan(largest_solvable_kappa(3, 1, r=0))
    assert largest_solvable_kappa(1, 5, r=1) == 1
