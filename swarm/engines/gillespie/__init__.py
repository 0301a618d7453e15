"""The exact engine."""

from swarm.engines.job import Job, Prepared
from swarm.model import Model


def prepare(model: Model, job: Job) -> Prepared:
    from swarm.engines.gillespie import loop

    return Prepared(loop.run, {})
