"""The measures of a decision. Each is declared once, and serves samples and exact solutions alike."""

from collections.abc import Callable
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from swarm.checks import Floats
from swarm.results.intervals import Estimate

ENDS = ("", "_low", "_high")  # of the names of a measure and of its interval
Outcome: TypeAlias = Literal["best", "wrong", "undecided"] | int  # or the index of an option
# `time` and `value` belong to the decided runs, and the others to all. An option's index stands for its share
# of the swarm when a run ends, and `consensus` for the largest of those shares.
Quantity: TypeAlias = Literal["time", "restricted_time", "value", "signals", "consensus"] | int


class Evidence(Protocol):
    """What measures are made from: sampled runs, or an exact solution."""

    def share(self, outcome: Outcome, of_decided: bool = False) -> Estimate: ...
    def mean(self, quantity: Quantity) -> Estimate: ...
    def sd(self, quantity: Literal["time"] | int) -> Estimate: ...
    def quantile(self, percent: int) -> Estimate: ...


class _Attribute(property):
    """A measure or an end of its interval, as `help` shows it."""

    def __init__(self, meaning: str, estimate: Callable[..., Estimate], end: int, per_option: bool) -> None:
        super().__init__(self._of)
        self.__doc__ = meaning if end == 0 else f"the {Estimate._fields[end]} end of its interval"
        self.meaning, self.estimate, self.end, self.per_option = meaning, estimate, end, per_option

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name.removesuffix(ENDS[self.end])

    def _of(self, result: "Measures") -> Any:
        if self.per_option:
            return np.array([each[self.end] for each in result.by_option[self.name]])
        return result.estimates[self.name][self.end]


def _measure(meaning: str, estimate: Callable[[Evidence], Estimate]) -> tuple[float, float, float]:
    attributes: Any = tuple(_Attribute(meaning, estimate, end, False) for end in range(len(ENDS)))
    return attributes


def _per_option(meaning: str, estimate: Callable[[Evidence, int], Estimate]) -> tuple[Floats, Floats, Floats]:
    attributes: Any = tuple(_Attribute(meaning, estimate, end, True) for end in range(len(ENDS)))
    return attributes


class Measures:
    """Each measure is an attribute, with its interval beside it. What is undefined is NaN."""

    estimates: dict[str, Estimate]
    by_option: dict[str, tuple[Estimate, ...]]

    p_best, p_best_low, p_best_high = _measure(
        "share of all runs that chose a best option", lambda runs: runs.share("best")
    )
    p_wrong, p_wrong_low, p_wrong_high = _measure(
        "share that chose another option", lambda runs: runs.share("wrong")
    )
    p_undecided, p_undecided_low, p_undecided_high = _measure(
        "share with no decision by t_max", lambda runs: runs.share("undecided")
    )
    accuracy, accuracy_low, accuracy_high = _measure(
        "p_best among the decided runs", lambda runs: runs.share("best", of_decided=True)
    )
    time_mean, time_mean_low, time_mean_high = _measure(
        "mean time to quorum of the decided runs", lambda runs: runs.mean("time")
    )
    time_sd, time_sd_low, time_sd_high = _measure("its standard deviation", lambda runs: runs.sd("time"))
    time_restricted_mean, time_restricted_mean_low, time_restricted_mean_high = _measure(
        "mean of min(time, t_max) over all runs", lambda runs: runs.mean("restricted_time")
    )
    time_q10, time_q10_low, time_q10_high = _measure(
        "time by which 10% of all runs decided", lambda runs: runs.quantile(10)
    )
    time_median, time_median_low, time_median_high = _measure(
        "time by which half of all runs decided", lambda runs: runs.quantile(50)
    )
    time_q90, time_q90_low, time_q90_high = _measure(
        "time by which 90% of all runs decided", lambda runs: runs.quantile(90)
    )
    value, value_low, value_high = _measure(
        "mean quality chosen by the decided runs", lambda runs: runs.mean("value")
    )
    signals, signals_low, signals_high = _measure(
        "signalling effort per bee", lambda runs: runs.mean("signals")
    )
    consensus, consensus_low, consensus_high = _measure(
        "mean final share of the bees on the leading option", lambda runs: runs.mean("consensus")
    )
    p_win, p_win_low, p_win_high = _per_option(
        "share of all runs that chose this option", lambda runs, option: runs.share(option)
    )
    share, share_low, share_high = _per_option(
        "mean final share of the bees on this option", lambda runs, option: runs.mean(option)
    )
    share_sd, share_sd_low, share_sd_high = _per_option(
        "its standard deviation between runs", lambda runs, option: runs.sd(option)
    )


_DECLARED = [each for each in vars(Measures).values() if isinstance(each, _Attribute) and each.end == 0]
MEASURES = {each.name: each.meaning for each in _DECLARED if not each.per_option}
OPTION_MEASURES = {each.name: each.meaning for each in _DECLARED if each.per_option}


def measured(evidence: Evidence, options: int) -> tuple[dict[str, Estimate], dict[str, tuple[Estimate, ...]]]:
    """The `estimates` and `by_option` of a result."""
    return {each.name: each.estimate(evidence) for each in _DECLARED if not each.per_option}, {
        each.name: tuple(each.estimate(evidence, option) for option in range(options))
        for each in _DECLARED
        if each.per_option
    }
