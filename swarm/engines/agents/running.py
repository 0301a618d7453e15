"""Runs on their networks, and one run again with a log of every reaction."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, InputError
from swarm.engines.agents import loop
from swarm.engines.agents.arena import Paths, new_arena
from swarm.engines.agents.behaviour import behaviour_of
from swarm.engines.agents.contacts import Surroundings, contacts_of, network_of
from swarm.engines.agents.settings import Settings
from swarm.engines.agents.state import new_swarm
from swarm.engines.job import Engine, Job, Outcomes
from swarm.model import Model
from swarm.networks import Moving
from swarm.problem import Problem
from swarm.results.history import History
from swarm.results.runs import Runs

MAX_ENTRIES = 20_000_000


def engine(settings: Settings, problem: Problem, job: Job) -> Engine:
    behaviour = behaviour_of(problem, settings)
    surroundings = Surroundings(settings.network, job, behaviour.by_listener)
    if surroundings.shared:
        surroundings.contacts(0)  # any warning or error comes now, and no two threads build it

    def run(job: Job, first_run: int, outcomes: Outcomes) -> Iterator[float]:
        runs, arena = len(outcomes.winner), new_arena(_moving(settings), job.bees)
        batch = runs if surroundings.shared else 1
        for row in range(0, runs, batch):
            contacts, part = surroundings.contacts(first_run + row), outcomes.part(row, row + batch)
            swarm = new_swarm(behaviour, contacts)
            for done in loop.run(swarm, behaviour, contacts, arena, job, first_run + row, part):
                yield row + done

    return run


def replay(settings: Settings, runs: Runs, run: int) -> History:
    entries = int(runs.events[run - runs.first_run] + runs.problem.start.sum())
    if entries > MAX_ENTRIES:
        raise InputError(
            f"run {run} has {entries:,} reactions, and a history can hold {MAX_ENTRIES:,}; "
            "simulate fewer bees or a lower t_max"
        )
    job, behaviour = Job.of(runs.problem, runs.seed), behaviour_of(runs.problem, settings)
    network, moving = network_of(settings.network, job, run), _moving(settings)
    contacts, arena = contacts_of(network, runs.bees, behaviour.by_listener), new_arena(moving, runs.bees)
    swarm, outcomes = new_swarm(behaviour, contacts, entries), Outcomes.blank(1, runs.model.n, 0)
    for _ in loop.run(swarm, behaviour, contacts, arena, job, run, outcomes):
        pass
    return History(
        **{name: swarm.log[name].copy() for name in ("time", "bee", "reaction", "option", "sender")},
        estimate=_estimates(swarm.log, runs.model, settings),
        model=runs.model,
        run=run,
        bees=runs.bees,
        winner=int(outcomes.winner[0]),
        end=float(np.fmin(outcomes.time[0], runs.t_max)),
        delay=swarm.clocks[:, 0].copy(),
        pace=swarm.clocks[:, 1].copy(),
        network=network,
        r=swarm.log["r"].copy() if behaviour.learns else None,
        moving=moving,
        paths=None if moving is None else Paths(moving, runs.bees, arena.key),
        problem=runs.problem,
        seed=runs.seed,
    )


def _moving(settings: Settings) -> Moving | None:
    return settings.network if isinstance(settings.network, Moving) else None


def _estimates(log: NDArray[Any], model: Model, settings: Settings) -> Floats:
    if model.qualities is None:
        return np.full(len(log), np.nan)
    truth = model.qualities[log["option"]]
    errors = log["error"] * truth
    for i, schedule in enumerate(model.quality_schedules or ()):
        truth[log["option"] == i] = schedule(log["time"][log["option"] == i])
    return np.clip(truth + errors, settings.estimate_min or 0, settings.estimate_max)
