"""Engines for a finite swarm: each takes a `Job` and fills `Outcomes` (see `job.py`)."""

import importlib
import inspect
from collections.abc import Callable
from typing import Any

from swarm import checks
from swarm.checks import InputError, shown
from swarm.engines.job import Job, Prepared
from swarm.model import Model

# Each is a module of this package with a function `prepare`. It is imported on first use: Numba is slow
# to load, and the mean field has no need of it.
METHODS = ("gillespie", "tau_leap", "agents")


def prepare(method: str, model: Model, job: Job, settings: dict[str, Any]) -> Prepared:
    """The engine of `method`. A setting that it cannot honour is refused, never ignored."""
    if isinstance(method, str) and method == "exact":
        raise InputError("method exact has no runs to simulate; call swarm.solve_exact in place of simulate")
    checks.choice("method", method, METHODS)
    for name, value in settings.items():
        if name in settings_of(method):
            continue
        owners = {setting: other for other in METHODS for setting in settings_of(other)}
        if name not in owners:
            known = [*owners, "bees", "runs", "t_max", "quorum", "seed", "n_jobs", "save_at", "initial"]
            raise InputError(f"simulate has no parameter {shown(name)}{checks.suggestion(name, known)}")
        if value is not None:
            raise InputError(
                f"method {method} cannot honour {name} = {shown(value)}; "
                f"use method {owners[name]}, or leave {name} out"
            )
    return _preparer(method)(
        model, job, **{name: each for name, each in settings.items() if each is not None}
    )


def settings_of(method: str) -> list[str]:
    """The names of the settings that only this method takes."""
    parameters = inspect.signature(_preparer(method)).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]


def _preparer(method: str) -> Callable[..., Prepared]:
    return importlib.import_module(f"{__name__}.{method}").prepare
