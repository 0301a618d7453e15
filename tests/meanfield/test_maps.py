import numpy as np
import pytest

import meanfield
from meanfield import phase_map
from meanfield.diagrams.boundaries import outline
from swarm import InputError, Model


def best_of_three(r, kappa):
    return Model.best_of_n(3, 5, kappa, r)


def test_rows_are_the_second_parameter():
    phases = phase_map(best_of_three, [1, 3, 20], [0.5, 0.9, 1])
    assert phases.phases.tolist() == [["A", "A", "B"], ["A", "B", "C"], ["I", "II", "III"]]
    assert phases.share[1:, 1] == pytest.approx([0.97275726, 0.9655778], abs=1e-7)
    assert phases.to_frame().iloc[5].tolist()[:3] == [20, 0.9, "C"]
    assert (phases.x_name, phases.y_name) == ("r", "kappa")


def test_boundaries_from_a_coarse_grid_lie_on_the_closed_forms():
    phases = phase_map(lambda r, v: Model.best_of_n(3, v, 1, r), [1, 3, 6], [2, 10])
    assert len(phases.boundaries) == 2
    for which, curve in enumerate(phases.boundaries):
        assert (curve[:, 1].min(), curve[:, 1].max()) == (2, 10)
        assert curve[:, 0] == pytest.approx(
            [meanfield.thresholds(3, v)[which] for v in curve[:, 1]], abs=5e-4
        )


def test_an_outline_closes_around_an_island():
    x, y = np.geomspace(0.1, 10, 7), np.linspace(-2, 2, 5)

    def inside(a, b):
        return np.hypot(a - 2, b) < 1.3

    (curve,) = outline(x, y, inside(*np.meshgrid(x, y)), inside)
    assert np.hypot(curve[:, 0] - 2, curve[:, 1]) == pytest.approx(1.3, abs=2e-3)
    assert curve[0].tolist() == curve[-1].tolist() and np.abs(np.diff(curve, axis=0)).max() < 0.12


def test_one_phase_or_one_row_has_no_boundary():
    assert phase_map(best_of_three, [0, 1], [0.1, 0.2]).boundaries == []
    assert phase_map(best_of_three, [1, 20], [0.9]).boundaries == []


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([2, 1], [1], "x must rise"),
        ([1], [], "y must be a list"),
        ([1, np.nan], [1], "x must hold finite numbers"),
        ([1], [0, 1], "at r = 1, kappa = 0: kappa must be"),
    ],
)
def test_bad_input(x, y, message):
    with pytest.raises(InputError, match=message):
        phase_map(best_of_three, x, y)
