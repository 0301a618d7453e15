"""The agent engine: every bee has its own state, estimate, clock and neighbours.

`settings` checks what the user asks for, `behaviour`, `clocks` and `contacts` turn it into tables, `bees`
changes one bee at a time, and `loop` decides which.
"""

import functools
from collections.abc import Iterator
from typing import Any

from swarm.engines.agents import loop
from swarm.engines.agents.behaviour import Behaviour, behaviour_of
from swarm.engines.agents.contacts import Surroundings
from swarm.engines.agents.settings import checked_settings
from swarm.engines.job import Job, Outcomes, Prepared
from swarm.model import Model


def prepare(
    model: Model,
    job: Job,
    *,
    noise: float = 0,
    estimate_min: float | None = None,
    estimate_max: float | None = None,
    clock: str = "start",
    delay_spread: float = 0,
    pace_spread: float = 0,
    network: Any = None,
    zealots: Any = None,
) -> Prepared:
    """noise: the standard deviation of the estimate of quality that a bee draws each time it commits.
    estimate_min, estimate_max: estimates are clipped to this range; by default from a tenth of the lowest
        quality to twice the highest.
    clock: a bee's schedule runs from the "start" of the run, or from its own latest "commitment".
    delay_spread: each bee's schedule is late by a time drawn evenly between 0 and this.
    pace_spread: each bee's clock has a pace drawn evenly within this much of 1.
    network: a NetworkX graph, or a table such as {"kind": "random_regular", "degree": 4}.
    zealots: for each option, how many of the bees stay committed to it for good.
    """
    settings = checked_settings(
        model, job, noise, estimate_min, estimate_max, clock, delay_spread, pace_spread, network, zealots
    )
    surroundings = Surroundings(settings.network, job)
    if surroundings.shared:
        surroundings.contacts(0)  # any warning or error comes now, and no two threads build it
    behaviour = behaviour_of(model, job.rates.edges[-1], settings)
    return Prepared(functools.partial(_run, behaviour, surroundings), settings._asdict())


def _run(
    behaviour: Behaviour, surroundings: Surroundings, job: Job, first_run: int, outcomes: Outcomes
) -> Iterator[float]:
    runs = len(outcomes.winner)
    batch = runs if surroundings.shared else 1
    for row in range(0, runs, batch):
        contacts = surroundings.contacts(first_run + row)
        for done in loop.run(behaviour, contacts, job, first_run + row, outcomes.part(row, row + batch)):
            yield row + done
