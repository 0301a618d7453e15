"""Check the size of a problem, solve the master equation, and wrap up the result."""

import sys
from collections.abc import Callable

import numpy as np

from swarm.exact.limits import Budget
from swarm.exact.measures import Error, Probabilities
from swarm.exact.series import Series
from swarm.exact.solution import ExactSolution
from swarm.exact.states import count_states, lay_out, lumps
from swarm.problem import Problem
from swarm.results.measures import measured

_ROUNDING_PER_STEP = 2 * sys.float_info.epsilon


def solve(problem: Problem, progress: Callable[[float], object] | None = None) -> ExactSolution:
    model, bees, count, start = problem.model, problem.bees, problem.quorum_count, problem.initial
    table, groups = problem.rates, lumps(problem)
    spread = np.zeros((len(groups) + 1, model.n))  # the last column of a series holds the signals
    for row, group in zip(spread, groups, strict=False):
        row[group] = 1 / len(group)

    if start.max() >= count:
        series, undecided, error, states = Series(spread[:, start.argmax()], []), 0.0, Error(0, 0), 0.0
    else:
        size = count_states(groups, bees, count)
        budget = Budget(size, len(groups), table, bees, progress)
        from swarm.exact import uniformisation  # Numba is slow to load

        solved = uniformisation.solve(lay_out(groups, bees, count, start), table, budget.report)
        series, undecided, states = (
            Series(np.zeros(len(spread)), solved.windows),
            solved.undecided,
            size.states,
        )
        # The steps do not force the probabilities to sum to 1, so what is missing measures the rounding.
        missing = abs(1 - undecided - float(series.before[-1, :-1].sum()))
        error = Error(_ROUNDING_PER_STEP * solved.steps + 2 * missing, solved.dropped)
    if progress is not None:
        progress(1.0)

    measures = measured(Probabilities(problem, series, spread, undecided, error), model.n)
    return ExactSolution(float(sum(error)), int(states), problem, *measures, series, spread)
