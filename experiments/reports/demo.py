"""The demonstration: 200 bees choose among three sites, under a low, a high and a rising r."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import swarm
from experiments.comparison.prediction import mean_field_of, prediction, with_paths
from experiments.plots.runs import paths_key, plot_outcomes, plot_paths, plot_times
from experiments.plots.style import new_figure, save
from experiments.storage.files import write_csv
from swarm import Model, Ramp, Runs

STRATEGIES: dict[str, float | Ramp] = {
    "low r = 1.5": 1.5,
    "high r = 20": 20,
    "rising r = 2t": Ramp(start=0, end=20, duration=10),
}
SIMULATION: dict[str, Any] = {"bees": 200, "runs": 20_000, "t_max": 20, "quorum": 0.75, "seed": 1}
PROBLEM = "200 bees choose among sites of quality 5, 4.5 and 4.5 (quorum 75%, 20,000 runs each)"


def demo(out: Path, progress: Callable[[float], object]) -> dict[str, Runs]:
    """Simulate each strategy, and write demo.png, demo.pdf and demo.csv."""
    results: dict[str, Runs] = {}
    for label, r in STRATEGIES.items():
        results[label] = swarm.simulate(
            Model.best_of_n(n=3, v=5, kappa=0.9, r=r),
            progress=lambda share: progress((len(results) + share) / len(STRATEGIES)),
            **SIMULATION,
        )
    rows = [
        {"strategy": label}
        | {name: value for name, value in runs.summary().to_dict().items() if not name.startswith("p_win")}
        | prediction(mean_field_of(runs, [0]))
        for label, runs in results.items()
    ]
    write_csv(out / "demo.csv", pd.DataFrame(rows))

    figure = new_figure(10.5, 7.2)
    columns = figure.subplots(3, len(results), height_ratios=[3, 2.2, 1.5]).T
    for (label, runs), (paths, times, outcomes) in zip(results.items(), columns, strict=True):
        plot_paths(with_paths(runs, SIMULATION), paths, legend=False).set_title(label)
        plot_times(runs, times)
        paths.set_xlim(times.get_xlim())
        plot_outcomes(runs, outcomes)
    figure.suptitle(PROBLEM)
    figure.legend(handles=paths_key(runs), loc="outside lower center", ncols=7, frameon=False)
    save(figure, out / "demo")
    return results
