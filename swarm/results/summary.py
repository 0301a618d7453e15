"""The measures of a decision, each with its 95% interval or, if nothing was sampled, its error estimate."""

import html
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm.checks import Floats, Ints
from swarm.model import Model
from swarm.results import intervals
from swarm.results.intervals import Estimate

MEASURES = {
    "p_best": "share of all runs that chose a best option",
    "p_wrong": "share that chose another option",
    "p_undecided": "share with no decision by t_max",
    "accuracy": "p_best among the decided runs",
    "time_mean": "mean time to quorum of the decided runs",
    "time_sd": "its standard deviation",
    "time_restricted_mean": "mean of min(time, t_max) over all runs",
    "time_q10": "time by which 10% of all runs decided",
    "time_median": "time by which half of all runs decided",
    "time_q90": "time by which 90% of all runs decided",
    "value": "mean quality chosen by the decided runs",
    "signals": "signalling effort per bee",
}
ENDS = ("", "_low", "_high")  # of the names of a measure and of its interval
QUANTILES = {"time_q10": 10, "time_median": 50, "time_q90": 90}


@dataclass(frozen=True, repr=False)
class Summary:
    """Each measure is an attribute, with its interval beside it: `p_best`, `p_best_low`, `p_best_high`.

    A measure that the runs leave undefined is NaN. `p_win` is an array, with each option's share.
    """

    runs: int | None  # None if nothing was sampled
    names: tuple[str, ...]
    _measures: dict[str, Estimate]
    _wins: tuple[Estimate, ...]

    def __getattr__(self, name: str) -> Any:
        measure, _, end = name.rpartition("_")
        measure, end = (measure, end) if end in ("low", "high") else (name, "value")
        if measure == "p_win":
            return np.array([getattr(each, end) for each in self._wins])
        if measure in MEASURES:
            return getattr(self._measures[measure], end)
        raise AttributeError(f"a summary has no {name!r}; its measures are {', '.join(MEASURES)} and p_win")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.to_dict()]

    def to_dict(self) -> dict[str, Any]:
        """Every measure and the ends of its interval, as plain numbers; lists for `p_win`."""
        flat: dict[str, Any] = {"runs": self.runs}
        columns = [list(column) for column in zip(*self._wins, strict=True)]
        for name, (value, low, high) in [*self._measures.items(), ("p_win", columns)]:
            flat |= {name: value, f"{name}_low": low, f"{name}_high": high}
        return flat

    def __repr__(self) -> str:
        table = [("measure", "value", interval_title(self)), *(row[:3] for row in rows(self))]
        left, middle = (max(len(row[column]) for row in table) for column in (0, 1))
        return "\n".join(f"{name:<{left}}  {value:>{middle}}  {span}".rstrip() for name, value, span in table)

    def _repr_html_(self) -> str:
        cells = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in rows(self))
        head = f"<tr><th>measure</th><th>value</th><th>{interval_title(self)}</th><th></th></tr>"
        return f"<table>{head}{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"


def interval_title(summary: Summary) -> str:
    return "error estimate" if summary.runs is None else "95% interval"


def rows(summary: Summary) -> list[tuple[str, str, str, str]]:
    """A summary as text: each measure's name, value, interval and meaning."""
    measures = [(name, *rounded(each), MEASURES[name]) for name, each in summary._measures.items()]
    wins = zip(summary.names, summary._wins, strict=True)
    return measures + [(f"p_win: {name}", *rounded(each), "") for name, each in wins]


def rounded(estimate: Estimate) -> tuple[str, str]:
    """The value and its interval, to the digit after the first that is in doubt."""
    value, low, high = estimate
    if math.isnan(value):
        return "undefined", ""
    if math.isnan(high) and not math.isnan(low):  # a quantile that might lie among the undecided runs
        return f"{value:.3g}", f"{low:.3g} to beyond t_max"
    if not high > low:
        return f"{value:.6g}", ""
    decimals = max(0, 1 - math.floor(math.log10(high - low)))
    if decimals > 7:
        return f"{value:.6g}", f"± {(high - low) / 2:.0e}"
    return f"{value:.{decimals}f}", f"{low:.{decimals}f} to {high:.{decimals}f}"


def summarise(model: Model, t_max: float, winner: Ints, time: Floats, signals: Floats) -> Summary:
    """The summary of runs given as columns."""
    runs = len(winner)
    undecided, *wins = np.bincount(winner + 1, minlength=model.n + 1).tolist()
    decided = runs - undecided
    times = np.sort(time)[:decided]  # NaN sorts last

    measures = dict.fromkeys(MEASURES, Estimate())
    measures["p_undecided"] = intervals.share(undecided, runs)
    if model.qualities is not None:
        best = int(np.dot(wins, model.qualities == model.qualities.max()))
        measures["p_best"] = intervals.share(best, runs)
        measures["p_wrong"] = intervals.share(decided - best, runs)
        measures["accuracy"] = intervals.share(best, decided)
        measures["value"] = _value(model.qualities, wins)
    measures["time_mean"] = intervals.mean(times)
    measures["time_sd"] = intervals.standard_deviation(times)
    if decided:
        restricted = intervals.mean(np.fmin(time, t_max))
        measures["time_restricted_mean"] = restricted._replace(high=min(restricted.high, t_max))
    else:  # a sample with no spread still cannot rule out a few early decisions
        measures["time_restricted_mean"] = Estimate(*(t_max * each for each in measures["p_undecided"]))
    for name, percent in QUANTILES.items():
        measures[name] = intervals.quantile(times, runs, percent)
    measures["signals"] = intervals.mean(signals)
    return Summary(runs, model.names, measures, tuple(intervals.share(each, runs) for each in wins))


def _value(qualities: Floats, wins: list[int]) -> Estimate:
    """Wilson's interval on the way from the lowest quality to the highest.

    Student's would have no width when all runs agree. With more than two qualities this errs wide.
    """
    lowest, span = float(qualities.min()), float(np.ptp(qualities))
    climbed = float(np.dot(wins, (qualities - lowest) / span)) if span else 0.0
    return Estimate(*(lowest + span * each for each in intervals.share(climbed, sum(wins))))
