"""The quick figures. `nestsite paper` itself draws all eleven."""

import numpy as np
import pandas as pd
import pytest

from experiments.paper import FIGURES


def test_the_command_writes_a_figure_with_its_data(nestsite, tmp_path):
    arguments = ("paper", "--out", tmp_path, "--figure", 7)
    assert nestsite(*arguments).status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        f"figure07.{end}" for end in ("csv", "pdf", "png")
    ]
    reached = pd.read_csv(tmp_path / "figure07.csv").query("series == 'quorum reached'")
    assert reached[reached.h == 0.3].t.tolist() == pytest.approx([1.1520342, 1.9231701, 3.743178])
    assert reached[reached.h == 0.2].t.tolist() == pytest.approx([1.6, 2.9, 6.2], abs=0.07)  # as published
    assert nestsite(*arguments).status == 2


def test_an_unknown_figure_is_refused_before_any_is_drawn(nestsite, tmp_path):
    result = nestsite("paper", "--out", tmp_path, "--figure", 7, "--figure", 12)
    assert result.status == 2 and "figure must be at most 11" in result.err and not any(tmp_path.iterdir())


def test_figure_1_marks_the_bifurcations_that_it_finds():
    panel = FIGURES[1]().data().query("panel == 'b'").set_index("series")
    assert panel.r[["fold", "transcritical"]].tolist() == pytest.approx(
        panel.loc["thresholds", ["r1", "r2"]].tolist()
    )


def test_figure_2_has_paths_from_saddles_to_equilibria():
    panel = FIGURES[2]().data().query("panel == 'b'")
    shares = [f"x[site {i}]" for i in (1, 2, 3)]
    attractors = panel.query("series == 'stable'")[shares].to_numpy()
    ends = panel.query("series == 'flow out of a saddle'").groupby("curve")[shares].last().to_numpy()
    arrivals = np.abs(ends[:, None] - attractors).max(axis=2) < 1e-3
    inward = panel.query("series == 'flow into a saddle'").groupby("curve")[shares].last().to_numpy()
    saddles = panel.query("series == 'saddle'")[shares].to_numpy()
    assert np.abs(inward[:, None] - saddles).max(axis=2).min(axis=1).max() < 2e-3  # so arrows point at them
    assert sorted(arrivals.sum(axis=0)) == [1, 1, 1, 3]  # each saddle lies between deadlock and one decision
