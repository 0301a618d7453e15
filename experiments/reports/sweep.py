"""A sweep's report.html: the answer, the pictures, the main columns of the summary, and the spec."""

import itertools
from typing import Any

import pandas as pd

from experiments.comparison.prediction import prediction_text
from experiments.plots.layout import layout_of
from experiments.plots.predictions import ode_shares
from experiments.plots.style import picture_files
from experiments.plots.subjects import MOST_OPTIONS
from experiments.plots.sweeps import KINDS, STEMS, pictures
from experiments.reports.pages import write_page
from experiments.reports.specs import as_toml
from experiments.sweeps.answer import answer
from experiments.sweeps.plan import LISTED_CASES, Plan
from experiments.sweeps.results import Sweep
from experiments.sweeps.table import brief, has_quorum, listed, options_of
from meanfield.steady.equilibrium import shares_text
from swarm.methods import method_named
from swarm.results.intervals import Estimate
from swarm.results.measures import ENDS, MEASURES, OPTION_MEASURES
from swarm.results.summary import rounded

MOST_ROWS = 500
_OF_DECISIONS = ("p_best", "p_undecided", "time_mean", "time_restricted_mean")
_OF_OPTIONS = ("share", "share_sd")


def write_report(results: Sweep, plan: Plan | None = None) -> None:
    for name in picture_files(*map("-".join, itertools.product(STEMS, KINDS))):  # of an earlier layout
        (results.folder / "figures" / name).unlink(missing_ok=True)
    summary, keys = results.summary, list(dict.fromkeys([*results.axes, "runs"]))
    parameters = summary.columns[1 : summary.columns.get_loc("runs") + 1]
    measures, shown = _measures(summary), summary.head(MOST_ROWS)
    write_page(
        results.folder,
        "sweep.html",
        pictures(summary, layout_of(summary, results.axes)),
        manifest=results.manifest,
        answer=answer(summary, results.axes),
        spec=plan and as_toml(_spec(plan, results.manifest["title"])),
        cells=len(summary),
        runs=summary.groupby("cell")["runs"].max().sum(),
        follows_bees=any(method_named(name).follows_bees for name in summary["method"].unique()),
        parameters=[(key, listed(summary[key])) for key in parameters],
        header=[*keys, *(name + option for name, option in measures), "mean field"],
        rows=[
            [*_row(cell, keys, measures, decides), _prediction(cell, decides, shares)]
            for cell, decides, (_, shares) in zip(
                shown.to_dict("records"), has_quorum(shown), ode_shares(shown).iterrows(), strict=True
            )
        ],
        measures=[(name, (MEASURES | OPTION_MEASURES)[name]) for name in dict(measures)],
    )


def _spec(plan: Plan, title: str) -> dict[str, Any]:
    """With the seed that was drawn, and the cases."""
    if plan.cases and len(plan.cases) > LISTED_CASES:
        return {"title": title, "cases": "summary.csv"}
    spec = {"title": title, **plan.spec.data}
    if spec.get("seed") is None and "seed" in plan.table and plan.table["seed"].eq(plan.seed).any():
        spec["seed"] = plan.seed
    return spec | ({"cases": [case.values for case in plan.cases]} if plan.cases else {})


def _measures(summary: pd.DataFrame) -> list[tuple[str, str]]:
    """Each with the end of its column's name, which names an option or is empty."""
    decides = has_quorum(summary)
    measures = [(name, "") for name in _OF_DECISIONS if decides.any()]
    if not decides.all():
        options = options_of(summary)[:MOST_OPTIONS]
        measures += [("consensus", ""), *((name, f" {option}") for option in options for name in _OF_OPTIONS)]
    return [*measures, ("signals", "")]


def _row(cell: dict[str, Any], keys: list[str], measures: list[tuple[str, str]], decides: bool) -> list[str]:
    texts = ["" if pd.isna(cell[key]) else brief(key, cell[key]) for key in keys]
    for name, option in measures:
        value, interval = rounded(Estimate(*(cell[name + end + option] for end in ENDS)))
        applies = decides or name not in _OF_DECISIONS
        texts.append((f"{value}\n({interval})" if interval else value) * applies)
    return texts


def _prediction(cell: dict[str, Any], decides: bool, shares: pd.Series) -> str:
    if decides:
        return prediction_text(cell["ode_winner"], cell["ode_time"])
    return shares_text(shares.dropna().to_numpy()) if shares.notna().any() else ""
