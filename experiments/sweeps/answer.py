"""What a sweep found, in a few sentences."""

import pandas as pd

from experiments.sweeps.table import brief, has_quorum, options_of
from swarm.results.intervals import Estimate
from swarm.results.measures import ENDS
from swarm.results.summary import rounded
from swarm.results.undecided import MANY

_CONSENSUS = "The leading option's final share (consensus)"
_TIME = "The time to decide (time_restricted_mean, which counts an undecided run as t_max)"


def answer(summary: pd.DataFrame, axes: list[str]) -> list[str]:
    cells = summary.drop_duplicates(["cell", "runs"])
    deciding, others = cells[has_quorum(cells)], cells[~has_quorum(cells)]
    sentences = []
    if len(judged := deciding[deciding["p_best"].notna()]):
        sentences.append(_span("The share of runs that chose a best option (p_best)", judged, axes, "p_best"))
    elif len(deciding):
        name = max(options_of(summary), key=lambda name: deciding[f"p_win {name}"].sum())
        winning = deciding[deciding[f"p_win {name}"].notna()]
        sentences.append(_span(f"The share of runs that chose {name}", winning, axes, "p_win", f" {name}"))
    if len(deciding):
        sentences.append(_span(_TIME, deciding, axes, "time_restricted_mean", lowest_first=True))
    if len(others):
        sentences.append(_span(_CONSENSUS, others, axes, "consensus"))
    if stuck := int((deciding["p_undecided"] >= MANY).sum()):
        where = f"In {stuck:,} of {len(deciding):,} cells, at" if len(deciding) > 1 else "At"
        r = "Another r" if "target" in cells else "A higher r"  # strong signals can lock in a rival
        sentences.append(
            f"{where} least {MANY:.0%} of runs are undecided at t_max. {r}, a longer t_max or a lower "
            "quorum may help."
        )
    return sentences


def _span(
    subject: str,
    cells: pd.DataFrame,
    axes: list[str],
    name: str,
    option: str = "",
    lowest_first: bool = False,
) -> str:
    """The two extremes, and how many cells cannot be told from the first."""
    value, low, high = (cells[name + end + option] for end in ENDS)

    def figure(row: int) -> str:
        text, interval = rounded(Estimate(value[row], low[row], high[row]))
        return f"{text} ({interval})" if interval else text

    def place(row: int) -> str:
        stated = ((key, cells.at[row, key]) for key in axes if pd.notna(cells.at[row, key]))
        text = ", ".join(f"{key} = {brief(key, each)}" for key, each in stated)
        return text or ", ".join(f"{key} = none" for key in axes)

    if value.isna().all():
        return f"{subject} is undefined."
    ends = [("highest", value.idxmax()), ("lowest", value.idxmin())]
    (word, first), (other, last) = reversed(ends) if lowest_first else ends
    if value[first] == value[last]:
        return f"{subject} is {figure(first)}{' in every cell' * (len(cells) > 1)}."
    alike = int(((low <= high[first]) & (high >= low[first])).sum()) - 1
    if alike == len(cells) - 1:
        return (
            f"{subject} shows no clear difference between the cells: it runs from {figure(value.idxmin())} "
            f"to {figure(value.idxmax())}."
        )
    doubt = f" The interval of the {word} overlaps that of {alike:,} other cell{'s' * (alike > 1)}."
    return (
        f"{subject} is {word}, {figure(first)}, at {place(first)}. It is {other}, {figure(last)}, at "
        f"{place(last)}.{doubt * (alike > 0)}"
    )
