"""A model's rates at one moment: what equilibria are equilibria of."""

from typing import NamedTuple

import numpy as np

from swarm import checks
from swarm.checks import Floats, InputError
from swarm.model import Model, checked_model
from swarm.rates import rate_table
from swarm.schedules import Constant

Kinds = list[list[int]]
"""The options, in groups whose members have the same rates and so can swap places."""


class Frozen(NamedTuple):
    """`rates` has a row (γ, α, ρ, b) per option, and β_ji = b_j · reach[j, i], as in a `RateTable`."""

    rates: Floats
    reach: Floats

    def kinds(self) -> Kinds:
        if self.reach.size:
            return [[i] for i in range(len(self.rates))]
        groups: dict[tuple[float, ...], list[int]] = {}
        for option, row in enumerate(self.rates.tolist()):
            groups.setdefault(tuple(row), []).append(option)
        return list(groups.values())

    def inhibition(self) -> Floats:
        """β as a matrix [sender, receiver]."""
        return self.rates[:, 3:] * (self.reach if self.reach.size else 1 - np.eye(len(self.rates)))

    def fastest(self) -> float:
        """The largest rate, against which round-off is judged."""
        return float(max(self.rates[:, :3].max(), self.inhibition().max())) or 1.0

    def linearised(self, x: Floats) -> tuple[Floats, Floats]:
        """dx/dt and its Jacobian, for a stack of states (states, options)."""
        discovery, abandonment, recruitment, _ = self.rates.T
        inhibition = self.inhibition()
        uncommitted = 1 - x.sum(axis=1, keepdims=True)
        growth = recruitment * uncommitted - abandonment - x @ inhibition
        jacobian = -(discovery + recruitment * x)[:, :, None] - x[:, :, None] * inhibition.T
        np.einsum("kii->ki", jacobian)[...] += growth
        return discovery * uncommitted + growth * x, jacobian


def freeze(model: Model, at: float | None) -> Frozen:
    """The rates that hold from time `at` on. Only a model with constant rates can do without it."""
    model = checked_model(model)
    if at is not None:
        at = checks.number("at", at, most=checks.MAX_TIME)
        table = rate_table(model, at * (1 + 1e-12) + 1e-12)
        now = np.searchsorted(table.edges, at, side="right") - 1
        elapsed = at - table.edges[now]
        recruitment = table.recruitment[now] + elapsed * table.recruitment_slope[now]
        inhibition = table.inhibition[now] + elapsed * table.inhibition_slope[now]
        columns = [table.discovery[now], table.abandonment, recruitment, inhibition]
        return Frozen(np.maximum(columns, 0).T, table.reach)

    r = np.array([each.value for each in model.r if type(each) is Constant])
    if len(r) < model.n or any(model.available_from.tolist()):
        culprit = "r" if len(r) < model.n else "available_from"
        raise InputError(
            f"at is needed, because {culprit} makes the rates change with time and only fixed rates have "
            "equilibria; give the time at which to freeze them, such as at=5 (or --at 5)"
        )
    # Building a rate table would take longer than finding the equilibria, which a map does 40,000 times.
    by_sender = model._inhibition.ndim == 1
    strength = model._inhibition if by_sender else np.ones(model.n)
    inhibition = strength if model._builder == "pais" else strength * r
    rates = np.array([model._discovery, model._abandonment, model._recruitment * r, inhibition]).T
    return Frozen(rates, np.empty((0, 0)) if by_sender else model._inhibition)
