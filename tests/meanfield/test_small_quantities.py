"""What dwindles far below round-off, and grows back, against closed forms."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.integrate import quad

import experiments
import meanfield
from swarm import Model, Ramp, Step


def dormant(until):
    return Model.from_rates([0], 1, 1, 0, r=Step(0, 10, until))


def test_a_suppressed_option_comes_back():
    model = Model.from_rates([0, 0], 0.2, 5, 5, r=[Step(3, 0, 3), 3])
    assert meanfield.solve(model, 60, initial=[0.3, 0.2]).x[-1] == pytest.approx([0, 1 - 0.2 / 15], abs=1e-9)


@pytest.mark.parametrize("until", [35, 1000, 1e6])
def test_a_share_comes_back_from_any_depth(until):
    """It falls as exp(-t) / 2, and then grows logistically at the rate 9 towards 0.9."""
    path = meanfield.solve(dormant(until), 2 * until + 15, initial=[0.5])
    wait = (until + math.log(1.8) + math.log(0.75 / 0.15)) / 9
    assert (path.winner, path.time - until) == (0, pytest.approx(wait, rel=1e-9))


def test_the_spread_of_a_share_that_comes_back_is_that_of_its_few_survivors():
    """A linear death and then a linear birth and death, for as long as the share is small."""
    found = meanfield.linear_noise(dormant(25), 27, [25, 26], initial=[0.5])
    few, growth = math.exp(-25) / 2, math.exp(9)
    assert found.x[:, 0] == pytest.approx([few, few * growth], rel=1e-6)
    variances = [few, few * growth**2 + few * 11 / 9 * growth * (growth - 1)]
    assert found.scaled_covariance[:, 0, 0] == pytest.approx(variances, rel=1e-3)


def test_a_comparison_survives_a_share_that_comes_back():
    found = experiments.compare(dormant(35), 20, 10, t_max=85, seed=1, initial=[10], n_jobs=1)
    assert found.path.time == pytest.approx(39.133, abs=1e-3)
    assert found.noise.scaled_sd[-1, 0] == np.inf
    assert "nan" not in str(found)


def test_the_last_few_uncommitted_can_seed_an_option():
    """They fall as exp(-t), split evenly from t = 60 on, and the second option then converts the first."""
    model = Model.from_rates([1, 1], 0, 0, 0, conversion=[0, 1], r=Step(0, 1, 100), available_from=[0, 60])
    path = meanfield.solve(model, 200, target="site 2")
    assert path.time == pytest.approx(100 + 60 + math.log(2) + math.log(3), abs=1e-6)


@pytest.mark.parametrize("until", [30, 2000])
@pytest.mark.parametrize("initial", [[0.3, 0.2], [0.2, 0.3]])
def test_a_lead_that_has_faded_still_breaks_the_tie(until, initial):
    """Without signals the lead fades at the rate of abandonment. With them, it grows at a steady rate."""
    early, late = (
        meanfield.solve(Model.from_rates([1, 1], 1, 4, 30, r=Step(0, 1, at)), 3 * at, 0.6, initial=initial)
        for at in (20, until)
    )
    x = max(np.roots([-38, 1, 1]))  # each share on the tie
    growth = 4 * (1 - 2 * x) - 1
    assert late.winner == early.winner == np.argmax(initial)
    assert (late.time - until) - (early.time - 20) == pytest.approx((until - 20) / growth, rel=1e-7)


def test_a_head_start_is_remembered_through_a_long_deadlock():
    for first in range(3):
        opens = np.roll([0, 0.5, 1], first)
        model = Model.best_of_n(3, 5, 1, r=Step(0, 20, 500), available_from=opens)
        assert meanfield.solve(model, 2000).winner == first


def test_a_lead_fades_and_grows_as_a_ramp_passes_the_threshold():
    """Without stop signals the lead is exp ∫ (ρ u − α) dt, whatever the shares are."""
    model = Model.from_rates([1, 1], 1, 1, 0, r=Ramp(0, 5, 3))

    def uncommitted(t):
        return 1 - meanfield.solve(model, 3, None, [t], [0.3, 0.2]).x.sum()

    x = meanfield.solve(model, 3, None, [3], [0.3, 0.2]).x[0]
    assert x[0] - x[1] == pytest.approx(
        0.1 * math.exp(quad(lambda t: 5 * t / 3 * uncommitted(t) - 1, 0, 3)[0])
    )


@pytest.mark.parametrize("others", [[5], [5, 4.9]])
def test_each_digit_of_a_near_tie_costs_the_same_time(others):
    times = [meanfield.solve(Model.from_qualities([5 + 10.0**-d, *others], r=10), 50).time for d in (5, 6, 8)]
    assert times[2] - times[1] == pytest.approx(2 * (times[1] - times[0]), rel=1e-3)


def test_solving_keeps_no_memory():
    model = Model.from_qualities(np.linspace(1, 5, 50), r=lambda t: 1 + 0.001 * t * t)
    meanfield.solve(model, 1)
    tracemalloc.start()
    try:
        meanfield.solve(model, 1)
        assert tracemalloc.get_traced_memory()[0] < 100_000
    finally:
        tracemalloc.stop()


def test_results_pickle():
    model = Model.best_of_n(3, 5, 0.9, r=3)
    path, field = meanfield.solve(model), meanfield.vector_field(model)
    for result in (
        path,
        field,
        meanfield.linear_noise(model, 1),
        meanfield.stationary_noise(model, path.x[-1]),
    ):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
