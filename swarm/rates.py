"""Rate tables: the one form of a model that every engine and the ODE read."""

from typing import NamedTuple

import numpy as np

from swarm.checks import Floats, InputError
from swarm.model import Model

MAX_ENTRIES = 10**7


class RateTable(NamedTuple):
    """Time cut into segments, in each of which every rate is a straight line.

    In segment s, at a time dt after `edges[s]`, for options i and j:

        γ_i  = discovery[s, i]
        α_i  = abandonment[i]
        ρ_i  = recruitment[s, i] + dt · recruitment_slope[s, i]
        β_ji = (inhibition[s, j] + dt · inhibition_slope[s, j]) · reach[j, i]

    `reach` is empty when inhibition depends on the sender only; it then stands for 1 off the diagonal
    and 0 on it. All arrays are C-ordered doubles, so every table has one type in Numba.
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
    def full_reach(self) -> Floats:
        """`reach` as a matrix [sender, receiver], whichever way it is stored."""
        return self.reach if self.reach.size else 1 - np.eye(len(self.abandonment))


def rate_table(model: Model, t_max: float) -> RateTable:
    """The model's rates from time 0 to `t_max`."""
    qualities = [None] * model.n if model.qualities is None else model.qualities.tolist()
    senders = [(id(schedule), quality) for schedule, quality in zip(model.r, qualities, strict=True)]
    distinct = dict(zip(senders, model.r, strict=True))  # so that no function is tabulated once per option
    lines = {sender: schedule._polyline(t_max, sender[1]) for sender, schedule in distinct.items()}

    corners = np.concatenate([[0], model.available_from, *(line.corners() for line in lines.values())])
    starts = np.unique(corners[corners < t_max])
    if len(starts) * model.n > MAX_ENTRIES:
        raise InputError(
            f"r has {len(starts):,} corners for {model.n} options, and their product can be at most "
            f"{MAX_ENTRIES:,}; use fewer points or a larger tolerance"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        evaluated = {sender: line.value_and_slope(starts) for sender, line in lines.items()}
    r, slope = (np.column_stack([evaluated[sender][part] for sender in senders]) for part in (0, 1))
    if not np.all(np.abs(slope) < 1e100):
        raise InputError("r changes by more than 1e100 per unit of time; write a jump as a step")

    by_sender = model._inhibition.ndim == 1
    strength = model._inhibition if by_sender else np.ones(model.n)
    follows_r = model._builder != "pais"
    return RateTable(
        edges=np.append(starts, t_max),
        discovery=model._discovery * (starts[:, None] >= model.available_from),
        abandonment=model._abandonment.copy(),
        recruitment=model._recruitment * r,
        recruitment_slope=model._recruitment * slope,
        inhibition=strength * (r if follows_r else np.ones_like(r)),
        inhibition_slope=strength * (slope if follows_r else np.zeros_like(r)),
        reach=np.empty((0, 0)) if by_sender else model._inhibition.copy(),
    )
