"""The demonstration: 200 bees choose among three sites, under a low, a high and a rising r."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import swarm
from experiments.comparison.prediction import prediction, prediction_text
from experiments.comparison.text import Table
from experiments.plots.runs import paths_key, plot_outcomes, plot_paths, plot_times
from experiments.plots.style import INK, axes, legend_below, new_figure, save
from experiments.reports.run import with_paths
from experiments.storage.files import write_csv
from meanfield.ode import path_of
from swarm import Linear, Model, Runs
from swarm.results.summary import rounded

STRATEGIES: dict[str, float | Linear] = {
    "low r = 1.5": 1.5,
    "high r = 20": 20,
    "rising r = 2t": Linear(slope=2),
}
PROBLEM = "200 bees choose among sites of quality 5, 4.5 and 4.5 (quorum 75%, 20,000 runs each)"
_SHOWN = ("p_best", "p_wrong", "p_undecided", "time_restricted_mean", "signals")


def demo(out: Path, progress: Callable[[float], object]) -> Table:
    """Simulate each strategy, write demo.png, demo.pdf and demo.csv, and return the main measures."""
    results: dict[str, Runs] = {}
    for label, r in STRATEGIES.items():
        results[label] = swarm.simulate(
            Model.best_of_n(n=3, v=5, kappa=0.9, r=r),
            progress=lambda share: progress((len(results) + share) / len(STRATEGIES)),
            runs=20_000,
            seed=1,
        )
    rows, columns = (
        [],
        [["", *(title for name in _SHOWN for title in (name, "  95% interval")), "mean field"]],
    )
    for label, runs in results.items():
        summary, ode = runs.summary(), prediction(path_of(runs.problem, [0]))
        measures = {name: value for name, value in summary.to_dict().items() if not isinstance(value, list)}
        rows.append({"strategy": label} | measures | ode)
        cells = (cell for name in _SHOWN for cell in rounded(summary.estimates[name]))
        columns.append([label, *cells, prediction_text(**ode)])
    write_csv(out / "demo.csv", pd.DataFrame(rows))

    figure = new_figure(10.5, 8)
    panels = figure.subplots(4, len(results), height_ratios=[0.7, 3, 2.2, 1.5]).T
    for (label, runs), (ratio, paths, times, outcomes) in zip(results.items(), panels, strict=True):
        plot_paths(with_paths(runs), paths, legend=False)
        plot_times(runs, times, legend=False)
        paths.set_xlim(times.get_xlim())
        t = np.linspace(0, times.get_xlim()[1], 50)
        axes(ratio, title=label, ylabel="$r$", xlim=t[[0, -1]], ylim=(0, 22)).tick_params(labelbottom=False)
        ratio.plot(t, runs.model.r[0](t), color=INK, linewidth=1.2)
        plot_outcomes(runs, outcomes)
    figure.suptitle(PROBLEM)
    legend_below(figure, paths_key(runs))
    save(figure, out / "demo")
    return [list(row) for row in zip(*columns, strict=True)]
