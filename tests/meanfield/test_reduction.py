import numpy as np
import pytest
from scipy.integrate import solve_ivp

import meanfield
from swarm import InputError, Model


@pytest.mark.parametrize("n", [2, 3, 7])
def test_the_reduced_system_follows_the_full_one(n):
    model, times = Model.best_of_n(n, 5, 0.8, r=2, k=0.5), np.linspace(0, 3, 7)
    system = meanfield.reduced(model)
    y = solve_ivp(system, (0, 3), [0, 0], "Radau", times, rtol=1e-9, atol=1e-11, jac=system.jacobian).y
    x = meanfield.solve(model, 3, save_at=times).x
    assert y == pytest.approx(np.array([x[:, 0], x[:, 1:].sum(axis=1)]), abs=1e-7)


@pytest.mark.parametrize(("n", "kappa", "count"), [(3, 0.9, 3), (3, 1, 3), (2, 1, 3), (3, 0.5, 1)])
def test_its_equilibria_are_those_with_the_others_level(n, kappa, count):
    model = Model.best_of_n(n, 5, kappa, r=20)
    level = [each for each in meanfield.equilibria(model) if np.ptp(each.x[1:]) == 0]
    found = meanfield.reduced(model).equilibria()
    assert len(found) == len(level) == count
    for each in found:
        (full,) = (other for other in level if other.x[0] == each.x[0])
        assert each.x.sum() == pytest.approx(full.x.sum())
        assert np.abs(each.eigenvalues[:, None] - full.eigenvalues).min(axis=1).max() < 1e-9


@pytest.mark.parametrize("qualities", [[5], [5, 4, 3]])
def test_other_problems_are_refused(qualities):
    with pytest.raises(InputError, match="equal others"):
        meanfield.reduced(Model.from_qualities(qualities))
