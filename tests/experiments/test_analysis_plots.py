import numpy as np
import pytest

import meanfield
from experiments.plots.bifurcation import plot_bifurcation
from experiments.plots.phases import plot_phase_boundaries, plot_phase_map
from experiments.plots.style import new_figure
from swarm import InputError, Model


def best_of_three(r, kappa):
    return Model.best_of_n(3, 5, kappa, r)


@pytest.mark.parametrize(("kappa", "option"), [(1, 0), (0.9, 0), (0.9, 2)])
def test_every_equilibrium_is_drawn_with_its_stability(kappa, option):
    diagram = meanfield.bifurcation_diagram(lambda r: best_of_three(r, kappa), 0, 20, samples=5)
    ax = plot_bifurcation(diagram, new_figure().subplots(), option=option)
    last = [line for line in ax.lines if line.get_xdata()[-1] == 20]
    drawn = {(line.get_ydata()[-1], line.get_linestyle() == "-") for line in last}
    assert drawn == {(each.x[option], each.stable) for each in meanfield.equilibria(best_of_three(20, kappa))}
    with pytest.raises(InputError, match="option must be at most 2"):
        plot_bifurcation(diagram, ax, option=3)


def test_boundaries_go_over_a_heat_map_and_letters_stand_in_their_phase(monkeypatch):
    monkeypatch.setattr("meanfield.diagrams.boundaries.LATTICE", 40)
    phases = meanfield.phase_map(best_of_three, [5, 9], [0.4, 0.6])
    ax = new_figure().subplots()
    ax.pcolormesh([5, 9], [0.4, 0.6], np.eye(2))
    ax.set_xlabel("mine")
    limits = ax.axis()
    plot_phase_boundaries(phases, ax)
    assert (ax.axis(), ax.get_xlabel()) == (limits, "mine")
    assert [meanfield.phase(best_of_three(*text.get_position())) for text in ax.texts] == ["A", "B"]
    assert [text.get_text() for text in ax.texts] == ["A", "B"]
    r, kappa = plot_phase_map(phases, new_figure().subplots()).lines[0].get_xydata()[:-1].T
    assert np.interp(0.5, np.sort(kappa), r[np.argsort(kappa)]) == pytest.approx(7.3933259, abs=4e-3)
