"""From parameters as plain data, whether typed or read from a file, to a checked problem."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from experiments.inputs.parameters import MODEL, in_group
from experiments.inputs.parse import MAX_NESTING, read_data
from swarm import Model, checks
from swarm.checks import InputError, shown
from swarm.methods import pose
from swarm.problem import Problem
from swarm.schedules import KINDS

BEST_OF_N = {"n": 3, "v": 5, "kappa": 0.9}
_RATES = ("discovery", "abandonment", "recruitment", "inhibition")
_MODEL_KEYS = frozenset(in_group(MODEL))


def problem_from(given: Mapping[str, Any]) -> Problem:
    """`runs` and `seed` say how to sample a problem, and are passed over."""
    rest = {name: value for name, value in given.items() if name not in {*_MODEL_KEYS, "runs", "seed"}}
    return pose(model_from(given), **rest)


def model_from(given: Mapping[str, Any]) -> Model:
    """The parameterisation follows from the keys: general rates, `beta`, `qualities`, or else best-of-N."""
    keys = {name: value for name, value in given.items() if name in _MODEL_KEYS}
    if "r" in keys:
        keys["r"] = schedule_from(keys["r"])

    if rates := [name for name in _RATES if name in keys]:
        _refuse(keys, [*BEST_OF_N, "k", "beta"], rates[0])
        if missing := [name for name in _RATES if name not in keys]:
            raise InputError(f"general rates need all of {', '.join(_RATES)}; add {' and '.join(missing)}")
        return Model.from_rates(**keys)
    if "qualities" in keys:
        _refuse(keys, list(BEST_OF_N), "qualities")
        return Model.pais(**keys) if "beta" in keys else Model.from_qualities(**keys)
    problem = {name: keys.pop(name, default) for name, default in BEST_OF_N.items()}
    if "beta" in keys:
        keys["qualities"] = Model.best_of_n(**problem).qualities
        return Model.pais(**keys)
    return Model.best_of_n(**problem, **keys)


def schedule_from(data: Any, depth: int = 0) -> Any:
    """What `Model` takes as r, from text, a table with a `kind`, or a list of either. All else passes."""
    if depth > MAX_NESTING:
        raise InputError(f"r can be nested at most {MAX_NESTING} deep")
    if isinstance(data, str):
        return schedule_from(read_data("r", data), depth + 1)
    if isinstance(data, list | tuple):
        return [schedule_from(each, depth + 1) for each in data]
    if not isinstance(data, Mapping):
        return data

    settings = dict(data)
    kind = checks.choice("the kind of r", settings.pop("kind", None), KINDS)
    wanted = [field.name for field in dataclasses.fields(KINDS[kind])]
    for key in settings:
        if key not in wanted:
            raise InputError(
                f"r: {kind} takes {', '.join(wanted)}, got {shown(key)}{checks.suggestion(key, wanted)}"
            )
    if missing := [key for key in wanted if key not in settings]:
        raise InputError(f"r: {kind} needs {', '.join(wanted)}; add {' and '.join(missing)}")
    if "schedule" in settings:
        settings["schedule"] = schedule_from(settings["schedule"], depth + 1)
    return KINDS[kind](**settings)


def _refuse(keys: Mapping[str, Any], clashing: list[str], chosen: str) -> None:
    for name in clashing:
        if name in keys:
            raise InputError(
                f"{name} = {shown(keys[name])} and {chosen} both describe the model; leave one out"
            )
