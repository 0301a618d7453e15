"""One swarm size against the mean field: the numbers from which the findings follow."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import meanfield
from experiments.comparison.attractors import NOWHERE, Attractors
from experiments.comparison.ensemble import Ensemble, time_average
from meanfield.noise import Noise
from swarm.checks import Floats, Ints
from swarm.results import intervals
from swarm.results.intervals import Estimate, Moments

_PAST = 1e-6  # more than the error in the share at which the mean field crosses the quorum


@dataclass(frozen=True, eq=False, repr=False)
class Measurements(Ensemble):
    path: meanfield.Path  # the mean field, at the times `t`
    noise: Noise | None  # the linear noise at those times; None if it is out of reach
    _attractors: Attractors | None  # None if they could not be found
    _omitted: dict[str, str]  # why a part is None

    @property
    def t(self) -> Floats:
        return self.path.t

    @property
    def attractors(self) -> Floats:
        """The mean field's stable states (attractors, options), for the rates that hold at the end."""
        return np.empty((0, self.runs.model.n)) if self._attractors is None else self._attractors.x

    @cached_property
    def attractor(self) -> Ints:
        """For each run, the row of `attractors` at which it ends; -1 if it is near none."""
        return self._place(self.end, self.runs.bees)

    @cached_property
    def ode_attractor(self) -> int:
        """The same for the mean field."""
        return int(self._place(self.path.x[-1:], None)[0])

    @cached_property
    def distance(self) -> Estimate:
        """The root mean square of `distances`, with a 95% interval that expects none beyond the furthest."""
        squares = self.distances**2
        return Estimate(*map(math.sqrt, intervals.mean(Moments.of(squares), float(squares.max()))))

    @property
    def noise_sd(self) -> Floats:
        """What linear noise predicts for `sd`."""
        return np.full_like(self.sd, np.nan) if self.noise is None else self.noise.sd(self.runs.bees)

    @property
    def noise_distance(self) -> float:
        """What linear noise predicts for `distance`."""
        return math.sqrt(time_average(self.t, np.square(self.noise_sd).sum(axis=1)))

    @property
    def noise_time_sd(self) -> float:
        """What it predicts for the spread of the time to quorum: the winner's spread over its speed."""
        winner, time = self.path.winner, self.path.time
        if winner < 0 or time == 0:
            return time
        if self.noise is None:
            return math.nan
        row = np.searchsorted(self.t, time)  # `compare` puts the decision among the times
        if self.path.x[row, winner] > (self.runs.quorum or 0) + _PAST:
            return 0.0  # the quorum was there already, and counts from the moment that its option is best
        speed = meanfield.vector_field(self.path.model, at=time)(0, self.path.x[row])[winner]
        return float(self.noise_sd[row, winner] / speed) if speed > 0 else math.nan

    @property
    def mean_gap(self) -> Estimate:
        """The largest gap between an option's mean share and the mean field, with that mean's interval."""
        gaps = np.abs(self.mean - self.path.x)
        error = float(self.sd.flat[gaps.argmax()]) / len(self.runs) ** 0.5
        gap = intervals.around(float(gaps.max()), error)
        return gap._replace(low=max(gap.low, 0))

    @cached_property
    def _is_approximate(self) -> bool:
        problem = self.runs.problem
        return problem.method.is_approximate(problem, self.t)

    def _place(self, states: Floats, bees: int | None) -> Ints:
        found = self._attractors
        return np.full(len(states), NOWHERE) if found is None else found.of(states, bees)
