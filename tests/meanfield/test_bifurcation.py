import math

import numpy as np
import pytest

import meanfield
from meanfield import bifurcation_diagram, equilibria
from swarm import InputError, Model, Step
from tests import roots


def events(diagram):
    return [(point.kind, point.parameter) for point in diagram.points]


def at(*expected):
    return [(kind, pytest.approx(value, abs=1e-7)) for kind, value in expected]


@pytest.mark.parametrize(
    ("kappa", "folds", "phases"), [(0.5, [7.3933259], "AB"), (0.9, [2.1512921, 18.6632451], "ABC")]
)
def test_reference_folds(kappa, folds, phases):
    def family(r):
        return Model.best_of_n(3, 5, kappa, r)

    assert events(bifurcation_diagram(family, 0.1, 25)) == at(*(("fold", r) for r in folds))
    assert "".join(meanfield.phase(family(r + 1e-6)) for r in [0.1, *folds]) == phases


@pytest.mark.parametrize("n", range(2, 11))
def test_bifurcations_match_the_closed_forms(n):
    r1, r2 = meanfield.thresholds(n, 5)
    found = events(bifurcation_diagram(lambda r: Model.best_of_n(n, 5, 1, r), 0, 1.3 * r2, samples=21))
    if n == 2:
        assert found == at(("pitchfork", r1))
    else:
        assert [found[0], found[-1]] == at(("fold", r1), ("transcritical", r2))
        assert len(found) == 1 + (n - 1) // 2  # each odd n adds a fold


def test_a_sample_right_on_the_bifurcation():
    diagram = bifurcation_diagram(lambda r: Model.from_qualities([1, 1], r), 0, 4, samples=5)
    assert events(diagram) == at(("pitchfork", 3))
    assert diagram.points[0].x == pytest.approx([1 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("family", "start", "stop"),
    [
        (lambda r: Model.best_of_n(5, 8, 0.9, r), 0, 60),
        (lambda r: Model.best_of_n(4, 5, 1, r), 0, 20),
        (lambda kappa: Model.best_of_n(3, 5, kappa, 3), 0.1, 1),
        (lambda second: Model.from_qualities([5, second, 4], 9), 1, 9),
        (lambda log_beta: Model.pais([3, 3.1], 10**log_beta), -2, 2),
    ],
)
def test_branches_are_whole_and_hold_every_equilibrium(family, start, stop):
    diagram = bifurcation_diagram(family, start, stop, samples=17)
    ends = {start, stop, *(point.parameter for point in diagram.points)}
    for branch in diagram.branches:
        assert {branch.parameter[0], branch.parameter[-1]} <= ends
        assert (np.diff(branch.parameter) > 0).all() and np.abs(np.diff(branch.x, axis=0)).max() <= 0.01
    for p in np.random.default_rng(1).uniform(start, stop, 20):
        here = [each for each in diagram.branches if each.parameter[0] < p < each.parameter[-1]]
        found = equilibria(family(p))
        assert sum(each.multiplicity for each in here) == len(found)
        for branch in here:
            x = [np.interp(p, branch.parameter, share) for share in branch.x.T]
            assert any(np.abs(each.x - x).max() < 0.01 and each.stable == branch.stable for each in found)


def test_options_that_nobody_discovers_enter_through_the_edge():
    diagram = bifurcation_diagram(lambda r: Model.from_rates([0, 0], 1, [1, 2], 1, r), 0, 8, samples=9)
    assert events(diagram) == at(*(("transcritical", r) for r in (0.5, 1, 2)))


def test_a_branch_leaves_the_corner_of_an_option_that_is_never_abandoned():
    diagram = bifurcation_diagram(lambda r: Model.from_rates([1, 2], 0, 1, 1, r), 0.1, 4, samples=5)
    (point,) = diagram.points
    # The Jacobian's determinant at that corner is r (r - 1).
    assert (point.kind, point.x.tolist()) == ("transcritical", [1, 0])
    assert point.parameter == pytest.approx(1, abs=1e-4)
    assert {branch.parameter[0] for branch in diagram.branches} == {0.1, point.parameter}


def test_cyclic_inhibition_has_a_hopf_bifurcation():
    def family(gamma):
        return Model.from_rates([gamma] * 3, 0.01, 10, [[0, 20, 0], [0, 0, 20], [20, 0, 0]])

    diagram = bifurcation_diagram(family, 1, 5, samples=3)
    (point,) = diagram.points
    assert (point.kind, diagram.complete) == ("hopf", True)
    # The uneven modes of the level state decay at γ u / x, and the cycle drives them at β x / 2.
    x = point.x[0]
    assert point.parameter * (1 - 3 * x) / x == pytest.approx(10 * x, abs=1e-7)
    assert np.abs(roots.velocity(point.x, *roots.rates_of(family(point.parameter)))).max() < 1e-8


def test_a_jump_in_the_family_is_no_bifurcation():
    diagram = bifurcation_diagram(
        lambda p: Model.from_qualities([5, 2 if p < 0.5 else 4], 0), 0, 1, samples=4
    )
    assert (len(diagram.branches), diagram.points) == (2, [])


def test_frozen_rates_and_the_table():
    diagram = bifurcation_diagram(
        lambda top: Model.from_qualities([5, 5], Step(0, top, 1)), 0, 1, samples=3, at=2
    )
    assert events(diagram) == at(("pitchfork", 0.44))
    table = diagram.to_frame()
    assert list(table) == ["branch", "stable", "multiplicity", "top", "x[site 1]", "x[site 2]"]
    assert table.groupby("branch").stable.all().sum() == 2


@pytest.mark.parametrize(
    ("family", "start", "stop", "message"),
    [
        (Model.best_of_n(3, 5, 1), 0, 1, "family must be a function"),
        (lambda a, b: None, 0, 1, "family must be a function"),
        (lambda r: r, 0, 1, "family must return a swarm.Model"),
        (lambda n: Model.best_of_n(int(n), 5, 1), 2, 4, "keep the number of options"),
        (lambda r: Model.best_of_n(3, 5, 1, r), 1, 1, "stop must be above start"),
        (lambda r: Model.best_of_n(3, 5, 1, r), 0, math.inf, "stop must be a finite number"),
    ],
)
def test_bad_input(family, start, stop, message):
    with pytest.raises(InputError, match=message):
        bifurcation_diagram(family, start, stop)


def test_nearly_equal_options_have_only_folds():
    diagram = bifurcation_diagram(lambda r: Model.from_qualities([5, 5, 5 + 1e-7], r), 0, 6, samples=5)
    assert [point.kind for point in diagram.points] == ["fold"] * 4
