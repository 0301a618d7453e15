"""What a sweep's figures are of: each measure over the cells, with its words and the mean field's value."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.comparison.text import quorum_text
from experiments.plots.grids import Measure
from experiments.plots.lettering import option_labels
from experiments.plots.predictions import ode_best, ode_shares
from experiments.plots.titles import entitle
from experiments.sweeps.table import has_quorum, options_of
from swarm.methods import method_named
from swarm.results.measures import ENDS, MEASURES

MOST_OPTIONS = 4  # whose shares are drawn, where no option is best or there is no quorum
_IN_WORDS = {
    "p_best": "share of runs that\nchose the best",
    "p_undecided": "share of runs\nleft undecided",
    "time_restricted_mean": "mean time to decide\n(or to the time limit)",
    "signals": "signalling effort per bee",
    "ode_time": "mean field's time to decide",
    "consensus": "final share of bees on\nthe leading option",
    "p_win": "share of runs that chose\n{}",
    "share": "final share of bees on\n{}",
    "share_sd": "s.d. of the final share on\n{}",
}


class Picture(NamedTuple):
    name: str
    figure: Figure
    caption: str


class Subject(NamedTuple):
    stem: str
    column: str
    meaning: str
    measure: Measure
    summary: pd.DataFrame

    @property
    def is_share(self) -> bool:
        return self.column.startswith(("p_", "share ", "consensus"))

    @property
    def log_ratio(self) -> float | None:
        """The highest value over the lowest, if that calls for a log scale."""
        low, high = np.nanmin(self.measure.value), np.nanmax(self.measure.value)
        return high / low if not self.is_share and 0 < 30 * low < high else None

    @property
    def label(self) -> str:
        measure, _, option = self.column.partition(" ")
        return _IN_WORDS[measure].format(*option_labels([option], lines=1))

    def picture(self, kind: str, figure: Figure, note: str) -> Picture:
        how = ", with 95% intervals" if kind == "lines" else ""
        heading = self.meaning.replace("min(time, t_max)", "the time to decide, or t_max if sooner,") + how
        if how and any(method_named(name).follows_bees for name in self.summary["method"].unique()):
            heading += ". The mean field is that of identical, well-mixed bees."
        entitle(figure, heading[0].upper() + heading[1:], _fixed(self.summary))
        return Picture(f"{self.stem}-{kind}", figure, f"{self.column}: {self.meaning}{how}. {note}".strip())


def _fixed(summary: pd.DataFrame) -> dict[str, Any]:
    """The parameters that all cells share."""
    columns = summary.columns[1 : summary.columns.get_loc("runs") + 1]
    values = {name: summary[name].drop_duplicates() for name in columns if "." not in name}
    return {name: each.item() for name, each in values.items() if len(each) == 1 and each.notna().all()}


def subjects_of(summary: pd.DataFrame, measures: tuple[str, ...]) -> Iterator[Subject]:
    decides, names = has_quorum(summary).to_numpy(bool), options_of(summary)[:MOST_OPTIONS]
    unknown = (summary["ode_winner"] == "unknown").to_numpy() & decides

    def subject(stem: str, measure: str, option: str, meaning: str, ode: Any, cells: Any) -> Subject:
        columns = (summary[f"{measure}{end}{option}"] for end in ENDS)
        ode = np.where(unknown, np.nan, np.asarray(ode, float))
        arrays = (np.where(cells, np.asarray(each, float), np.nan) for each in (*columns, ode))
        return Subject(stem, measure + option, meaning, Measure._make(arrays), summary)

    if not decides.all():
        shares = ode_shares(summary)
        yield subject("consensus", "consensus", "", MEASURES["consensus"], shares.max(axis=1), ~decides)
        for i, name in enumerate(names, 1):
            meaning = f"mean final share of the bees on {name}"
            yield subject(f"share_{i}", "share", f" {name}", meaning, shares.get(name, np.nan), ~decides)
            meaning = f"standard deviation between runs of the final share on {name}"
            yield subject(f"share_sd_{i}", "share_sd", f" {name}", meaning, np.nan, ~decides)
    if summary["p_best"][decides].isna().any():
        for i, name in enumerate(names, 1):
            meaning, ode = f"share of all runs that chose {name}", summary["ode_winner"] == name
            yield subject(f"p_win_{i}", "p_win", f" {name}", meaning, ode, decides)
    predictions = {
        "p_best": ode_best(summary) if decides.any() else np.nan,
        "p_undecided": summary["ode_winner"] == "undecided",
        "time_restricted_mean": np.fmin(summary["ode_time"], summary["t_max"]),
        "signals": np.nan,
    }
    for name in measures:
        yield subject(name, name, "", MEASURES[name], predictions[name], decides | (name == "signals"))


def ode_time(summary: pd.DataFrame) -> Iterator[Subject]:
    if summary["ode_time"].notna().any():
        measure = Measure._make([summary["ode_time"].to_numpy(float)] * 4)
        yield Subject("ode_time", "ode_time", "the mean field's time to quorum", measure, summary)


def goal_of(summary: pd.DataFrame) -> str:
    """What counts as a decision, if that is not simply the first quorum."""
    goals = summary[has_quorum(summary)].reindex(columns=["target", "hold"]).astype(object).drop_duplicates()
    pairs = goals.where(goals.notna(), None).itertuples(index=False)
    texts = [*dict.fromkeys(quorum_text(target, hold or 0) for target, hold in pairs)]
    if len(texts) > 1:
        return "A decision is a quorum that meets the cell's target and hold."
    return "" if texts in ([], ["quorum"]) else f"A decision is a {texts[0]}."
