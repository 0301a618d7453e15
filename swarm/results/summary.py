"""The measures of a decision, each with its 95% interval or, if nothing was sampled, its error estimate."""

import html
import math
from dataclasses import dataclass
from typing import Any

from swarm.results.intervals import Estimate
from swarm.results.measures import ENDS, MEASURES, Measures


@dataclass(frozen=True, repr=False)
class Summary(Measures):
    """Each measure is an attribute, with its interval beside it: `p_best`, `p_best_low`, `p_best_high`.

    A measure that the runs leave undefined is NaN. `p_win` is an array, with each option's share.
    """

    runs: int | None  # None if nothing was sampled
    names: tuple[str, ...]
    estimates: dict[str, Estimate]
    by_option: dict[str, tuple[Estimate, ...]]

    def to_dict(self) -> dict[str, Any]:
        """Every measure and the ends of its interval, as plain numbers; lists if it has one per option."""
        columns = {name: list(map(list, zip(*each, strict=True))) for name, each in self.by_option.items()}
        every = [*self.estimates.items(), *columns.items()]
        flat = {name + end: each for name, three in every for end, each in zip(ENDS, three, strict=True)}
        return {"runs": self.runs, **flat}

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
    measures = [(name, *rounded(each), MEASURES[name]) for name, each in summary.estimates.items()]
    return measures + [
        (f"{measure}: {name}", *rounded(each), "")
        for measure, estimates in summary.by_option.items()
        for name, each in zip(summary.names, estimates, strict=True)
    ]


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
