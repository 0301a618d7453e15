"""The shares of the swarm at the end of a run, gathered from one set of states after another."""

import numpy as np

from swarm.checks import Floats, Ints


class Finals:
    """A lumped state stands for all its swaps, so options in one group are pooled."""

    def __init__(self, groups: list[list[int]], bees: int) -> None:
        self._groups, self._bees = groups, bees
        self._parts: list[tuple[float, Floats, Floats, float]] = []

    def add(self, counts: Ints, p: Floats) -> None:
        """States by option, with their zealots. Squares are about the mean, so a small spread is kept."""
        if (weight := float(p.sum())) > 0:
            shares = counts / self._bees
            mean = shares[0] + p @ (shares - shares[0]) / weight
            self._parts.append(
                (weight, mean, p @ (shares - mean) ** 2 / weight, p @ shares.max(axis=1) / weight)
            )

    def moments(self) -> tuple[Floats, Floats, float]:
        """Each option's mean share and its variance, and the mean of the largest share."""
        weights, means, variances, largest = map(np.array, zip(*self._parts, strict=True))
        weights = weights / weights.sum()
        mean = self._pooled(weights @ means)
        return mean, self._pooled(weights @ (variances + (means - mean) ** 2)), float(weights @ largest)

    def _pooled(self, values: Floats) -> Floats:
        for group in self._groups:
            values[group] = values[group].mean()
        return values
