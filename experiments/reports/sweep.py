"""A sweep's report.html: the pictures, and the main columns of the summary."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.plots.layout import layout_of
from experiments.plots.sweeps import KINDS, STEMS, pictures
from experiments.reports import pages
from experiments.reports.pages import element
from experiments.sweeps.plan import brief, listed
from experiments.sweeps.results import Sweep
from swarm.results.intervals import Estimate
from swarm.results.summary import ENDS, MEASURES, rounded

MOST_ROWS = 500
_TABULATED = ("p_best", "p_undecided", "time_mean", "time_restricted_mean", "signals")
_AGENTS = (
    "The mean field is that of identical, well-mixed bees: it leaves out any noise, private clocks, network "
    "or zealots that the agents have."
)


def write_report(results: Sweep) -> None:
    for stem, kind, suffix in itertools.product(STEMS, KINDS, ("png", "pdf")):  # of an earlier layout
        (results.folder / "figures" / f"{stem}-{kind}.{suffix}").unlink(missing_ok=True)
    manifest = results.manifest
    pages.write_report(results.folder, manifest["title"], _blocks(results), manifest["versions"])


def _blocks(results: Sweep) -> Iterator[str]:
    summary = results.summary
    distinct_runs = summary.groupby("cell")["runs"].max().sum()
    yield element("p", f"{len(summary):,} cell{'s' * (len(summary) > 1)}, {distinct_runs:,} runs")
    if (summary["method"] == "agents").any():
        yield element("p", _AGENTS)
    yield pages.gallery(results.folder, pictures(summary, layout_of(summary, results.axes)))

    parameters = summary.columns[1 : summary.columns.get_loc("runs") + 1]
    yield element("h2", "Parameters")
    yield pages.table(["parameter", "values"], ([key, listed(summary[key])] for key in parameters))

    cut = f"The first {MOST_ROWS} cells. " * (len(summary) > MOST_ROWS)
    yield element("h2", "Cells")
    yield element("p", f"{cut}In brackets: 95% intervals. summary.csv has every measure of every cell.")
    yield pages.scrolling(_cells(summary.head(MOST_ROWS), results.axes))

    yield element("h2", "Measures")
    yield pages.table(["measure", "meaning"], ([name, MEASURES[name]] for name in _TABULATED))


def _cells(summary: pd.DataFrame, axes: list[str]) -> str:
    keys = list(dict.fromkeys([*axes, "runs"]))

    def cells(row: dict[str, Any]) -> list[str]:
        measures = (rounded(Estimate(*(row[name + end] for end in ENDS))) for name in _TABULATED)
        when = "" if math.isnan(row["ode_time"]) else f" at {row['ode_time']:.3g}"
        return [
            *("" if pd.isna(row[key]) else brief(key, row[key]) for key in keys),
            *(f"{value}\n({interval})" if interval else value for value, interval in measures),
            row["ode_winner"] + when,
        ]

    return pages.table([*keys, *_TABULATED, "mean field"], map(cells, summary.to_dict("records")))
