"""`solve_exact`: check the problem and its size, solve the master equation, and wrap up the result."""

import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from swarm import checks
from swarm.exact.limits import Budget
from swarm.exact.measures import Error, measure
from swarm.exact.series import Series
from swarm.exact.solution import ExactSolution
from swarm.exact.states import count_states, equal_options, lay_out
from swarm.model import Model, checked_model
from swarm.rates import rate_table

_ROUNDING_PER_STEP = 2 * sys.float_info.epsilon


def solve_exact(
    model: Model,
    bees: int = 200,
    t_max: float = 20,
    quorum: float | None = 0.75,
    initial: ArrayLike | None = None,
    *,
    progress: Callable[[float], object] | None = None,
) -> ExactSolution:
    """Who wins and when, as probabilities: what `simulate` would give with infinitely many runs.

    The arguments are those of `simulate`. The cost grows about as `bees` to the power of one more than the
    number of options, and a problem that is too large raises `InputError`.
    """
    model = checked_model(model)
    bees, t_max, quorum = checks.bees(bees), checks.t_max(t_max), checks.quorum(quorum)
    count = checks.quorum_count(quorum, bees)
    start = checks.initial_counts(initial, model.n, bees, count)
    table = rate_table(model, t_max)
    groups = equal_options(table, start)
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

    summary = measure(model, table, series, spread, undecided, error)
    return ExactSolution(
        float(sum(error)), int(states), model, bees, t_max, quorum, start, summary, series, spread
    )
