"""A model's rates at one moment: what equilibria are equilibria of."""

import numpy as np

from swarm import checks
from swarm.checks import InputError
from swarm.model import Model, checked_model
from swarm.rates import Rates
from swarm.schedules import Constant


def constant_rates(model: Model, at: float | None) -> Rates:
    """The rates that hold from time `at` on. Only a model whose rates never change can do without it."""
    model = checked_model(model)
    if at is not None:
        at = checks.number("at", at, most=checks.MAX_TIME)
        return model.rate_table(at * (1 + 1e-12) + 1e-12).at_time(at)

    r = np.array([each.value for each in model.r if type(each) is Constant])
    if len(r) < model.n or any(model.available_from.tolist()):
        culprit = "r" if len(r) < model.n else "available_from"
        raise InputError(
            f"at is needed, because {culprit} makes the rates change with time and only fixed rates have "
            "equilibria; give the time at which to freeze them, such as at=5 (or --at 5)"
        )
    # Building a rate table would take longer than finding the equilibria, which a map does 40,000 times.
    unit = model.at_unit_r
    inhibition = unit.inhibition * r if model.stops_follow_r else unit.inhibition
    return unit._replace(recruitment=unit.recruitment * r, inhibition=inhibition)


def fastest(rates: Rates) -> float:
    """The largest rate, against which round-off is judged."""
    return float(max(rates.by_option[:, :3].max(), rates.constants("inhibition").max())) or 1.0
