"""`solve`: the path of an infinite swarm, and the moment at which it reaches the quorum."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import LSODA, OdeSolution
from scipy.optimize import brentq, minimize_scalar

from meanfield.field import Field
from swarm import checks
from swarm.checks import Floats, InputError, Ints, shown
from swarm.engines.job import UNDECIDED
from swarm.model import Model, checked_model
from swarm.problem import QUORUM, T_MAX, Problem
from swarm.rates import RateTable
from swarm.symmetry import Groups, level_options

RELATIVE_TOLERANCE = 1e-10
ABSOLUTE_TOLERANCE = 1e-13
# A share that only creeps up to the quorum never reaches it, so it must pass by more than the solver's error.
MARGIN = 1e-9
INSTANT = 1e-14  # times that differ by this share of themselves are too close for the solver
_NO_TIME = 1e-100  # nothing moves in less, and the solver's first step would underflow
_NEAR = 0.1  # at these tolerances no share rises by this much and falls back within one step


@dataclass(frozen=True, eq=False, repr=False)
class Path:
    """The shares `x` (times, options) at the times `t`, and the decision."""

    winner: int  # -1 if undecided
    time: float  # NaN if undecided
    t: Floats
    x: Floats
    model: Model

    def __repr__(self) -> str:
        decided = self.winner != UNDECIDED
        outcome = f"{self.model.names[self.winner]} wins at t = {self.time:.6g}" if decided else "undecided"
        shares = np.array2string(self.x[-1], precision=4, suppress_small=True, threshold=12)
        return f"Mean field of {self.model!r}\n{outcome}; x = {shares} at t = {self.t[-1]:g}"


def solve(
    model: Model,
    t_max: float = T_MAX,
    quorum: float | None = QUORUM,
    save_at: ArrayLike | None = None,
    initial: ArrayLike | None = None,
) -> Path:
    """Integrate the mean field from `initial`, the committed share of each option (by default none).

    The path holds the times `save_at`, or else the solver's own steps up to `t_max`. Options that reach the
    quorum together are tied, and the result is undecided.
    """
    model = checked_model(model)
    t_max, quorum = checks.t_max(t_max), checks.quorum(quorum)
    wanted, start = checks.save_at(save_at, t_max), initial_shares(initial, model.n)
    return _path(model, model.rate_table(t_max), quorum, wanted, start)


def path_of(problem: Problem, save_at: ArrayLike | None = None) -> Path:
    """`solve`, for the infinite swarm that stands in for a finite one."""
    wanted = checks.save_at(save_at, problem.t_max)
    return _path(problem.model, problem.rates, problem.quorum, wanted, problem.initial / problem.bees)


def _path(model: Model, table: RateTable, quorum: float | None, wanted: Floats | None, start: Floats) -> Path:
    decision = None if quorum is not None else (UNDECIDED, math.nan)
    if quorum is not None and start.max() >= quorum:
        decision = _outcome(np.flatnonzero(start == start.max()), 0.0)
    times, shares = ([0.0], [start]) if wanted is None or wanted[0] == 0 else ([], [])
    for step in _steps(table, start):
        if decision is None and quorum is not None:
            decision = _decision(step, quorum)
        if wanted is None:
            times.append(step.solver.t)
            shares.append(step.spread(step.solver.y))
        elif len(times) < len(wanted) and wanted[len(times)] <= step.solver.t:
            due = wanted[len(times) : np.searchsorted(wanted, step.solver.t, side="right")]
            times += due.tolist()
            shares += map(step.spread, step.solver.dense_output()(due).T)
        if decision is not None and wanted is not None and len(times) == len(wanted):
            break
    if wanted is not None and len(times) < len(wanted):  # the last corner is an instant before t_max
        shares += [step.spread(step.solver.y)] * (len(wanted) - len(times))
        times = wanted.tolist()
    return Path(*(decision or (UNDECIDED, math.nan)), np.array(times), np.array(shares), model)


def initial_shares(initial: Any, n: int) -> Floats:
    if initial is None:
        return np.zeros(n)
    checks.one_each("initial", initial, n)
    shares = checks.number_list("initial", initial)
    if math.fsum(shares) > 1 + 1e-12:
        raise InputError(
            f"initial must be shares of the swarm that sum to 1 at most, got {shown(initial)}; "
            "divide counts by the number of bees"
        )
    return shares


def pieces(table: RateTable, start: Floats) -> Iterator[tuple[int, Callable[[float], Floats]]]:
    """Each segment of the table, with the shares as a function of time within it."""
    for segment, steps in itertools.groupby(_steps(table, start), lambda step: step.segment):
        yield segment, _interpolated(steps)


class _Step(NamedTuple):
    """A step that the solver has just taken, in the space of classes."""

    solver: Any
    segment: int
    field: Field
    before: Floats
    class_of: Ints  # for each option; -1 for one that stays at zero

    def spread(self, by_class: Floats) -> Floats:
        return np.append(by_class, 0.0)[self.class_of]


def _steps(table: RateTable, x: Floats) -> Iterator[_Step]:
    """LSODA turns implicit where signals are strong. It starts afresh at each corner of the schedule."""
    for segment, (begin, end) in enumerate(zip(table.edges[:-1], table.edges[1:], strict=True)):
        classes = _moving_classes(table, segment, x) or [[0]]  # if nothing moves, any one option shows it
        class_of = np.full(len(x), -1)
        for index, options in enumerate(classes):
            class_of[options] = index
        field = Field(table, segment, classes)
        before = x[[options[0] for options in classes]]
        if end - begin <= max(INSTANT * end, _NO_TIME):  # two corners a rounding error apart
            continue
        solver = LSODA(
            field, begin, before, end, rtol=RELATIVE_TOLERANCE, atol=ABSOLUTE_TOLERANCE, jac=field.jacobian
        )
        while solver.status == "running":
            if failure := solver.step():
                raise ArithmeticError(
                    f"the mean field could not be integrated past t = {solver.t:g}: {failure}"
                )
            step = _Step(solver, segment, field, before, class_of)
            yield step
            before = solver.y
        x = step.spread(before)


def moving_options(table: RateTable, segment: int, x: Floats) -> list[int]:
    """Those that can change during a segment. Round-off would seed an option that nobody has found."""
    return np.flatnonzero((x > 0) | (table.discovery[segment] > 0)).tolist()


def _moving_classes(table: RateTable, segment: int, x: Floats) -> Groups:
    """Solving for one share per class keeps a tie exact, where round-off would break an unstable one."""
    slopes = table.slopes(segment)
    traits = [x] if slopes is None else [x, slopes.traits]
    return level_options(moving_options(table, segment, x), table.at(segment), *traits)


def _interpolated(steps: Iterator[_Step]) -> Callable[[float], Floats]:
    parts = []
    for step in steps:
        parts.append(step.solver.dense_output())
    by_class = OdeSolution([parts[0].t_old, *(part.t for part in parts)], parts)
    return lambda t: step.spread(by_class(t))


def _decision(step: _Step, quorum: float) -> tuple[int, float] | None:
    """The winner and the time, if the quorum is reached within the step."""
    solver, bar = step.solver, quorum + MARGIN
    if max(solver.y.tolist()) < quorum - _NEAR:
        return None
    # A share that peaks within the step stays under its tangent.
    tangent = step.before + (solver.t - solver.t_old) * step.field(solver.t_old, step.before)
    suspects = np.flatnonzero(np.maximum(solver.y, tangent) > bar)
    crossings = {index: _crossing(solver, index, quorum) for index in suspects.tolist()}
    first = min(crossings.values(), default=math.inf)
    if first == math.inf:
        return None
    leaders = [index for index, time in crossings.items() if time == first]
    return _outcome(np.flatnonzero(np.isin(step.class_of, leaders)), first)


def _crossing(solver: Any, index: int, quorum: float) -> float:
    """When a class first reaches the quorum in the last step; infinite if it does not."""
    dense, begin, top = solver.dense_output(), solver.t_old, solver.t

    def shortfall(t: float) -> float:
        return float(quorum - dense(t)[index])

    if shortfall(top) >= -MARGIN:
        top = minimize_scalar(shortfall, bounds=(begin, top), options={"xatol": 1e-6 * (top - begin)}).x
    if shortfall(top) >= -MARGIN:
        return math.inf
    return float(begin if shortfall(begin) <= 0 else brentq(shortfall, begin, top, xtol=1e-14 * top))


def _outcome(leaders: Ints, time: float) -> tuple[int, float]:
    return (int(leaders[0]), time) if len(leaders) == 1 else (UNDECIDED, math.nan)
