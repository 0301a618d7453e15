"""Runs on their networks, and one run again with a log of every reaction."""

from collections.abc import Iterator

import numpy as np

from swarm.checks import InputError
from swarm.engines.agents import bees, loop
from swarm.engines.agents.behaviour import behaviour_of
from swarm.engines.agents.contacts import Surroundings, contacts_of, network_of
from swarm.engines.agents.settings import Settings
from swarm.engines.job import Engine, Job, Outcomes
from swarm.problem import Problem
from swarm.results.history import History
from swarm.results.runs import Runs

MAX_ENTRIES = 20_000_000


def engine(settings: Settings, problem: Problem, job: Job) -> Engine:
    surroundings = Surroundings(settings.network, job)
    if surroundings.shared:
        surroundings.contacts(0)  # any warning or error comes now, and no two threads build it
    behaviour = behaviour_of(problem.model, problem.t_max, settings)

    def run(job: Job, first_run: int, outcomes: Outcomes) -> Iterator[float]:
        runs = len(outcomes.winner)
        batch = runs if surroundings.shared else 1
        for row in range(0, runs, batch):
            contacts = surroundings.contacts(first_run + row)
            for done in loop.run(behaviour, contacts, job, first_run + row, outcomes.part(row, row + batch)):
                yield row + done

    return run


def replay(settings: Settings, runs: Runs, run: int) -> History:
    row = run - runs.first_run
    entries = int(runs.events[row] + runs.problem.start.sum())
    if entries > MAX_ENTRIES:
        raise InputError(
            f"run {run} has {entries:,} reactions, and a history can hold {MAX_ENTRIES:,}; "
            "simulate fewer bees or a lower t_max"
        )
    job = Job.of(runs.problem, runs.seed)
    network = network_of(settings.network, job, run)
    behaviour, contacts = behaviour_of(runs.model, runs.t_max, settings), contacts_of(network, runs.bees)
    swarm, outcomes = bees.new_swarm(behaviour, contacts, entries), Outcomes.blank(1, runs.model.n, 0)
    for _ in loop.run(behaviour, contacts, job, run, outcomes, swarm):
        pass
    return History(
        **{name: swarm.log[name].copy() for name in bees.ENTRY.names or ()},
        model=runs.model,
        run=run,
        bees=runs.bees,
        winner=int(outcomes.winner[0]),
        end=float(np.fmin(outcomes.time[0], runs.t_max)),
        delay=swarm.clocks[:, 0].copy(),
        pace=swarm.clocks[:, 1].copy(),
        network=network,
    )
