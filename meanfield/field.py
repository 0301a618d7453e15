"""The right-hand side of the mean-field ODE, within one segment of a rate table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm.checks import Floats, Ints
from swarm.rates import RateTable


@dataclass(frozen=True, eq=False)
class Field:
    """dx/dt for classes of options that move as one. x is the share of *one* member of each class."""

    start: float
    members: Floats  # the size of each class
    discovery: Floats
    abandonment: Floats
    recruitment: Floats
    recruitment_slope: Floats
    inhibition: Floats
    inhibition_slope: Floats
    reach: Floats  # from all members of a class [row] to one member of a class [column]
    changes: bool

    @classmethod
    def of(cls, table: RateTable, segment: int = 0, classes: list[list[int]] | None = None) -> "Field":
        """By default each option is a class of its own."""
        classes = classes or [[i] for i in range(len(table.abandonment))]
        first: Ints = np.array([options[0] for options in classes])
        reach = table.full_reach[:, first]
        slopes = table.recruitment_slope[segment, first], table.inhibition_slope[segment, first]
        return cls(
            start=float(table.edges[segment]),
            members=np.array([float(len(options)) for options in classes]),
            discovery=table.discovery[segment, first],
            abandonment=table.abandonment[first],
            recruitment=table.recruitment[segment, first],
            recruitment_slope=slopes[0],
            inhibition=table.inhibition[segment, first],
            inhibition_slope=slopes[1],
            reach=np.array([reach[options].sum(axis=0) for options in classes]),
            changes=bool(np.any(slopes)),
        )

    def signals(self, t: float) -> tuple[Floats, Floats]:
        """The strengths of recruitment and of stop signals sent, at time `t`."""
        if not self.changes:
            return self.recruitment, self.inhibition
        elapsed = t - self.start
        return (
            self.recruitment + elapsed * self.recruitment_slope,
            self.inhibition + elapsed * self.inhibition_slope,
        )

    def __call__(self, t: float, x: Floats) -> Floats:
        n, (constant, matrix, slope) = len(x), self._factors
        factors = constant + matrix.dot(x)
        if self.changes:
            factors += (t - self.start) * slope.dot(x)
        joining, uncommitted, leaving = factors[:n], factors[-1], factors[n:-1]
        return joining * uncommitted - leaving * x

    @cached_property
    def _factors(self) -> tuple[Floats, Floats, Floats]:
        """The rate of joining, that of leaving and the uncommitted share are all linear in x.

        Stacked, they take one product, and on arrays this small the number of NumPy calls is the cost.
        """
        constant = np.concatenate([self.discovery, self.abandonment, [1]])
        matrix = np.vstack([np.diag(self.recruitment), self.reach.T * self.inhibition, -self.members])
        slope = np.vstack(
            [np.diag(self.recruitment_slope), self.reach.T * self.inhibition_slope, 0 * self.members]
        )
        return constant, matrix, slope

    def jacobian(self, t: float, x: Floats) -> Floats:
        recruitment, inhibition = self.signals(t)
        growth = recruitment * (1 - self.members.dot(x)) - self.abandonment - (inhibition * x).dot(self.reach)
        crowding = np.outer(self.discovery + recruitment * x, self.members)
        return np.diag(growth) - crowding - x[:, None] * self.reach.T * inhibition


def moving_classes(table: RateTable, segment: int, x: Floats) -> list[list[int]]:
    """The options that can change during a segment, grouped with those that they stay equal to.

    Solving for one share per class keeps a tie exact. Solved apart, round-off would break it wherever the
    tie is unstable, and would likewise seed an option that nobody has found.
    """
    rates = (
        table.discovery,
        table.recruitment,
        table.recruitment_slope,
        table.inhibition,
        table.inhibition_slope,
    )
    traits = np.array([x, table.abandonment, *(rate[segment] for rate in rates)]).T.tolist()
    moving = np.flatnonzero((x > 0) | (table.discovery[segment] > 0)).tolist()
    classes = _grouped({i: tuple(traits[i]) for i in moving})
    while table.reach.size:
        # Members must also hear alike from every class. Sorting makes the sums blind to the order.
        heard = np.array([np.sort(table.reach[options], axis=0).sum(axis=0) for options in classes]).T
        finer = _grouped({i: (c, *heard[i].tolist()) for c, options in enumerate(classes) for i in options})
        if len(finer) == len(classes):
            break
        classes = finer
    return classes


def _grouped(traits: dict[int, tuple[float, ...]]) -> list[list[int]]:
    groups: dict[tuple[float, ...], list[int]] = {}
    for option, trait in traits.items():
        groups.setdefault(trait, []).append(option)
    return list(groups.values())
