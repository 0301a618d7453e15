"""What `nestsite run --out` writes."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from experiments.plots.learning import plot_learning
from experiments.plots.runs import horizon, plot_outcomes, plot_paths, plot_times
from experiments.plots.shares import plot_shares
from experiments.plots.style import picture_files, save_plot
from experiments.storage import files
from swarm import ExactSolution, InputError, Runs
from swarm.simulate import sample

_PICTURES = ("paths", "outcomes", "times", "shares", "learning")
FILES = ("summary.json", "runs.csv", "times.csv", *picture_files(*_PICTURES))
_PATH_RUNS = 1000
_PATH_NUMBERS = 20_000_000


def write(
    out: Path, result: Runs | ExactSolution, record: Any, n_jobs: int, progress: Callable[[float], object]
) -> list[str]:
    """Return the names written: those of `FILES` that this kind of result has."""
    table = "runs.csv" if isinstance(result, Runs) else "times.csv"
    files.write_text(out / "summary.json", files.to_json(record) + "\n")
    files.write_csv(out / table, result.to_frame())
    written = ["summary.json", table]
    if result.quorum is None:
        save_plot(out / "shares", plot_shares, result, 6.6)
        written += picture_files("shares")
    else:
        save_plot(out / "outcomes", plot_outcomes, result)
        save_plot(out / "times", plot_times, result)
        written += picture_files("outcomes", "times")
    if isinstance(result, Runs):
        save_plot(out / "paths", plot_paths, with_paths(result, n_jobs, progress), 6.6)
        written += [*picture_files("paths"), *write_learning(out, result)]
    return written


def write_learning(out: Path, runs: Runs) -> list[str]:
    """The picture of r against time, if the bees learn. Return the names written."""
    if runs.model.learned is None:
        return []
    try:
        save_plot(out / "learning", plot_learning, runs, 7.2)
    except InputError as error:  # a run too long for a history
        warnings.warn(f"learning.png is left out, since {error}", stacklevel=2)
        return []
    return picture_files("learning")


def with_paths(runs: Runs, n_jobs: int = -1, progress: Callable[[float], object] | None = None) -> Runs:
    """The first of `runs` again, with their states saved up to the `horizon`."""
    times = np.linspace(0, horizon(runs), 301)
    count = min(len(runs), _PATH_RUNS, _PATH_NUMBERS // (len(times) * runs.model.n))
    return sample(runs.problem, count, runs.seed, n_jobs=n_jobs, save_at=times, progress=progress)
