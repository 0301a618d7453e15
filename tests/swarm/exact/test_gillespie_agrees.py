"""The Gillespie engine and `solve_exact` share only the rate table, so each is a check on the other."""

import numpy as np
import pytest

from swarm import ByQuality, Model, Piecewise, Ramp, Step, simulate, solve_exact
from tests.sampling import assert_mean, assert_sd, assert_share

T_MAX = 3


def random_schedule(rng):
    low, high, when = rng.uniform(0, 1), rng.uniform(1, 5), rng.uniform(0.2, 2)
    kinds = [
        high,
        Ramp(0, high, when),
        Ramp(high, 0, when),
        Step(low, high, when),
        Piecewise(np.sort(rng.uniform(0, T_MAX, 4)), rng.uniform(0, 4, 4)),
        ByQuality(Step(0, high, when), reference=3),
    ]
    return kinds[rng.integers(len(kinds))]


def random_problem(seed):
    """The bits of the seed turn on self-inhibition, a schedule per option, late options and a head start."""
    rng = np.random.default_rng(seed)
    matrix, per_option, late, started = (bool(seed >> bit & 1) for bit in range(4))
    n = int(rng.integers(2, 4))
    model = Model.from_rates(
        discovery=rng.uniform(0.2, 2, n),
        abandonment=rng.uniform(0, 1, n),
        recruitment=rng.uniform(1, 5, n),
        inhibition=rng.uniform(0, 5, (n, n)) * (1 - 0.7 * np.eye(n)) if matrix else rng.uniform(0, 5, n),
        r=[random_schedule(rng) for _ in range(n)] if per_option else random_schedule(rng),
        qualities=rng.uniform(1, 5, n),
        available_from=rng.uniform(0, 1, n) * (np.arange(n) != 1) * late,
    )
    swarm = {"bees": int(rng.integers(10, 30)), "t_max": T_MAX, "quorum": rng.choice([0.5, 0.6, 0.75])}
    return model, swarm | {"initial": rng.integers(0, 4, n) * started}


@pytest.mark.parametrize("seed", range(16))
def test_random_models(seed):
    model, swarm = random_problem(seed)
    exact, runs = solve_exact(model, **swarm), simulate(model, runs=40_000, seed=seed, n_jobs=1, **swarm)
    for option in range(model.n):
        assert_share(runs.winner == option, exact.p_win[option])
        assert_share(
            (runs.winner == option) & (runs.time <= exact.time_mean), exact.cdf(exact.time_mean)[option]
        )
    assert_share(runs.winner < 0, exact.p_undecided)
    assert_mean(runs.time[runs.winner >= 0], exact.time_mean)
    assert_sd(runs.time[runs.winner >= 0], exact.time_sd)
    assert_mean(np.fmin(runs.time, T_MAX), exact.time_restricted_mean)
    assert_mean(runs.signals, exact.signals)
