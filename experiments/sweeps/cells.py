"""A cell: one checked set of parameters, and the identity under which its results are stored."""

import functools
import hashlib
import json
from typing import Any, NamedTuple

import numpy as np

from experiments.inputs.build import split
from swarm import Model, checks, engines
from swarm.checks import InputError
from swarm.engines.gillespie import cost
from swarm.engines.job import Job
from swarm.exact.limits import Budget
from swarm.exact.states import count_states, equal_options
from swarm.networks import Family, Network
from swarm.schedules import as_text
from swarm.simulate import checked_seed

EXACT = "exact"
DEFAULTS: dict[str, Any] = {"bees": 200, "t_max": 20, "quorum": 0.75, "initial": None, "method": "gillespie"}
COMMON = (*DEFAULTS, "seed")  # the arguments of `simulate` that are not a method's own

# Rough seconds for a bee and a unit of time. They only set the size of the first tasks, and weigh progress.
_SECONDS = {"gillespie": 1e-8, "tau_leap": 1e-8, "agents": 2e-7}
_MOST_LEAPING_BEES = 10_000  # beyond which leaps cost no more


class Cell(NamedTuple):
    id: str
    given: dict[str, Any]  # plain data for `description.split`
    method: str
    options: int
    effort: float  # a guess at the seconds for one run, or for the exact solution


def checked_cell(given: dict[str, Any]) -> tuple[Cell, dict[str, Any]]:
    """The cell, and its parameters with the defaults filled in. Whatever a run would refuse is refused."""
    model, rest = split(given)
    common = DEFAULTS | {key: rest.pop(key) for key in COMMON if key in rest}
    bees, t_max = checks.bees(common["bees"]), checks.t_max(common["t_max"])
    quorum, method = checks.quorum(common["quorum"]), checked_method(common["method"])
    count = checks.quorum_count(quorum, bees)
    initial = checks.initial_counts(common["initial"], model.n, bees, count)
    seed = checked_seed(common.get("seed", 0))
    job = Job.of(model, bees, t_max, count, initial, None, seed)

    parameters = model.parameters | {"bees": bees, "t_max": t_max, "quorum": quorum, "method": method}
    if initial.any():
        parameters["initial"] = initial.tolist()
    if method == EXACT:
        parameters["r"] = _plain_r(model, job, {})
        return Cell(_identity(parameters), given, method, model.n, _exact_effort(job)), parameters

    parameters["seed"] = seed
    settings, chosen = _settings(method, model, job, rest)
    parameters["r"] = _plain_r(model, job, settings)
    simulated = min(bees, _MOST_LEAPING_BEES) if method == "tau_leap" else bees
    effort = 1e-7 + _SECONDS[method] * simulated * t_max * float(job.rates.discovery.max(initial=1)) / 5
    if method == "gillespie":
        cost.warn_if_slow(job, 1, 1)  # now, since a worker's warnings only come back with its results
        # Strong signals mostly end a run early, so the bound counts only where it is far above the guess.
        effort = max(effort, cost.seconds(job, cost.most_events(job), 1, 1) / 400)
    return Cell(_identity(parameters | chosen), given, method, model.n, effort), parameters | settings


@functools.cache
def settings_of(method: str) -> frozenset[str]:
    return frozenset(() if method == EXACT else engines.settings_of(method))


def checked_method(method: Any) -> str:
    return checks.choice("method", method, [*engines.METHODS, EXACT])


def _exact_effort(job: Job) -> float:
    if job.initial.max() >= job.quorum:
        return 1e-3
    groups = equal_options(job.rates, job.initial)
    size = count_states(groups, job.bees, job.quorum)
    Budget(size, len(groups), job.rates, job.bees, None)  # refuses what is too large
    return 1e-8 * (size.states + 100) * job.bees * float(job.rates.edges[-1])


def _settings(
    method: str, model: Model, job: Job, given: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The method's settings, and those among them that differ from their defaults.

    Only the latter are part of a cell's identity, which so outlives the arrival of new settings.
    """
    settings = engines.prepare(method, model, job, given).settings
    defaults = engines.prepare(method, model, job, {}).settings if given else settings
    differ = (key for key in settings if _canonical(settings[key]) != _canonical(defaults.get(key)))
    return settings, {key: settings[key] for key in differ}


def _plain_r(model: Model, job: Job, settings: dict[str, Any]) -> Any:
    """A number, or text. A Python function has no text, so it is known by the rates that it gives."""
    text = as_text(r := model.parameters["r"])
    if "tabulated(" not in text:
        return r if checks.is_number(r) else text
    rates = job.rates._asdict()
    if settings.get("pace_spread") or settings.get("noise"):  # some bees read the function beyond t_max
        from swarm.engines.agents.behaviour import behaviour_of
        from swarm.engines.agents.settings import Settings

        rates["timetable"] = behaviour_of(model, job.rates.edges[-1], Settings(**settings)).timetable
    return f"{text} #{_identity(rates)[1:13]}"


def _identity(parameters: dict[str, Any]) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return "c" + hashlib.sha256(_canonical(parameters).encode()).hexdigest()[:20]


def _canonical(data: Any) -> str:
    return json.dumps(data, sort_keys=True, default=_content)


def _content(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Family):
        return value.table()
    if isinstance(value, Network):  # by its links, whatever the file is called
        return {"bees": len(value), "links": hashlib.sha256(value.links.astype("<i8").tobytes()).hexdigest()}
    raise InputError(f"a sweep cannot store {checks.shown(value)}; give plain numbers, lists or text")
