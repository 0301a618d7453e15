import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meanfield
import swarm
from meanfield import lyapunov
from meanfield.noise import linear_noise, stationary_noise
from swarm import ByQuality, InputError, Model, Ramp, Step
from tests.sampling import assert_mean

MODEL = Model.from_qualities([5, 4.5, 4.5], r=3)
# From an independent solution of the Lyapunov equation.
ATTRACTOR = [0.97275726, 0.00518236, 0.00518236]
SCALED_SD = [0.238044, 0.0812041, 0.0812041]


def test_the_spread_at_an_attractor_matches_the_reference():
    found = stationary_noise(MODEL, ATTRACTOR)
    assert found.scaled_sd == pytest.approx(SCALED_SD, rel=3e-6)
    assert found.sd(400) == pytest.approx(np.divide(SCALED_SD, 20), rel=3e-6)
    assert "at the attractor" in repr(found)


def test_the_spread_along_the_path_settles_at_the_reference():
    found = linear_noise(MODEL)
    assert found.x[-1] == pytest.approx(ATTRACTOR, abs=1e-8)
    assert found.scaled_sd[-1] == pytest.approx(SCALED_SD, rel=3e-6)
    assert not found.scaled_covariance[0].any()


def test_rates_are_held_at_the_given_time():
    for r in (Ramp(start=0, end=6, duration=4), Step(before=50, after=3, at=2)):
        model = Model.from_qualities([5, 4.5, 4.5], r=r)
        assert stationary_noise(model, ATTRACTOR, at=2).scaled_sd == pytest.approx(SCALED_SD, rel=3e-6)
        with pytest.raises(InputError, match="at="):
            stationary_noise(model, ATTRACTOR)


@pytest.mark.parametrize("n", [1, 3, lyapunov.MAX_IMPLICIT + 1])
def test_bees_that_do_not_signal_are_multinomial(n):
    found = linear_noise(Model.from_qualities(np.linspace(0.5, 2, n), r=0), t_max=2)
    expected = [np.diag(x) - np.outer(x, x) for x in found.x]
    np.testing.assert_allclose(found.scaled_covariance, expected, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "initial"),
    [
        (Model.best_of_n(n=3, v=3, kappa=0.6, r=Ramp(start=0, end=3, duration=1)), [0, 0, 0]),
        (Model.from_qualities([2, 4], ByQuality(Step(0, 2, 1), 3), available_from=[0, 0.7]), [0.2, 0]),
        (Model.from_rates([1, 2], [1, 0.5], [3, 1], [[2, 5], [1, 0]]), [0.1, 0.5]),
    ],
    ids=["ramp", "late option", "self-inhibition"],
)
def test_the_covariance_is_that_of_simulated_swarms(model, initial):
    bees, times = 2000, [0.2, 0.8, 1.5]
    start = np.multiply(initial, bees)
    runs = swarm.simulate(model, bees, 4000, 1.5, None, seed=1, n_jobs=1, save_at=times, initial=start)
    found = linear_noise(model, 1.5, times, initial)
    scaled = (runs.counts - runs.counts.mean(axis=0)) / np.sqrt(bees)
    for time, i, j in np.ndindex(found.scaled_covariance.shape):
        assert_mean(scaled[:, time, i] * scaled[:, time, j], found.scaled_covariance[time, i, j])


def test_on_an_unstable_tie_the_spread_grows_until_it_is_infinite():
    found = linear_noise(Model.from_qualities([5, 5, 2], r=20), t_max=2)
    finite = np.isfinite(found.scaled_sd[:, 0])
    assert np.all(np.diff(found.scaled_sd[finite, 0]) > 0)
    assert found.scaled_sd[finite, 0].max() > 1e4
    assert np.all(found.scaled_sd[-1] == np.inf)
    assert np.array_equal(found.x[:, 0], found.x[:, 1])


def test_the_spread_comes_back_after_a_near_tie():
    model = Model.best_of_n(n=2, v=5, kappa=1 - 1e-5, r=3)
    found = linear_noise(model, t_max=40)
    assert found.scaled_sd.max() > 1e4
    assert found.scaled_sd[-1] == pytest.approx(stationary_noise(model, found.x[-1]).scaled_sd, rel=1e-6)


def test_a_corner_an_instant_before_the_end_changes_nothing():
    model = Model.from_qualities([5, 4.5, 4.5], r=Step(before=3, after=9, at=20 - 1e-14))
    found = linear_noise(model, t_max=20, save_at=[1, 20])
    assert found.x[1] == pytest.approx(ATTRACTOR, abs=1e-8)
    assert found.scaled_sd[1] == pytest.approx(SCALED_SD, rel=3e-6)


def test_an_option_that_nobody_finds_has_no_spread():
    found = linear_noise(Model.from_rates([1, 0], 1, [0, 500], 0))
    assert not found.scaled_sd[:, 1].any()
    assert found.scaled_sd[-1, 0] == pytest.approx(0.5)
    assert not linear_noise(Model.from_rates([0, 0], 0, 0, 0)).scaled_covariance.any()


@settings(max_examples=10)
@given(st.lists(st.floats(0.3, 10), min_size=1, max_size=4), st.floats(0, 30))
def test_a_covariance_has_no_negative_direction(qualities, r):
    model = Model.from_qualities(qualities, r=r)
    found = linear_noise(model, t_max=0.3, save_at=[0.1, 0.3])
    eigenvalues = np.linalg.eigvalsh(found.scaled_covariance)
    assert np.all(eigenvalues[:, 0] > -1e-8 * eigenvalues[:, -1])
    assert np.array_equal(found.x, meanfield.solve(model, 0.3, save_at=[0.1, 0.3]).x)


def test_what_is_no_attractor_is_refused():
    tied = Model.from_qualities([5, 5], r=5)
    for model, x in ((MODEL, [0.9, 0.05, 0.05]), (tied, meanfield.solve(tied).x[-1])):
        with pytest.raises(InputError, match="must be an attractor"):
            stationary_noise(model, x)
    with pytest.raises(InputError, match="one entry per option"):
        stationary_noise(MODEL, [1])


def test_too_much_work_is_refused():
    with pytest.raises(InputError, match="fewer times"):
        linear_noise(Model.best_of_n(n=1000, v=5, kappa=0.9), save_at=np.linspace(0, 20, 1000))
    with pytest.raises(InputError, match="too long"):
        linear_noise(Model.best_of_n(n=50, v=5, kappa=0.9, r=1e9))
