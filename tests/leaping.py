"""Tau-leaping in a swarm of any size, with its steps counted, so that a check can show that it leapt."""

from unittest import mock

import numpy as np

import swarm
from swarm.engines.tau_leap import loop


def counted(model, bees, runs, seed=1, n_jobs=1, width=loop.WIDE, **arguments):
    """The runs and the `Tally` of an average one. It leaps even where `simulate` would not."""
    batches = []

    def run(job, first_run, outcomes, tolerance):
        batches.append(batch := loop.Batch(job, tolerance, width))
        return batch.run(first_run, outcomes)

    with mock.patch.multiple(loop, run=run, leaping_pays=lambda job, tolerance: True):
        made = swarm.simulate(model, bees, runs, seed=seed, method="tau_leap", n_jobs=n_jobs, **arguments)
    return made, loop.Tally(*np.sum([batch.tally for batch in batches], axis=0) / runs)


def leap(*given, **arguments):
    return counted(*given, **arguments)[0]
