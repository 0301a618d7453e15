"""The point of a unit cube with the highest `p_best` within a budget, when both can only be sampled.

Whatever keeps the best of many noisy scores keeps luck. So differential evolution only finds the region.
There, quadratics are fitted to hundreds of trials, which averages their noise away, and SLSQP climbs those.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from swarm.checks import Floats

_GENERATIONS = 10
_RADII = (0.12, 0.1, 0.08, 0.07, 0.06, 0.05, 0.04)  # of the box in which each round samples and may move
_CHECKS = 3  # of the result, to land it just within the budget
_ROUGH, _FINE = 0.25, 12.0  # the effort of a trial in the evolution, and of a check
_PENALTY = 10  # 1% over the budget is as bad as 10% more errors
_LEAST_MARGIN = 0.002  # of the budget, which leaves room for rounding


class Trials(NamedTuple):
    """An entry per point."""

    errors: Floats  # 1 − p_best, never quite 0
    cost: Floats  # as a share of the budget
    cost_error: Floats  # its standard error


Evaluate: TypeAlias = Callable[[Floats, float], Trials]
"""`evaluate(points, effort)` samples each row afresh, with runs in proportion to `effort`."""


def total_effort(dimensions: int) -> float:
    evolution = _population(dimensions) * (_GENERATIONS + 1) * _ROUGH
    return evolution + _population(dimensions) + len(_RADII) * _batch(dimensions) + _CHECKS * _FINE


def best_point(evaluate: Evaluate, guesses: Floats, rng: np.random.Generator) -> Floats:
    dimensions = guesses.shape[1]
    finalists = _evolved(evaluate, guesses, rng)
    centre = finalists[_loss(evaluate(finalists, 1)).argmin()]  # afresh, since they survived partly by luck

    points, logs = np.empty((0, dimensions)), np.empty((0, 2))
    for radius in _RADII:
        low, high = np.clip([centre - radius, centre + radius], 0, 1)
        batch = qmc.scale(qmc.LatinHypercube(dimensions, seed=rng).random(_batch(dimensions)), low, high)
        points, logs = np.vstack([points, batch]), np.vstack([logs, _logs(evaluate(batch, 1))])
        surface = _fitted(points, logs, centre, radius)
        centre = _climbed(surface, centre, radius, 0.0)

    checked = []
    for _ in range(_CHECKS):
        trial = evaluate(centre[None], _FINE)
        checked.append((float(_loss(trial, sigmas=1)[0]), centre))
        bias = _logs(trial)[0, 1] - surface(centre)[1]
        margin = max(2 * float(trial.cost_error[0]), _LEAST_MARGIN)
        centre = _climbed(surface, centre, _RADII[-1] / 2 ** (len(checked) + 1), bias + margin)
    return min(checked, key=lambda each: each[0])[1]


def _population(dimensions: int) -> int:
    return 8 + 4 * dimensions


def _batch(dimensions: int) -> int:
    """Half as many again as a quadratic has coefficients, and some more."""
    return 8 + 3 * (dimensions + 1) * (dimensions + 2) // 4


def _logs(trials: Trials) -> Floats:
    return np.log(np.column_stack([trials.errors, np.maximum(trials.cost, 1e-12)]))


def _loss(trials: Trials, sigmas: float | None = None) -> Floats:
    """With `sigmas`, whatever is not within the budget by so many standard errors loses to all that is."""
    errors, cost = _logs(trials).T
    if sigmas is None:
        return errors + _PENALTY * np.maximum(cost, 0)
    excess = trials.cost + sigmas * trials.cost_error - 1
    return np.where(excess > 0, excess, errors)


def _evolved(evaluate: Evaluate, guesses: Floats, rng: np.random.Generator) -> Floats:
    dimensions = guesses.shape[1]
    others = qmc.LatinHypercube(dimensions, seed=rng).random(_population(dimensions) - len(guesses))
    return optimize.differential_evolution(
        lambda columns: _loss(evaluate(columns.T, _ROUGH)),
        [(0, 1)] * dimensions,
        strategy="currenttobest1bin",
        init=np.vstack([guesses, others]),
        maxiter=_GENERATIONS,
        tol=0,
        seed=rng,
        polish=False,
        updating="deferred",
        vectorized=True,
    ).population


def _fitted(points: Floats, logs: Floats, centre: Floats, radius: float) -> Callable[[Floats], Floats]:
    """Quadratics for the logarithms of the errors and of the cost, in which near points count most."""
    pairs = np.triu_indices(len(centre) + 1)

    def terms(at: Floats) -> Floats:
        offsets = np.insert((at - centre) / radius, 0, 1, axis=-1)
        return offsets[..., pairs[0]] * offsets[..., pairs[1]]

    weights = np.exp(-np.mean(((points - centre) / radius) ** 2, axis=1) / 2)
    design = terms(points) * weights[:, None]
    # The loss is robust, since deadlock sets in as a cliff that no quadratic can follow.
    fits = [
        optimize.least_squares(
            lambda each, wanted: design @ each - wanted,
            np.linalg.lstsq(design, column * weights)[0],
            lambda *_: design.copy(),
            loss="soft_l1",
            f_scale=scale,
            args=(column * weights,),
        ).x
        for column, scale in zip(logs.T, (0.2, 0.02), strict=True)
    ]
    return lambda at: np.array(fits) @ terms(at)


def _climbed(surface: Callable[[Floats], Floats], centre: Floats, radius: float, margin: float) -> Floats:
    """The best point within `radius`, or the cheapest if none is within the budget by the `margin`."""
    box = optimize.Bounds(*np.clip([centre - radius, centre + radius], 0, 1))
    cheapest = optimize.minimize(lambda at: surface(at)[1], centre, bounds=box)
    if cheapest.fun + margin > 0:
        return cheapest.x
    within = optimize.NonlinearConstraint(lambda at: surface(at)[1] + margin, -math.inf, 0)
    best = optimize.minimize(
        lambda at: surface(at)[0], centre, method="SLSQP", bounds=box, constraints=within
    )
    return np.clip(best.x, box.lb, box.ub) if best.success else centre
