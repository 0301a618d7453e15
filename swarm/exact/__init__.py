"""The master equation, solved without sampling. Start reading at `solver.py`."""

from dataclasses import dataclass

from swarm.exact.limits import Budget
from swarm.exact.states import count_states, lumps
from swarm.problem import Method, Problem


@dataclass(frozen=True)
class Exact(Method):
    name = "exact"
    is_sampled = False

    def checked(self, problem: Problem) -> "Exact":
        problem.refuse_wider_law()
        return self

    def effort(self, problem: Problem) -> float:
        if problem.initial.max() >= problem.quorum_count:
            return 1e-3
        groups = lumps(problem)
        size = count_states(groups, problem.bees, problem.quorum_count)
        Budget(size, len(groups), problem.rates, problem.bees, None)  # refuses what is too large
        return 1e-8 * (size.states + 100) * problem.bees * problem.t_max
