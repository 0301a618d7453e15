"""The rates of the reactions, at one moment and as a table over time: what every engine and the ODE read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats, InputError
from swarm.schedules import Schedule

MAX_ENTRIES = 10**7


class Rates(NamedTuple):
    """γ, α and ρ by option, and β_ji = inhibition[j] · reach[j, i].

    `reach` is empty when inhibition depends on the sender only. It then stands for 1 off the diagonal and 0
    on it, and the engines cost O(N) and not O(N²).
    """

    discovery: Floats
    abandonment: Floats
    recruitment: Floats
    inhibition: Floats
    reach: Floats

    def constants(self, rate: str) -> Floats:
        """By option, or as a matrix [sender, receiver]."""
        if rate == "inhibition":
            reach = self.reach if self.reach.size else 1 - np.eye(len(self.inhibition))
            return self.inhibition[:, None] * reach
        return getattr(self, rate)

    @property
    def by_option(self) -> Floats:
        """A row (γ, α, ρ, inhibition) for each."""
        return np.array(self[:4]).T


class RateTable(NamedTuple):
    """Time cut into segments, in each of which every rate is a straight line.

    At a time dt after `edges[s]`, a rate is its row s plus dt times that of its slope. All arrays are
    C-ordered doubles, so every table has one type in Numba.
    """

    edges: Floats  # (segments + 1,), from 0 to t_max
    discovery: Floats
    abandonment: Floats
    recruitment: Floats
    recruitment_slope: Floats
    inhibition: Floats
    inhibition_slope: Floats
    reach: Floats

    @property
    def is_constant(self) -> bool:
        return len(self.edges) == 2 and not (self.recruitment_slope.any() or self.inhibition_slope.any())

    @property
    def by_option(self) -> Floats:
        return np.vstack(self[1:-1]).T

    def at(self, segment: int, elapsed: float = 0) -> Rates:
        """Round-off could undershoot at the foot of a falling piece."""
        recruitment = np.maximum(self.recruitment[segment] + elapsed * self.recruitment_slope[segment], 0)
        inhibition = np.maximum(self.inhibition[segment] + elapsed * self.inhibition_slope[segment], 0)
        return Rates(self.discovery[segment], self.abandonment, recruitment, inhibition, self.reach)

    def at_time(self, t: float) -> Rates:
        """At a jump, the new rates."""
        segment = int(np.searchsorted(self.edges[1:-1], t, side="right"))
        return self.at(segment, t - self.edges[segment])

    def slopes(self, segment: int) -> Rates | None:
        """None if no rate changes within the segment."""
        signals, level = (
            (self.recruitment_slope[segment], self.inhibition_slope[segment]),
            0 * self.abandonment,
        )
        return Rates(level, level, *signals, self.reach) if np.any(signals) else None

    def highest(self) -> Rates:
        """The most that each rate reaches, with a row per segment."""
        spans = np.diff(self.edges)[:, None]
        recruitment = self.recruitment + spans * np.maximum(self.recruitment_slope, 0)
        inhibition = self.inhibition + spans * np.maximum(self.inhibition_slope, 0)
        return Rates(self.discovery, self.abandonment, recruitment, inhibition, self.reach)


def rate_table(
    unit: Rates,
    ratios: Sequence[Schedule],
    qualities: Sequence[float | None],
    available_from: Floats,
    stops_follow_r: bool,
    t_max: float,
) -> RateTable:
    """From the rates at r = 1, and each option's r."""
    senders = [(id(schedule), quality) for schedule, quality in zip(ratios, qualities, strict=True)]
    distinct = dict(zip(senders, ratios, strict=True))  # so that no function is tabulated once per option
    lines = {sender: schedule.polyline(t_max, sender[1]) for sender, schedule in distinct.items()}

    corners = np.concatenate([[0], available_from, *(line.corners() for line in lines.values())])
    starts = np.unique(corners[corners < t_max])
    if len(starts) * len(ratios) > MAX_ENTRIES:
        raise InputError(
            f"r has {len(starts):,} corners for {len(ratios)} options, and their product can be at most "
            f"{MAX_ENTRIES:,}; use fewer points or a larger tolerance"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        evaluated = {sender: line.value_and_slope(starts) for sender, line in lines.items()}
    r, slope = (np.column_stack([evaluated[sender][part] for sender in senders]) for part in (0, 1))
    if not np.all(np.abs(slope) < 1e100):
        raise InputError("r changes by more than 1e100 per unit of time; write a jump as a step")

    return RateTable(
        edges=np.append(starts, t_max),
        discovery=unit.discovery * (starts[:, None] >= available_from),
        abandonment=unit.abandonment.copy(),
        recruitment=unit.recruitment * r,
        recruitment_slope=unit.recruitment * slope,
        inhibition=unit.inhibition * (r if stops_follow_r else np.ones_like(r)),
        inhibition_slope=unit.inhibition * (slope if stops_follow_r else np.zeros_like(r)),
        reach=unit.reach.copy(),
    )
