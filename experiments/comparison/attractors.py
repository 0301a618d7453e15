"""Where the runs end, among the mean field's attractors."""

import contextlib
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from meanfield.noise import stationary_noise
from meanfield.steady.equilibrium import Equilibrium, attractors
from swarm import InputError, Model
from swarm.checks import Floats, Ints

NOWHERE = -1
# A state is at an attractor if it is within a fixed distance, or within so many times the spread there.
NEAR, SPREADS = 0.1, 4
_BARELY = 1e-13  # the slowest decay at an attractor, beside the fastest


class Attractors(NamedTuple):
    """The stable equilibria of the rates that hold at the end."""

    x: Floats  # (attractors, options)
    spread: Floats  # the root mean square distance from each, by linear noise, times √bees
    complete: bool

    def of(self, states: Floats, bees: int | None) -> Ints:
        """For each state the nearest attractor, or `NOWHERE` if even that is far. None is the mean field."""
        if not len(self.x):
            return np.full(len(states), NOWHERE)
        distance, nearest = KDTree(self.x).query(states)
        reach = NEAR if bees is None else np.maximum(NEAR, SPREADS * self.spread[nearest] / np.sqrt(bees))
        return np.where(distance <= reach, nearest, NOWHERE)


def last_moment(t_max: float) -> float:
    """A step at `t_max` itself has had no time to act."""
    return float(np.nextafter(t_max, 0))


def attractors_of(model: Model, t_max: float) -> Attractors:
    at = last_moment(t_max)
    classes, complete = attractors(model, at)
    states = [x for _, copies in classes for x in copies]
    spreads = [_spread(model, each, at) for each, _ in classes]
    counts = [len(copies) for _, copies in classes]
    return Attractors(np.reshape(states, (-1, model.n)), np.repeat(spreads, counts), complete)


def _spread(model: Model, state: Equilibrium, at: float) -> float:
    """Infinite at a bifurcation, where an attractor has an eigenvalue of 0."""
    if state.eigenvalues[-1].real < -_BARELY * np.abs(state.eigenvalues).max():
        with contextlib.suppress(InputError):  # its own test of stability can round the other way
            return float(np.linalg.norm(stationary_noise(model, state, at=at).scaled_sd))
    return np.inf
