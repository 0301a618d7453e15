"""The master equation p' = (Q + t Q₁) p, solved by uniformisation in one window of time after another.

With a clock Λ no slower than any state is left, p(t) = Σ Poisson(k; Λt) w_k, where w_0 = p(0) and

    w_{k+1} = w_k + Q w_k / Λ + k Q₁ w_{k−1} / Λ²

This is the Taylor series of exp(Λt) p(t), so a ramp is followed exactly, with no step size. At constant rates
no term is negative, and that is why the smallest probabilities keep their digits.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats
from swarm.exact.series import Window, poisson
from swarm.exact.states import WIDTH, States
from swarm.exact.steps import Vectors, take_steps
from swarm.exact.transitions import Transitions, fastest, transitions
from swarm.rates import Rates, RateTable

NEGLIGIBLE = 1e-17  # the undecided probability at which the work stops
_TRUNCATION = 1e-20  # the most that is cut from the series of a window
_STEPS_PER_WINDOW = 20_000  # a window takes about 10 √steps more than its share
_GROWTH = 6.0  # under a slope, the sizes of the terms can sum to exp(this) at worst
_STATES_PER_CALL = 5e7  # between calls, progress is shown and Ctrl-C can act
_STEPS_PER_CALL = 256
_CHERNOFF = 1 + np.geomspace(1e-3, 1e6, 100)


class Solved(NamedTuple):
    windows: list[Window]
    undecided: float
    dropped: float  # a bound on the probability that was cut from the series, or left at an early stop
    steps: int


class _Stretch(NamedTuple):
    """A window that is yet to be solved."""

    start: float
    length: float
    clock: float
    growth: float
    rates: Transitions
    slopes: Transitions


def solve(states: States, table: RateTable, report: Callable[[int, float, float], None]) -> Solved:
    """`report` is called often with the steps taken, the time reached and the probability still undecided."""
    t_max = float(table.edges[-1])
    vectors = Vectors.zeros(states.layout.start[-1])
    terms, total = vectors.terms, vectors.total
    total.flat[states.initial] = 1
    columns = len(states.layout.first_link) - len(states.counts)  # the groups, and the signals
    per_call = int(
        np.clip(_STATES_PER_CALL / (total.size + WIDTH * len(states.links.row)), 1, _STEPS_PER_CALL)
    )
    windows: list[Window] = []
    undecided, dropped, steps, kernel = 1.0, 0.0, 0, None

    def scale(t: float) -> float:
        """What is dropped at time t might have lasted until t_max, where it would weigh on the variance."""
        return max((t / t_max) ** 2, 1e-100)

    for start, length, clock, growth, rates, slopes in _stretches(states, table):
        if undecided <= NEGLIGIBLE * scale(start):
            return Solved(windows, 0.0, dropped + undecided, steps)
        cut = _TRUNCATION * scale(start + length)
        weights = _weights(clock * length, growth, cut)
        dropped += cut * undecided
        absorbed = np.empty((len(weights), columns))
        terms[0], total[:] = total, 0
        for first in range(0, len(weights), per_call):
            last = min(first + per_call, len(weights))
            blocks = np.zeros((last - first, columns, WIDTH))
            window = (states.layout, rates, slopes, slopes is not rates, clock)
            arguments = (*window, vectors, first, weights[first:last], blocks)
            kernel = kernel or take_steps.for_arguments(*arguments)
            kernel(*arguments)
            absorbed[first:last] = blocks.sum(axis=2)
            steps += last - first
            t = start + min(last / clock, length)
            left = undecided if growth else float(terms[last % 3].sum())
            report(steps, t, left)
            if not growth and left <= NEGLIGIBLE * scale(t):
                dropped, absorbed = dropped + left, absorbed[:last].copy()
                break
        windows.append(Window(start, length, clock, absorbed))
        undecided = max(float(total.sum()), 0.0)
    return Solved(windows, undecided, dropped, steps)


def _stretches(states: States, table: RateTable) -> Iterator[_Stretch]:
    for segment, span in enumerate(np.diff(table.edges).tolist()):
        slopes, steepness = None, 0.0
        if changes := table.slopes(segment):
            slopes = transitions(states, changes)
            steepness = fastest(states, transitions(states, Rates(*map(np.abs, changes))))
        elapsed = 0.0
        while elapsed < span:
            if slopes is not None or elapsed == 0:
                rates = transitions(states, table.at(segment, elapsed))
                # The margin keeps rounding from making a chance to stay negative. The floors keep Q / Λ and
                # Q₁ / Λ² finite where nothing moves, or a ramp is all but a jump.
                clock = max(1.001 * fastest(states, rates), math.sqrt(steepness), 1e-12)
            longest = min(
                _STEPS_PER_WINDOW / clock, math.sqrt(_GROWTH / steepness) if steepness else math.inf
            )
            end = min(elapsed + longest, span)
            length, start = end - elapsed, float(table.edges[segment]) + elapsed
            growth = steepness * length**2
            yield _Stretch(start, length, clock + steepness * length, growth, rates, slopes or rates)
            elapsed = end


def _weights(mean: float, growth: float, cut: float) -> Floats:
    """The Poisson weight of each term, for as many terms as leave out no more than `cut`.

    The weighted terms are at most the coefficients of exp(mean · (x − 1) + growth · x²), whose tail has
    Chernoff's bound at every x above 1.
    """
    x = _CHERNOFF
    count = math.ceil(np.min((mean * (x - 1) + growth * x**2 - math.log(cut)) / np.log(x)))
    first, weights = poisson(mean)
    every = np.concatenate([np.zeros(first), weights, np.zeros(count)])[:count]
    early = every[: int(mean)]
    early[early < cut * 1e-10] = 0  # saves a pass over the states
    return every
