"""One committed bee's own rates as time passes: now, at most, and summed.

They are those of its option, scaled by its judgement (its estimate over the option's quality at time 0)
and by its own r, which it reads from a clock or has learned.
"""

import math
from typing import Any

from swarm.engines.agents import clocks, draws, learning
from swarm.engines.agents.behaviour import Behaviour
from swarm.jit.compiling import compiled, inlined


@inlined
def judgement(bee: Any, option: Any, site: Any, time: float) -> float:
    """The bee keeps its error while the quality moves."""
    return min(max(_unclipped(bee, site, time), option.least), option.most)


@inlined
def ratio_and_area(bee: Any, option: Any, behaviour: Behaviour, time: float) -> tuple[float, float]:
    """Its r, and the integral of that from some fixed time."""
    if not behaviour.clocked:
        return learning.ratio_and_area(behaviour.rule, bee.r, time - bee.reacted)
    reading = bee.speed * (time - bee.origin)
    r, area = clocks.ratio_and_area(behaviour.timetable, option.first_piece, option.stop_piece, reading)
    return r, area / bee.speed


@inlined
def signals(option: Any, site: Any, stops_follow: bool, strength: float, time: float) -> tuple[float, float]:
    """Its rates of recruitment and of its strongest signal to a rival, where r × judgement = `strength`."""
    beta = site.beta + site.beta_trend * (time - site.begins)
    return option.recruitment * strength, option.opposition * (strength if stops_follow else beta)


@inlined
def highest_ratio(bee: Any, option: Any, behaviour: Behaviour, now: float) -> tuple[float, float]:
    """A bound on its r, and the time until which that holds and is close."""
    if behaviour.clocked:
        table, reading = behaviour.timetable, bee.speed * (now - bee.origin)
        stretch = draws.last_at_most(table.stretch_starts, option.first_stretch, option.stop_stretch, reading)
        while bee.origin + table.stretch_ends[stretch] / bee.speed <= now:  # by round-off
            stretch += 1
        return table.ceilings[stretch], bee.origin + table.stretch_ends[stretch] / bee.speed
    rule = behaviour.rule
    if not rule.fade:
        return bee.r, math.inf
    r = learning.ratio_and_area(rule, bee.r, now - bee.reacted)[0]
    is_far_above = r > 2 * rule.start + behaviour.negligible
    return max(r, rule.start), now * (1 + 1e-15) + 1 / rule.fade if is_far_above else math.inf


@inlined
def judged_alike_for(bee: Any, site: Any, judged: float, now: float) -> float:
    """The time in which a moving quality changes this judgement by half, at the soonest."""
    return (abs(_unclipped(bee, site, now) - judged) + judged / 2) / abs(site.trend)


@inlined
def effort(bee: Any, option: Any, site: Any, behaviour: Behaviour, now: float) -> float:
    """The integral of its rate of recruitment from `bee.since`."""
    area = max(ratio_and_area(bee, option, behaviour, now)[1] - bee.area, 0.0)
    judged = judgement(bee, option, site, now)
    total = judged * area
    if site.trend:  # by parts
        change = judged - judgement(bee, option, site, bee.since)
        mean = _mean_area(bee, option, site, behaviour.timetable, behaviour.volumes, behaviour.rule, now)
        total -= change * min(max(mean - bee.area, 0.0), area)
    return option.recruitment * total


@inlined
def _unclipped(bee: Any, site: Any, time: float) -> float:
    return site.worth + site.trend * (time - site.begins) + bee.error


@compiled
def _mean_area(bee: Any, option: Any, site: Any, table: Any, volumes: Any, rule: Any, now: float) -> float:
    """Over the part of the time from `bee.since` in which its judgement was not clipped."""
    was = _unclipped(bee, site, bee.since)
    low, high = (option.least - was) / site.trend, (option.most - was) / site.trend
    first, last = bee.since + max(min(low, high), 0.0), min(bee.since + max(low, high), now)
    if first >= last:
        return 0.0
    gained = 0.0
    for time, sign in ((first, -1.0), (last, 1.0)):
        if len(volumes):
            reading = bee.speed * (time - bee.origin)
            volume = clocks.volume(table, volumes, option.first_piece, option.stop_piece, reading)
            gained += sign * volume / bee.speed / bee.speed
        else:
            gained += sign * learning.volume(rule, bee.r, time - bee.reacted)
    return gained / (last - first)
