"""One run again, this time with a log of every reaction."""

import numpy as np

from swarm import checks
from swarm.checks import InputError
from swarm.engines.agents import bees, loop
from swarm.engines.agents.behaviour import behaviour_of
from swarm.engines.agents.contacts import contacts_of, network_of
from swarm.engines.agents.settings import Settings
from swarm.engines.job import Job, Outcomes
from swarm.results.history import History
from swarm.results.runs import Runs

MAX_ENTRIES = 20_000_000


def replay(runs: Runs, run: int) -> History:
    settings, row = Settings(**runs.settings), run - runs.first_run
    entries = int(runs.events[row] + runs.initial.sum() + sum(settings.zealots))
    if entries > MAX_ENTRIES:
        raise InputError(
            f"run {run} has {entries:,} reactions, and a history can hold {MAX_ENTRIES:,}; "
            "simulate fewer bees or a lower t_max"
        )
    quorum = checks.quorum_count(runs.quorum, runs.bees)
    job = Job.of(runs.model, runs.bees, runs.t_max, quorum, runs.initial, None, runs.seed)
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
