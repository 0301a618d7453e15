"""The methods by name, and `pose`: the one place where a problem is checked."""

import dataclasses
from typing import Any

from swarm import checks
from swarm.checks import InputError, shown
from swarm.engines.agents import Agents
from swarm.engines.gillespie import Gillespie
from swarm.engines.tau_leap import TauLeap
from swarm.exact import Exact
from swarm.model import Model, checked_model
from swarm.networks import bees_of
from swarm.problem import BEES, QUORUM, T_MAX, Method, Problem, Unstated

METHODS: dict[str, type[Method]] = {each.name: each for each in (Gillespie, TauLeap, Agents, Exact)}
DEFAULT_METHOD = Gillespie.name


def method_named(name: Any) -> type[Method]:
    return METHODS[checks.choice("method", name, METHODS)]


def owner_of(setting: str) -> type[Method] | None:
    return next((method for method in METHODS.values() if setting in method.setting_names()), None)


def pose(
    model: Model,
    bees: Any = BEES,
    t_max: Any = T_MAX,
    quorum: Any = QUORUM,
    initial: Any = None,
    method: Any = DEFAULT_METHOD,
    **settings: Any,
) -> Problem:
    """A setting of None is left at its default. One that the method cannot honour is refused."""
    model, kind = checked_model(model), method_named(method)
    if isinstance(bees, Unstated):
        bees = bees_of(settings.get("network")) or bees
    bees, t_max, quorum = checks.bees(bees), checks.t_max(t_max), checks.quorum(quorum)
    initial = checks.initial_counts(initial, model.n, bees, checks.quorum_count(quorum, bees))
    for name, value in settings.items():
        if (owner := owner_of(name)) is None:
            known = [each for other in METHODS.values() for each in other.setting_names()]
            known += ["bees", "runs", "t_max", "quorum", "seed", "n_jobs", "save_at", "initial"]
            raise InputError(f"simulate has no parameter {shown(name)}{checks.suggestion(name, known)}")
        if value is not None and name not in kind.setting_names():
            raise InputError(
                f"method {kind.name} cannot honour {name} = {shown(value)}; "
                f"use method {owner.name}, or leave {name} out"
            )
    given = kind(**{name: value for name, value in settings.items() if value is not None})
    unchecked = Problem(model, bees, t_max, quorum, initial, given)
    problem = dataclasses.replace(unchecked, method=given.checked(unchecked))
    problem.rates  # noqa: B018 (a schedule that cannot be followed is refused now)
    return problem
