"""Whether runs have gone on long enough to forget their start."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from experiments.comparison.ensemble import Sampling
from experiments.comparison.text import percent
from swarm import Runs
from swarm.checks import Ints
from swarm.problem import Problem
from swarm.simulate import sample

PROBE_RUNS, MOST_PROBES = 1000, 8
FALSE_ALARMS = 0.01  # at most, over all the comparisons
_BLUNT = 0.25  # a check that would pass a gap this large says nothing


class Memory(NamedTuple):
    """Of the other runs that were tried, those whose final shares differ most clearly."""

    others: str
    gap: float  # the largest in the chance that an option has at most so many bees
    chance: float  # the largest that sampling explains

    @property
    def remains(self) -> bool:
        return self.gap > self.chance

    def __str__(self) -> str:
        if self.remains:
            return (
                "These runs have not forgotten their start, so this is not the stationary law. "
                f"{self.others} have other shares: a probability differs by {percent(self.gap)}, and chance "
                f"explains {percent(self.chance)}. Raise t_max. If that does not help, the swarm stays at "
                "one attractor for longer than it can be simulated, or for good."
            )
        if self.chance > _BLUNT:
            return "These runs are too few to tell whether they have forgotten their start; raise runs."
        return (
            "No trace of the start was found: runs that start all on one option, or stop at half of t_max, "
            f"have the same shares, to within about {self.chance:.0%} in any probability. That cannot rule "
            "out a state that is too slow to reach for any run to have come to it."
        )


def sample_with_memory(problem: Problem, sampling: Sampling) -> tuple[Runs, Memory]:
    """The `problem` has no quorum."""
    n, count = problem.model.n, min(sampling.runs, PROBE_RUNS)
    options = np.unique(np.linspace(0, n - 1, MOST_PROBES).round().astype(int)).tolist()
    whole = sampling.runs + count * len(options)
    runs = sample(problem, save_at=[problem.t_max / 2], **sampling.part(0, sampling.runs, whole)._asdict())
    assert runs.counts is not None
    others = {"The same runs at half of t_max": runs.counts[:, 0]}
    for option, done in zip(options, range(sampling.runs, whole, count), strict=True):
        start = (np.arange(n) == option) * (problem.bees - problem.zealots.sum())
        part = sampling.part(done, count, whole, runs=count, seed=runs.seed, first_run=done)
        probe = sample(dataclasses.replace(problem, initial=start), **part._asdict())
        others[f"Runs that start all on {problem.model.names[option]}"] = probe.final

    # Smirnov's bound for two samples, with the false alarms shared out among the comparisons.
    level = math.log(2 * n * len(others) / FALSE_ALARMS) / 2
    found = [
        Memory(name, _gap(runs.final, final), math.sqrt(level * (1 / len(runs) + 1 / len(final))))
        for name, final in others.items()
    ]
    clearest = max(found, key=lambda each: each.gap / each.chance)
    return runs, clearest if clearest.remains else max(found, key=lambda each: (each.chance, each.gap))


def _gap(first: Ints, second: Ints) -> float:
    gaps = []
    for one, other in zip(np.sort(first.T), np.sort(second.T), strict=True):
        below = (each.searchsorted(np.union1d(one, other), "right") / len(each) for each in (one, other))
        gaps.append(np.abs(np.subtract(*below)).max())
    return float(max(gaps))
