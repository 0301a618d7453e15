"""Plain sentences on whether the mean field describes a swarm.

A finding needs a difference that is large enough to matter, and that chance cannot explain: the whole of its
95% interval lies past the threshold.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

import meanfield
from experiments.comparison.attractors import NEAR, NOWHERE, last_moment
from experiments.comparison.measurements import Measurements
from experiments.comparison.text import INCOMPLETE, percent, quorum_text
from meanfield.steady.equilibrium import shares_text
from swarm import Runs
from swarm.results import intervals

SHARE = 0.05  # of the runs, or of the swarm
FACTOR = 1.25  # between two times, or two spreads
MISLEADING = (
    "deadlock_broken",
    "earlier",
    "split",
    "elsewhere",
    "other_winner",
    "undecided",
    "time",
    "mean",
    "scatter",
)
SCATTER = 0.2  # a distance from the mean field at which a run is no longer like it
_MOST = 0.75  # of the runs
_AT_REST = 0.01  # the most that the mean field would move in another t_max, at its last speed
_RIVAL = 0.2  # of the leader's share, below which an option is no party to a deadlock
_ROUND_OFF = 1e-7  # a distance or a gap that the solvers' errors could explain

Findings: TypeAlias = Iterator[tuple[str, str]]


def findings_of(comparison: Measurements) -> dict[str, str]:
    """The weightiest first."""
    found = dict(_other_model(comparison.runs))
    faults = dict([*_decisions(comparison), *_ends(comparison)]) or dict(_mean(comparison))
    found |= faults or dict(_agreement(comparison))
    if not faults.keys() & {"deadlock_broken", "split", "elsewhere"}:  # these say more than the band could
        found |= _band(comparison)
    if comparison._attractors is not None and not comparison._attractors.complete:
        found["incomplete"] = INCOMPLETE
    if comparison._attractors is not None and np.isinf(comparison._attractors.spread).any():
        found["critical"] = (
            "An attractor is barely stable, as at a bifurcation, so runs are counted at it however far they "
            "have wandered."
        )
    return found | comparison._omitted


def _other_model(runs: Runs) -> Findings:
    if extras := runs.problem.method.departures(runs.problem):
        yield (
            "different_model",
            f"The mean field is a different model here: these bees have {' and '.join(extras)}, which it "
            "leaves out. The gaps mix that with the effect of size, and need not close as the swarm grows.",
        )


def _many(hits: np.ndarray) -> bool:
    return intervals.share(int(hits.sum()), len(hits)).low > SHARE


def _elsewhere(comparison: Measurements) -> np.ndarray:
    """Which runs end at an attractor that is not the mean field's."""
    return (comparison.attractor != comparison.ode_attractor) & (comparison.attractor != NOWHERE)


def _rests(comparison: Measurements) -> bool:
    runs, path = comparison.runs, comparison.path
    if path.r is None:
        speed = meanfield.vector_field(path.model, at=last_moment(runs.t_max))(0, path.x[-1])
    else:  # a learned r that still moves may yet move the shares
        speed = np.diff(np.column_stack([path.x, path.r])[-2:], axis=0) / (path.t[-1] - path.t[-2])
    return bool(np.abs(speed).max() * runs.t_max < _AT_REST)


def _decisions(comparison: Measurements) -> Findings:
    runs, path = comparison.runs, comparison.path
    decided, by_then = runs.winner >= 0, f"by t = {runs.t_max:g}"
    if path.winner < 0:
        quorum, eligible = runs.quorum or 0, path.x[-1] * runs.problem.decides[-1]
        if _many(decided) and _rests(comparison) and eligible.max() < quorum:
            moved = _many(comparison.attractor != comparison.ode_attractor)
            stays = comparison.ode_attractor != NOWHERE and not moved
            cause = "The swarm" if runs.problem.method.departures(runs.problem) else "Noise"
            # With one option far ahead, it is only the quorum that is out of the mean field's reach.
            second, first = np.sort(np.append(path.x[-1], 0))[-2:]
            effect = "breaks a deadlock that the mean field keeps"
            if second < _RIVAL * first:
                effect = "makes a decision that the mean field falls short of"
            if first >= quorum:  # on an option that is not the target
                effect = "brings a change of mind that the mean field never makes"
            yield (
                "deadlock_broken",
                f"{cause} {effect}: it comes to rest with no {quorum_text(runs.target, runs.hold)}, but "
                f"{percent(decided.mean())} of runs reach one {by_then}"
                + (", if only for a while." if stays else "."),
            )
        elif _many(decided):
            yield (
                "earlier",
                f"The mean field has no winner {by_then}, but {percent(decided.mean())} of runs have one.",
            )
        return
    claim = f"The mean field picks {runs.model.names[path.winner]} at t = {path.time:.3g}"
    others = decided & (runs.winner != path.winner)
    if _many(others):
        yield "other_winner", f"{claim}, but {percent(others.mean())} of runs pick another option."
    if _many(~decided):
        yield "undecided", f"{claim}, but {percent(1 - decided.mean())} of runs are undecided {by_then}."
    median = runs.summary().estimates["time_median"]
    if median.low > FACTOR * path.time or median.high < path.time / FACTOR:
        took = "more than t_max" if math.isnan(median.value) else f"{median.value:.3g}"
        yield "time", f"The mean field takes {path.time:.3g} to decide, but the median run takes {took}."


def _ends(comparison: Measurements) -> Findings:
    places, ode = comparison.attractor, comparison.ode_attractor
    counts = np.bincount(places[places != NOWHERE], minlength=1)
    usual, away = int(counts.argmax()), _elsewhere(comparison)
    if _many((places != usual) & (places != NOWHERE)):
        visited = np.sort(counts[counts > 0])[::-1] / len(places)
        shares = ", ".join(map(percent, visited[:4])) + (", …" if len(visited) > 4 else "")
        gaps = np.linalg.norm(comparison.attractors[np.flatnonzero(counts)] - comparison.mean[-1], axis=1)
        effect = ", so their mean describes none of them" if gaps.min() > NEAR else ""
        if visited[0] > _MOST:
            effect = ": most end at one, and the rest pull the mean away from it"
        yield "split", f"The runs split between {len(visited)} attractors ({shares}){effect}."
    # A mean field that is still on its way may be heading for the same place.
    elif _many(away) and _rests(comparison):
        yield (
            "elsewhere",
            f"The mean field comes to rest at {shares_text(comparison.path.x[-1])}, but "
            f"{percent(away.mean())} of runs end at {'another' if ode != NOWHERE else 'an'} attractor.",
        )


def _mean(comparison: Measurements) -> Findings:
    # The largest of many gaps is large by chance, so it is held to twice the interval.
    gap = comparison.mean_gap
    when = comparison.t[np.abs(comparison.mean - comparison.path.x).max(axis=1).argmax()]
    if gap.value - 2 * (gap.high - gap.value) > SHARE:
        fault = "The mean of the runs does not follow the mean field"
        yield "mean", f"{fault}: at t = {when:.3g} it is off by {percent(gap.value)} of the swarm."
    elif (distance := comparison.distance).low > SCATTER:
        yield (
            "scatter",
            f"Single runs do not follow the mean field: they stray from it by {distance.value:.2g}.",
        )


def _agreement(comparison: Measurements) -> Findings:
    runs = comparison.runs
    same = runs.winner == comparison.path.winner
    outcome = f"reach no {quorum_text(runs.target, runs.hold)}{',' * bool(runs.hold)} either"
    outcome = outcome if comparison.path.winner < 0 else "pick the same option"
    evidence = "" if runs.quorum is None else f"{percent(same.mean())} of runs {outcome}, and "
    evidence += f"the mean of these runs stays within {comparison.mean_gap.value:.2g} of it"
    commonest = max(np.sum(~same & (runs.winner < 0)), np.sum(~same & (runs.winner >= 0)))
    odds = intervals.share(int(commonest), len(runs))
    astray = intervals.share(int(_elsewhere(comparison).sum()), len(runs))
    median, time = runs.summary().estimates["time_median"], comparison.path.time
    timely = math.isnan(time) or (time / FACTOR <= median.low and median.high <= FACTOR * time)
    settled = astray.high <= SHARE or not _rests(comparison)
    if odds.high > SHARE or comparison.mean_gap.high > SHARE or not (timely and settled):
        yield "unclear", f"These runs cannot tell if the mean field misleads: {evidence}. More runs may."
    else:
        yield "agrees", f"The mean field describes this swarm: {evidence}."


def _band(comparison: Measurements) -> Findings:
    distance, predicted = comparison.distance, comparison.noise_distance
    if distance.low > FACTOR * predicted + _ROUND_OFF or distance.high + _ROUND_OFF < predicted / FACTOR:
        away, why = _elsewhere(comparison).mean(), ""
        if distance.low > predicted and away and comparison.ode_attractor != NOWHERE:
            why = f", and {percent(away)} of them end at another attractor"
        elif comparison._is_approximate:
            why = ". The error of tau-leaping may be to blame: try a smaller tolerance"
        expected = "no bound" if math.isinf(predicted) else f"{predicted:.2g}"
        yield (
            "band",
            f"Do not rely on the linear-noise band: it predicts {expected} for the distance from the mean "
            f"field, but the runs stray by {distance.value:.2g}{why}.",
        )
