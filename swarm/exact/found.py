"""What the solver has found so far."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from swarm.checks import Floats, Ints
from swarm.exact.finals import Finals
from swarm.exact.series import Error, Jump, Solved, Window
from swarm.problem import Problem

_BLUR_OF_ONE = 1e-6  # more than rounding can have taken from a probability near 1


class Found:
    def __init__(self, problem: Problem, groups: list[list[int]]) -> None:
        self.problem, self.finals = problem, Finals(groups, problem.bees)
        # From the columns of a window to the options. The last column holds the signals.
        self.spread = np.zeros((len(groups) + 1, problem.model.n))
        for row, group in zip(self.spread, groups, strict=False):
            row[group] = 1 / len(group)
        self.windows: list[Window] = []
        self.segments: list[int] = []  # of each window
        self.undecided, self.dropped, self.steps = 0.0, 0.0, 0
        self._absorbed = np.zeros(len(self.spread))
        self._roundings: list[tuple[float, float]] = []  # each window's, and the probability that it acts on

    def add(self, solved: Solved, segment: int) -> None:
        window, error = solved
        self.windows.append(window)
        self.segments.append(segment)
        self._roundings.append((error.relative, abs(self._left()) + _BLUR_OF_ONE))
        self._absorbed += window.whole
        self.dropped += error.absolute

    def sift(self, states: Iterable[tuple[Ints, Floats]], segment: int) -> Iterator[tuple[Ints, Floats]]:
        """Record the states that have a quorum which counts from this segment on, and pass on the rest."""
        problem, wins = self.problem, np.zeros(self.problem.model.n)
        for counts, p in states:
            eligible = counts * problem.decides[segment]
            won = eligible.max(axis=1) >= problem.quorum_count
            wins += np.bincount(eligible[won].argmax(axis=1), p[won], len(wins))
            self.finals.add(counts[won], p[won])
            if not won.all():
                yield counts[~won], p[~won]
        if wins.any():
            jump = Jump(float(problem.rates.edges[segment]), 0, 0, ((self.spread > 0) @ wins)[None])
            self.add(Solved(jump, Error(0, 0)), segment)

    def end(self, states: Iterable[tuple[Ints, Floats]]) -> None:
        """With these states undecided at t_max."""
        for counts, p in states:
            self.finals.add(counts, p)
            self.undecided += float(p.sum())

    def rarest_win(self) -> float:
        wins = self._absorbed[:-1]
        return float(wins.min(where=wins > 0, initial=math.inf))

    def doubt(self, total: float, most: float = 1) -> float:
        """The error in `total`: the sum over outcomes of their probability times something in [0, `most`].

        The steps do not force the probabilities to sum to 1, so what is missing measures the rounding too.
        """
        relative, at_stake = np.reshape(self._roundings, (-1, 2)).T
        missing = abs(self._left() - self.undecided)
        return (
            float(relative @ np.minimum(total, most * at_stake)) + 2 * missing * total + self.dropped * most
        )

    def _left(self) -> float:
        return 1 - float(self._absorbed[:-1].sum())
