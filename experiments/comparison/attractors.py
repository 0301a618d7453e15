"""Where the runs end, among the mean field's attractors."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

import meanfield
from meanfield.constant_rates import constant_rates
from meanfield.noise import stationary_noise
from swarm import InputError, Model
from swarm.checks import Floats, Ints
from swarm.symmetry import Groups, equal_options

NOWHERE = -1
MAX_NUMBERS = 10**7  # attractors times options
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
    found = meanfield.equilibria(model, at=at, up_to_symmetry=True)
    stable = [each for each in found if each.stable]
    if (total := sum(each.multiplicity for each in stable)) * model.n > MAX_NUMBERS:
        raise InputError(f"model has {total:.6g} attractors, too many to list")
    kinds, spreads = equal_options(constant_rates(model, at)), []
    states: list[Floats] = []
    for each in stable:
        states += _with_each_leader(each.x, kinds)
        spreads += [_spread(model, each, at)] * each.multiplicity
    return Attractors(np.reshape(states, (-1, model.n)), np.array(spreads), found.complete)


def _spread(model: Model, state: meanfield.Equilibrium, at: float) -> float:
    """Infinite at a bifurcation, where rounding alone decides if the state counts as stable."""
    if state.eigenvalues[-1].real < -_BARELY * np.abs(state.eigenvalues).max():
        with contextlib.suppress(InputError):  # its own test of stability can round the other way
            return float(np.linalg.norm(stationary_noise(model, state, at=at).scaled_sd))
    return np.inf


def _with_each_leader(x: Floats, kinds: Groups) -> Iterator[Floats]:
    """At an attractor at most one of a group of equal options is ahead: two would drift apart."""
    led = [options for options in kinds if np.ptp(x[options]) > 0]
    for shifts in itertools.product(*(range(len(options)) for options in led)):
        state = x.copy()
        for options, shift in zip(led, shifts, strict=True):
            state[options] = np.roll(x[options], shift)
        yield state
