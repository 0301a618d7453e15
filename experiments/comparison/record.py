"""A result as plain data, for JSON."""

from typing import Any

from experiments.comparison.prediction import prediction
from experiments.storage.files import versions
from meanfield.ode import path_of
from swarm import ExactSolution, Runs


def record(result: Runs | ExactSolution) -> dict[str, Any]:
    """All that it takes to repeat the result, then its summary and what the mean field predicts."""
    given = result.problem.parameters | {"names": result.model.names}
    if isinstance(result, Runs):
        given |= {"seed": result.seed}
    else:
        given |= {"seed": None, "states": result.states, "error": result.error}
    path = path_of(result.problem, [result.t_max if result.quorum is None else 0])
    decision = prediction(path) | ({"ode_share": path.x[-1].tolist()} if result.quorum is None else {})
    return given | result.summary().to_dict() | decision | {"versions": versions()}
