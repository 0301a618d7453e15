"""A result as plain data, for JSON."""

from typing import Any

from experiments.comparison.prediction import prediction
from experiments.storage.files import versions
from meanfield.ode import path_of
from swarm import ExactSolution, Runs


def record(result: Runs | ExactSolution) -> dict[str, Any]:
    """All that it takes to repeat the result, then its summary and the mean field's decision."""
    given = result.problem.parameters | {"names": result.model.names}
    if isinstance(result, Runs):
        given |= {"seed": result.seed}
    else:
        given |= {"seed": None, "states": result.states, "error": result.error}
    decision = prediction(path_of(result.problem, [0]))
    return given | result.summary().to_dict() | decision | {"versions": versions()}
