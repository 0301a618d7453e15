"""A simulation at a glance: its record beside the mean field's prediction, and its paths."""

from typing import Any

import numpy as np

import meanfield
import swarm
from experiments.storage.files import versions
from swarm import ExactSolution, Runs
from swarm.rates import rate_table

_PATH_RUNS = 1000
_PATH_NUMBERS = 20_000_000


def mean_field_of(runs: Runs | ExactSolution, save_at: Any = None) -> meanfield.Path:
    """The ODE's solution of the problem that `runs` sampled or solved."""
    return meanfield.solve(runs.model, runs.t_max, runs.quorum, save_at, runs.initial / runs.bees)


def departures(runs: Runs) -> list[str]:
    """What the simulated bees do that the mean field knows nothing of."""
    given = runs.settings
    table = rate_table(runs.model, runs.t_max)
    signals_change = bool(table.recruitment_slope.any() or table.inhibition_slope.any()) or any(
        np.ptp(rate, axis=0).any() for rate in (table.recruitment, table.inhibition)
    )
    # A clock that is fast or late can read a part of the schedule after t_max, or before time 0.
    reads_further = given.get("pace_spread") or given.get("delay_spread")
    in_use = {
        "noisy estimates of quality": given.get("noise"),
        "a network of contacts": given.get("network") is not None,
        "zealots": any(given.get("zealots", [])),
        "clocks of their own": (given.get("clock") == "commitment" and signals_change)
        or (reads_further and any(each.kind != "constant" for each in runs.model.r)),
    }
    return [name for name, used in in_use.items() if used]


def prediction(path: meanfield.Path) -> dict[str, Any]:
    """The mean field's decision, as tables and files give it."""
    winner = path.model.names[path.winner] if path.winner >= 0 else "undecided"
    return {"ode_winner": winner, "ode_time": path.time}


def record(runs: Runs | ExactSolution) -> dict[str, Any]:
    """All that it takes to repeat the result, then its summary and the mean field's decision."""
    problem = {name: getattr(runs, name) for name in ("bees", "t_max", "quorum", "initial")}
    if isinstance(runs, Runs):
        method = {"seed": runs.seed, "method": runs.method} | runs.settings
    else:
        method = {"seed": None, "method": "exact", "states": runs.states, "error": runs.error}
    given = runs.model.parameters | {"names": runs.model.names} | problem | method
    return given | runs.summary().to_dict() | prediction(mean_field_of(runs, [0])) | {"versions": versions()}


def horizon(runs: Runs | ExactSolution) -> float:
    """A time by which nearly all that happens has happened."""
    if isinstance(runs, ExactSolution):
        return runs._horizon()
    late = np.quantile(np.fmin(runs.time, runs.t_max), 0.99)
    return float(min(1.15 * late, runs.t_max)) or runs.t_max


def with_paths(runs: Runs, simulation: dict[str, Any]) -> Runs:
    """The first of `runs` again, with their states saved up to the `horizon`.

    `simulation` holds the arguments that made them.
    """
    times = np.linspace(0, horizon(runs), 301)
    count = min(len(runs), _PATH_RUNS, _PATH_NUMBERS // (len(times) * runs.model.n))
    again: dict[str, Any] = {"runs": count, "seed": runs.seed, "save_at": times}
    return swarm.simulate(runs.model, **simulation | again)
