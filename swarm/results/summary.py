"""The measures of a decision, each with its 95% interval or, if nothing was sampled, its error estimate."""

import functools
import html
import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

from swarm.problem import Problem
from swarm.results.intervals import Estimate
from swarm.results.measures import ENDS, MEASURES, OPTION_MEASURES, Measures
from swarm.results.undecided import advice_on
from swarm.text import aligned, wrapped

_NEED_NO_QUORUM = ("signals", "consensus", "share", "share_sd")
_NEED_QUALITIES = ("p_best", "p_wrong", "accuracy", "value")
_LOPSIDED = 4  # times as far to the upper end of an interval as to the lower
_IN_SHORT = {  # meanings that leave a row on one line
    "p_best": "chose a best option",
    "p_wrong": "chose another option",
    "p_undecided": "no decision by t_max",
    "accuracy": "p_best among decided runs",
    "time_mean": "to quorum, in decided runs",
    "time_restricted_mean": "with undecided as t_max",
    "time_q10": "10% had decided by then",
    "time_median": "half had decided by then",
    "time_q90": "90% had decided by then",
    "value": "mean quality chosen",
    "consensus": "the leader's final share",
    "p_win": "chose this option",
    "share": "final share of the bees",
    "share_sd": "its s.d. between runs",
}


@dataclass(frozen=True, repr=False)
class Summary(Measures):
    """Each measure is an attribute, with its interval beside it: `p_best`, `p_best_low`, `p_best_high`.

    A measure that the runs leave undefined is NaN. `p_win`, `share` and `share_sd` are arrays, by option.
    """

    runs: int | None  # None if nothing was sampled
    names: tuple[str, ...]
    estimates: dict[str, Estimate]
    by_option: dict[str, tuple[Estimate, ...]]
    has_quorum: bool = True
    _advice: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Every measure and the ends of its interval, as plain numbers; lists if it has one per option."""
        columns = [list(each) for options in self.by_option.values() for each in zip(*options, strict=True)]
        figures = [*itertools.chain(*self.estimates.values()), *columns]
        return {
            "runs": self.runs,
            **dict(zip(_with_ends(*self.estimates, *self.by_option), figures, strict=True)),
        }

    def __repr__(self) -> str:
        table = [(*row[:3], row[3] and _IN_SHORT.get(row[0].partition(":")[0], row[3])) for row in rows(self)]
        header = ("measure", "value", interval_title(self), "")
        return "\n\n".join([aligned([header, *table]), *map(wrapped, notes(self))])

    def _repr_html_(self) -> str:
        cells = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in rows(self))
        head = f"<tr><th>measure</th><th>value</th><th>{interval_title(self)}</th><th></th></tr>"
        below = "".join(f"<p>{html.escape(note)}</p>" for note in notes(self))
        return f"<table>{head}{''.join(f'<tr>{row}</tr>' for row in cells)}</table>{below}"


def with_advice(summary: Summary, problem: Problem) -> Summary:
    """Its `notes` then say what to try if many runs are undecided."""
    return replace(summary, _advice=advice_on(problem, summary.p_undecided, summary.consensus))


@functools.cache
def _with_ends(*measures: str) -> list[str]:
    return [measure + end for measure in measures for end in ENDS]


def interval_title(summary: Summary) -> str:
    return "error estimate" if summary.runs is None else "95% interval"


def rows(summary: Summary) -> list[tuple[str, str, str, str]]:
    """A summary as text: the name, value, interval and meaning of each measure that the problem has."""
    table = [
        (name, *rounded(each), MEASURES[name])
        for name, each in summary.estimates.items()
        if _applies(summary, name)
    ]
    return table + [
        (f"{measure}: {name}", *rounded(each), "" if option else OPTION_MEASURES[measure])
        for measure, estimates in summary.by_option.items()
        for option, (name, each) in enumerate(zip(summary.names, estimates, strict=True))
        if _applies(summary, measure)
    ]


def notes(summary: Summary) -> list[str]:
    """Lines to go under the `rows`."""
    if not summary.has_quorum:
        return ["With no quorum nothing is decided, so the measures of a decision are left out."]
    found = []
    if math.isnan(summary.p_best):
        found.append(f"With no qualities no option is best, so {', '.join(_NEED_QUALITIES)} are left out.")
    value, low, high = summary.estimates["time_restricted_mean"]
    if summary.runs and high - value > _LOPSIDED * (value - low):
        found.append("Upper ends allow for a rare run that lasts to t_max; more runs or a lower t_max help.")
    return found + [summary._advice] * bool(summary._advice)


def _applies(summary: Summary, measure: str) -> bool:
    if not summary.has_quorum:
        return measure in _NEED_NO_QUORUM
    return measure not in _NEED_QUALITIES or not math.isnan(summary.p_best)


def rounded(estimate: Estimate) -> tuple[str, str]:
    """The value and its interval, to the digit after the first that is in doubt."""
    value, low, high = estimate
    if math.isnan(value):
        return "undefined", ""
    if math.isnan(high) and not math.isnan(low):  # a quantile that might lie among the undecided runs
        return f"{value:.3g}", f"{low:.3g} to beyond t_max"
    if not high > low:
        return f"{value:.6g}", ""
    # An upper end that allows for a long tail should not cost the value its digits.
    doubt = min(high - low, 8 * (value - low)) if 0 <= low < value else high - low
    decimals = max(0, 1 - math.floor(math.log10(doubt)))
    if decimals > 7:
        return f"{value:.6g}", f"± {(high - low) / 2:.0e}"
    return f"{value:.{decimals}f}", f"{low:.{decimals}f} to {high:.{decimals}f}"
