"""A sweep's report.html: the pictures, and the main columns of the summary."""

import itertools
from typing import Any

import pandas as pd

from experiments.comparison.prediction import prediction_text
from experiments.plots.layout import layout_of
from experiments.plots.style import picture_files
from experiments.plots.sweeps import KINDS, STEMS, pictures
from experiments.reports.pages import write_page
from experiments.sweeps.results import Sweep
from experiments.sweeps.table import brief, listed
from swarm.methods import method_named
from swarm.results.intervals import Estimate
from swarm.results.measures import ENDS, MEASURES
from swarm.results.summary import rounded

MOST_ROWS = 500
_TABULATED = ("p_best", "p_undecided", "time_mean", "time_restricted_mean", "signals")


def write_report(results: Sweep) -> None:
    for name in picture_files(*map("-".join, itertools.product(STEMS, KINDS))):  # of an earlier layout
        (results.folder / "figures" / name).unlink(missing_ok=True)
    summary, keys = results.summary, list(dict.fromkeys([*results.axes, "runs"]))
    parameters = summary.columns[1 : summary.columns.get_loc("runs") + 1]
    write_page(
        results.folder,
        "sweep.html",
        pictures(summary, layout_of(summary, results.axes)),
        manifest=results.manifest,
        cells=len(summary),
        runs=summary.groupby("cell")["runs"].max().sum(),
        follows_bees=any(method_named(name).follows_bees for name in summary["method"].unique()),
        parameters=[(key, listed(summary[key])) for key in parameters],
        header=[*keys, *_TABULATED, "mean field"],
        rows=[_row(cell, keys) for cell in summary.head(MOST_ROWS).to_dict("records")],
        measures=[(name, MEASURES[name]) for name in _TABULATED],
    )


def _row(cell: dict[str, Any], keys: list[str]) -> list[str]:
    measures = (rounded(Estimate(*(cell[name + end] for end in ENDS))) for name in _TABULATED)
    return [
        *("" if pd.isna(cell[key]) else brief(key, cell[key]) for key in keys),
        *(f"{value}\n({interval})" if interval else value for value, interval in measures),
        prediction_text(cell["ode_winner"], cell["ode_time"]),
    ]
