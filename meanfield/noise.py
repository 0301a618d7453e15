"""The linear-noise approximation: how far a finite swarm strays from the mean field.

The shares of S bees are taken as normal about the mean field, with covariance C / S, where

    dC/dt = J C + C Jᵀ + B

J is the mean field's Jacobian, and B the covariance that the reactions add.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import DOP853, LSODA
from scipy.linalg import solve_continuous_lyapunov

from meanfield.constant_rates import constant_rates
from meanfield.field import Field
from meanfield.ode import INSTANT, initial_shares, moving_options, pieces, solve
from swarm import checks, law
from swarm.checks import MAX_BEES, Floats, InputError, shown
from swarm.model import Model, checked_model
from swarm.problem import T_MAX
from swarm.rates import RateTable
from swarm.simulate import MAX_STORED

RELATIVE_TOLERANCE = 1e-8
ABSOLUTE_TOLERANCE = 1e-13  # as a share of the largest variance, or of 1
MAX_IMPLICIT = 30  # options; an implicit step costs N⁶
MAX_EXPLICIT_WORK = 1e11  # N³ × the fastest rate × the time covered: about a minute
_NEARBY = 1e-4  # a given state is taken for an equilibrium this close to it
_RESCALE = 100  # the largest variance may change by this factor before the tolerance follows it


@dataclass(frozen=True, eq=False, repr=False)
class Noise:
    """The shares `x` of an infinite swarm, and the spread about them of a finite one.

    Along a path, the arrays have a row for each time in `t`. At an attractor, `t` is None.
    """

    t: Floats | None
    x: Floats
    scaled_covariance: Floats  # of the shares, times the number of bees; its last two axes are options
    model: Model

    @property
    def scaled_sd(self) -> Floats:
        """The standard deviation of each share, times the square root of the number of bees."""
        return np.sqrt(np.maximum(np.diagonal(self.scaled_covariance, axis1=-2, axis2=-1), 0))

    def sd(self, bees: int) -> Floats:
        """The standard deviation of each share in a swarm of this size."""
        return self.scaled_sd / np.sqrt(checks.bees(bees))

    def __repr__(self) -> str:
        x, sd = (
            np.array2string(np.atleast_2d(each)[-1], precision=4, suppress_small=True, threshold=12)
            for each in (self.x, self.scaled_sd)
        )
        where = "at the attractor" if self.t is None else f"at t = {self.t[-1]:g}"
        return f"Linear noise of {self.model!r}\n{where}, x = {x} ± {sd} / √bees"


def linear_noise(
    model: Model, t_max: float = T_MAX, save_at: ArrayLike | None = None, initial: ArrayLike | None = None
) -> Noise:
    """The spread along the mean field's path, for runs that all start at the shares `initial`.

    It is given at the times `save_at`, by default 201 from 0 to `t_max`. On an unstable tie it grows without
    bound. Once it exceeds the whole of the largest swarm allowed, it is infinite from there on.
    """
    model, t_max = checked_model(model), checks.t_max(t_max)
    times = checks.save_at(save_at, t_max)
    if times is None:
        times = np.linspace(0, t_max, 201)
    start, table = initial_shares(initial, model.n), model.rate_table(t_max)
    _check_size(table, times)

    covariance = np.zeros((len(times), model.n, model.n))
    done = int(times[0] == 0)
    for solver, equation in _steps(table, start):
        due = int(np.searchsorted(times, solver.t * (1 + 2 * INSTANT), side="right"))
        if due > done:
            triangles = solver.dense_output()(times[done:due]).T
            covariance[done:due], done = [equation.unpack(each) for each in triangles], due
        if done == len(times) or solver.y.max() > MAX_BEES:
            covariance[done:] = np.inf
            break
    return Noise(times, solve(model, t_max, None, times, start).x, covariance, model)


def stationary_noise(model: Model, x: Any, *, at: float | None = None) -> Noise:
    """The lasting spread about the attractor `x`: a stable member of `equilibria(model)`, or its shares.

    If the rates change with time, they are held as they are at the time `at`.
    """
    reactions = law.channels(constant_rates(model, at))
    given = getattr(x, "x", x)
    checks.one_each("x", given, model.n)
    shares = checks.number_list("x", given, most=1)
    drift = reactions.drift()
    change, jacobian = drift(shares), drift.jacobian(shares)
    growth = np.linalg.eigvals(jacobian).real.max()
    if growth >= 0 or np.abs(np.linalg.solve(jacobian, change)).max() > _NEARBY:
        raise InputError(
            f"x must be an attractor, got {shown(given)}; take a stable member of meanfield.equilibria(model)"
        )
    covariance = solve_continuous_lyapunov(jacobian, -reactions.diffusion(shares))
    return Noise(None, shares, (covariance + covariance.T) / 2, model)


class _Lyapunov:
    """dC/dt within one segment, for the upper triangle of C.

    Options that stay at zero are left out: round-off would seed them.
    """

    def __init__(self, field: Field, path: Callable[[float], Floats], moving: list[int], n: int) -> None:
        self.field, self.path, self.n = field, path, n
        self.block = np.ix_(moving, moving)
        self.upper = np.triu_indices(len(moving))
        self.place = np.zeros((len(moving),) * 2, int)  # of each entry of C in the triangle
        self.place[self.upper] = self.place.T[self.upper] = np.arange(len(self.upper[0]))

    def pack(self, covariance: Floats) -> Floats:
        return covariance[self.block][self.upper]

    def unpack(self, triangle: Floats) -> Floats:
        covariance = np.zeros((self.n, self.n))
        covariance[self.block] = triangle[self.place]
        return covariance

    def __call__(self, t: float, triangle: Floats) -> Floats:
        x = self.path(t)
        drift = self.field.jacobian(t, x)[self.block] @ triangle[self.place]
        return (drift + drift.T + self.field.diffusion(t, x)[self.block])[self.upper]

    def jacobian(self, t: float, triangle: Floats) -> Floats:
        of_field = self.field.jacobian(t, self.path(t))[self.block]
        matrix, rows = np.zeros((len(triangle),) * 2), np.arange(len(triangle))[:, None]
        for i, j in (self.upper, self.upper[::-1]):  # dC_ij/dt has Σ_k J_ik C_kj, and its mirror image
            matrix[rows, self.place[j]] += of_field[i]
        return matrix


def _steps(table: RateTable, start: Floats) -> Iterator[tuple[Any, _Lyapunov]]:
    """The solver after each of its steps."""
    covariance = np.zeros((len(start),) * 2)
    for segment, path in pieces(table, start):
        t, end = table.edges[segment : segment + 2]
        moving = moving_options(table, segment, path(t)) or [0]
        equation = _Lyapunov(Field(table, segment), path, moving, len(start))
        triangle = equation.pack(covariance)
        while end - t > INSTANT * end:
            # Round-off in the largest entry leaks into all others, so the tolerance must keep pace with it.
            scale = max(triangle.max(), 1)
            tolerances = {"rtol": RELATIVE_TOLERANCE, "atol": ABSOLUTE_TOLERANCE * scale}
            if len(start) <= MAX_IMPLICIT:
                solver = LSODA(equation, t, triangle, end, jac=equation.jacobian, **tolerances)
            else:
                solver = DOP853(equation, t, triangle, end, **tolerances)
            while solver.status == "running" and 1 / _RESCALE < max(triangle.max(), 1) / scale < _RESCALE:
                if failure := solver.step():
                    raise ArithmeticError(
                        f"the linear noise could not be integrated past t = {t:g}: {failure}"
                    )
                t, triangle = solver.t, solver.y
                yield solver, equation
        covariance = equation.unpack(triangle)


def _check_size(table: RateTable, times: Floats) -> None:
    n = len(table.zealots)
    if len(times) * n**2 > MAX_STORED:
        raise InputError(
            f"the linear noise of {n} options at {len(times):,} times has {len(times) * n**2:,} entries, and "
            f"can have {MAX_STORED:,}; ask for fewer times in save_at"
        )
    if n <= MAX_IMPLICIT:
        return
    rates, spans = table.highest(), np.diff(np.minimum(table.edges, times[-1]))
    inhibition = rates.inhibition * (rates.reach.max(axis=1) if rates.reach.size else 1)
    fastest = rates.discovery.sum(axis=1) + (rates.abandonment + rates.recruitment + inhibition).max(axis=1)
    if n**3 * fastest.dot(spans) > MAX_EXPLICIT_WORK:
        raise InputError(
            f"the linear noise of {n} options up to t = {times[-1]:g} would take too long at these rates; "
            f"end it sooner, or use at most {MAX_IMPLICIT} options"
        )
