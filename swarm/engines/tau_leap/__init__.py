"""Tau-leaping: many events in a step, at a cost that does not grow with the swarm.

`step_size` says how far a leap may go, `steps` takes it, and `loop` strings the steps into runs.
"""

import functools
from collections.abc import Iterator

import numpy as np

from swarm import checks
from swarm.checks import InputError, shown
from swarm.engines.gillespie import loop as gillespie
from swarm.engines.job import Job, Outcomes, Prepared
from swarm.engines.tau_leap import loop
from swarm.engines.tau_leap.state import State
from swarm.model import Model

TOLERANCE = 0.01
MIN_TOLERANCE, MAX_TOLERANCE = 1e-6, 0.1
_FEWEST_BEES = 1000  # below this, leaps do not pay in any model
_MANY_BEES = 100_000  # above this, a pilot that happened to be quiet could cost hours
_PILOT_KEY = np.random.SeedSequence(0).generate_state(4, np.uint64).astype(np.uint64)


def prepare(model: Model, job: Job, *, tolerance: float = TOLERANCE) -> Prepared:
    """tolerance: the relative error to allow in decision times and in the spread of the counts."""
    tolerance = checks.number("tolerance", tolerance, positive=True)
    if tolerance > MAX_TOLERANCE:
        raise InputError(
            f"tolerance is a relative error of at most {MAX_TOLERANCE}, got {shown(tolerance)}; "
            f"the default of {TOLERANCE} means {TOLERANCE:.0%}"
        )
    if tolerance < MIN_TOLERANCE:
        raise InputError(
            f"tolerance must be at least {MIN_TOLERANCE:g}, got {shown(tolerance)}; "
            "for no error at all use method gillespie"
        )
    engine = functools.partial(run, tolerance=tolerance) if leaping_pays(job, tolerance) else gillespie.run
    return Prepared(engine, {"tolerance": tolerance})


def run(job: Job, first_run: int, outcomes: Outcomes, tolerance: float = TOLERANCE) -> Iterator[float]:
    """The `Engine` that leaps."""
    return loop.advance(job, first_run, outcomes, State.blank(job), tolerance)


def leaping_pays(job: Job, tolerance: float) -> bool:
    """Whether leaping beats the Gillespie engine, which takes exact steps in many runs at once.

    In a swarm of middling size a pilot run decides, by counting its steps. It has a stream of its own and no
    clock is read, so the answer depends on the parameters alone.
    """
    if not _FEWEST_BEES <= job.bees <= _MANY_BEES:
        return job.bees > _MANY_BEES
    state, outcomes = State.blank(job), Outcomes.blank(1, len(job.initial), len(job.save_at))
    next(
        loop.advance(job._replace(key=_PILOT_KEY), 0, outcomes, state, tolerance)
    )  # its start, if it is long
    tally = state.run[0]
    return bool(loop.cost.py_func(tally) < tally.events)
