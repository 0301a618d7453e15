import math

import numpy as np
import pytest

import meanfield
from meanfield import equilibria, phase
from swarm import InputError, Model


@pytest.mark.parametrize(
    ("kappa", "r", "letter", "count", "stable"),
    [
        (0.9, 1, "A", 1, 1),
        (0.9, 3, "B", 5, 3),
        (0.9, 20, "C", 7, 3),
        (0.97, 1.9, "D", 7, 4),
        (0.97, 1.78, "E", 3, 2),
        (1, 1, "I", 1, 1),
        (1, 3, "II", 7, 4),
        (1, 10, "III", 7, 3),
    ],
)
def test_phases_of_three_options(kappa, r, letter, count, stable):
    model = Model.best_of_n(3, 5, kappa, r=r)
    found = equilibria(model)
    assert (phase(model), len(found), sum(each.stable for each in found)) == (letter, count, stable)


@pytest.mark.parametrize(
    ("model", "letter"),
    [
        (Model.from_qualities([5], r=3), "A"),
        (Model.from_qualities([5, 4], r=50), "B"),
        (Model.from_qualities([4.5, 5, 4.5], r=20), "C"),
        (Model.from_qualities([5, 5, 1], r=3), "B"),
        (Model.from_qualities([1, 1], r=3), "I"),  # exactly on the pitchfork
        (Model.from_rates([1, 1], 0.1, 5, [[0.01, 5], [5, 0.01]]), "III"),
    ],
)
def test_phases_of_other_problems(model, letter):
    assert phase(model) == letter


@pytest.mark.parametrize(
    ("fold", "letters", "counts"), [(0.94188097, "BC", [7, 13]), (0.98942672, "CC", [13, 15])]
)
def test_phase_c_of_four_options_begins_at_the_first_of_two_folds(fold, letters, counts):
    models = [Model.best_of_n(4, 5, fold + step, r=20) for step in (-1e-8, 1e-8)]
    assert ("".join(map(phase, models)), [len(equilibria(each)) for each in models]) == (letters, counts)


def test_endless_cycling_has_no_phase():
    with pytest.raises(InputError, match="no stable equilibrium"):
        phase(Model.from_rates([1e-3] * 3, 0.01, 10, [[0, 20, 0], [0, 0, 20], [20, 0, 0]]))


@pytest.mark.parametrize("n", [2, 3, 4, 7, 10, 200])
@pytest.mark.parametrize("v", [0.5, 5])
def test_equal_options_change_phase_at_the_thresholds(n, v):
    r1, r2 = meanfield.thresholds(n, v)
    seen = [phase(Model.best_of_n(n, v, 1, r=r * nudge)) for r in (r1, r2) for nudge in (1 - 1e-9, 1 + 1e-9)]
    assert seen == (["I", "II", "II", "III"] if n > 2 else ["I", "III", "I", "III"])


@pytest.mark.parametrize("n", [2, 3, 5, 9])
def test_thresholds_for_general_rates(n):
    low, high = meanfield.recruitment_thresholds(n, discovery=0.7, abandonment=0.4, inhibition=3)
    rates = [rho * nudge for rho in (low, high) for nudge in (1 - 1e-9, 1 + 1e-9)]
    seen = [phase(Model.from_rates([0.7] * n, 0.4, rho, 3)) for rho in rates]
    assert seen == (["I", "II", "II", "III"] if n > 2 else ["I", "III", "I", "III"])


def test_binary_thresholds():
    for nudge, letter in ((1 - 1e-9, "I"), (1 + 1e-9, "III")):
        assert (
            phase(Model.from_rates([3, 3], 0.3, 2, meanfield.seeley_threshold(3, 0.3, 2) * nudge)) == letter
        )
        assert phase(Model.pais([3, 3], meanfield.pais_threshold(3) * nudge)) == letter
    assert meanfield.pais_threshold(0.9) == meanfield.seeley_threshold(1, 2, 1) == math.inf
    assert phase(Model.pais([0.9, 0.9], 1e6)) == "I"


@pytest.mark.parametrize("v", [1, 2, 5, 50])
def test_the_pais_form_keeps_three_options_deadlocked(v):
    for beta in [0, *np.geomspace(1e-3, 1e6, 40)]:
        (only,) = equilibria(Model.pais([v] * 3, beta))
        assert only.stable and np.ptp(only.x) == 0


@pytest.mark.parametrize("arguments", [(1, 5), (2.5, 5), (3, 0)])
def test_thresholds_check_their_input(arguments):
    with pytest.raises(InputError):
        meanfield.thresholds(*arguments)
