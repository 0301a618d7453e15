"""The agent engine: every bee has its own state, estimate, clock and neighbours.

`settings` checks what the user asks for, `behaviour`, `clocks` and `contacts` turn it into tables, `bees`
changes one bee at a time, and `loop` decides which.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm.engines.agents.settings import Settings
from swarm.engines.job import Engine, Job, Sampler
from swarm.problem import Problem
from swarm.results.history import History
from swarm.results.runs import Runs


@dataclass(frozen=True)
class Agents(Settings, Sampler):
    name = "agents"
    follows_bees = True

    def engine(self, problem: Problem, job: Job) -> Engine:
        from swarm.engines.agents import running

        return running.engine(self, problem, job)

    def replay(self, runs: Runs, run: int) -> History:
        from swarm.engines.agents import running

        return running.replay(self, runs, run)

    def effort(self, problem: Problem) -> float:
        self.engine(problem, Job.of(problem, seed=0))  # what its tables or its network refuse, comes now
        return 20 * super().effort(problem)

    def departures(self, problem: Problem) -> list[str]:
        table = problem.rates
        signals_change = table.recruitment_slope.any() or table.inhibition_slope.any()
        signals_change |= np.ptp([table.recruitment, table.inhibition], axis=1).any()
        # A clock that is fast or late can read a part of the schedule after t_max, or before time 0.
        reads_further = self.pace_spread or self.delay_spread
        in_use = {
            "noisy estimates of quality": self.noise,
            "a network of contacts": self.network is not None,
            "clocks of their own": (self.clock == "commitment" and signals_change)
            or (reads_further and any(each.kind != "constant" for each in problem.model.r)),
        }
        return [name for name, used in in_use.items() if used]

    def tables(self, problem: Problem) -> dict[str, Any]:
        if not (self.pace_spread or self.noise):
            return super().tables(problem)
        from swarm.engines.agents.behaviour import behaviour_of

        # Some bees read the schedule beyond t_max.
        return super().tables(problem) | {
            "timetable": behaviour_of(problem.model, problem.t_max, self).timetable
        }
