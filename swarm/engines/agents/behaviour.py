"""What a single bee does, as tables: the model's rates at r = 1, its schedules, and the settings."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, InputError
from swarm.engines.agents.clocks import Timetable, joined, timetable_of, unwrapped
from swarm.engines.agents.draws import WIDEST_NORMAL
from swarm.engines.agents.settings import Settings
from swarm.model import Model
from swarm.schedules import Constant, Schedule

# An option, to a bee that judges it rightly. Its clock's speed goes as the estimate to the `power`.
# `inhibition` is the strongest that it sends, and the last four locate its schedule in the timetable.
_REALS = ("quality", "abandonment", "recruitment", "inhibition", "speed")
_WHOLES = ("power", "first_piece", "stop_piece", "first_stretch", "stop_stretch")
OPTION = np.dtype([(name, "f8") for name in _REALS] + [(name, "i8") for name in _WHOLES], align=True)


class Behaviour(NamedTuple):
    options: NDArray[Any]
    edges: Floats  # 0, the times at which options become available, and t_max
    discovery: Floats  # (segments, options + 1), cumulative from 0
    reach: Floats  # [sender, receiver], as a share of the sender's `inhibition`
    stops_itself: bool  # whether any option's signals stop its own bees
    stops_follow: bool  # whether stop signals follow r and the estimate, as recruitment does
    timetable: Timetable
    loudest: float  # no bee signals at a higher rate
    ficklest: float  # or abandons at one
    noise: float
    estimate_min: float
    estimate_max: float
    from_commitment: bool
    delay_spread: float
    pace_spread: float


def behaviour_of(model: Model, t_max: float, settings: Settings) -> Behaviour:
    rates = dataclasses.replace(model, r=(Constant(1.0),) * model.n).rate_table(t_max)
    stopping = rates.at(0).constants("inhibition")
    options = np.zeros(model.n, OPTION)
    options["quality"] = np.nan if model.qualities is None else model.qualities
    options["abandonment"], options["recruitment"] = rates.abandonment[0], rates.recruitment[0]
    options["inhibition"] = stopping.max(axis=1)

    # The extremes of an estimate, over the truth.
    least = most = np.ones(model.n)
    if settings.noise:
        quality, widest = options["quality"], WIDEST_NORMAL * settings.noise
        least, most = (
            np.clip(quality + error, settings.estimate_min, settings.estimate_max) / quality
            for error in (-widest, widest)
        )

    stops_follow = model.stops_follow_r
    signalling = np.maximum(options["recruitment"], options["inhibition"] * stops_follow)
    timetable = _fill_in_schedules(options, model, t_max, 1 + settings.pace_spread, most, signalling)
    highest = [timetable.ceilings[each["first_stretch"] : each["stop_stretch"]].max() for each in options]
    return Behaviour(
        options=options,
        edges=rates.edges,
        discovery=np.cumsum(np.pad(rates.discovery, [(0, 0), (1, 0)]), axis=1),
        reach=stopping / np.where(options["inhibition"] > 0, options["inhibition"], 1)[:, None],
        stops_itself=bool(stopping.diagonal().any()),
        stops_follow=stops_follow,
        timetable=timetable,
        loudest=float(
            np.maximum(signalling * most * highest, options["inhibition"] * (not stops_follow)).max()
        ),
        ficklest=float(np.max(options["abandonment"] / least)),
        noise=settings.noise,
        estimate_min=settings.estimate_min or 0.0,
        estimate_max=settings.estimate_max or 0.0,
        from_commitment=settings.clock == "commitment",
        delay_spread=settings.delay_spread,
        pace_spread=settings.pace_spread,
    )


def _fill_in_schedules(
    options: NDArray[Any], model: Model, t_max: float, fastest_pace: float, most: Floats, signalling: Floats
) -> Timetable:
    """Each schedule is laid out once, as far as the fastest clock that reads it can get by `t_max`."""
    readers: dict[int, tuple[Schedule, list[int]]] = {}
    for i, schedule in enumerate(model.r):
        quality = None if model.qualities is None else float(model.qualities[i])
        inner, options["speed"][i], options["power"][i] = unwrapped(schedule, quality)
        readers.setdefault(id(inner), (inner, []))[1].append(i)
    with np.errstate(over="ignore"):
        horizons = t_max * fastest_pace * options["speed"] * most ** options["power"]
    if not np.all((horizons > 0) & (horizons < 1e100)):
        raise InputError("r runs too fast or too slowly to follow; bring its reference nearer the qualities")

    # A new stretch costs about as much as a few rejected signals, so it must save that many in a commitment.
    spontaneous = np.maximum(options["abandonment"], 1 / t_max)
    negligible = 8 * spontaneous / np.maximum(signalling, 1e-100)
    parts, pieces, stretches = [], 0, 0
    for schedule, those in readers.values():
        horizon = float(horizons[those].max())
        parts.append(timetable_of(schedule.polyline(horizon, None), horizon, negligible[those].min()))
        options["first_piece"][those], options["first_stretch"][those] = pieces, stretches
        pieces, stretches = pieces + len(parts[-1].starts), stretches + len(parts[-1].ceilings)
        options["stop_piece"][those], options["stop_stretch"][those] = pieces, stretches
    return joined(parts)
