"""Runs followed to `t_max`, and boiled down a batch at a time so that their paths need not be kept."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import meanfield
from swarm import Runs
from swarm.checks import Floats
from swarm.problem import Problem
from swarm.simulate import sample

BATCH_NUMBERS = 10**7
_TIMES = 301
_COLUMNS = ("winner", "time", "final", "signals", "events")


class Sampling(NamedTuple):
    """Which runs to draw, as arguments of `sample`."""

    runs: int
    seed: int | None
    n_jobs: int
    progress: Callable[[float], object] | None
    first_run: int = 0

    def part(self, before: int, size: int, whole: int, **changes: Any) -> "Sampling":
        """For a piece of the work, whose progress counts towards the `whole`."""
        tell = self.progress or (lambda share: None)
        return self._replace(progress=lambda share: tell((before + share * size) / whole), **changes)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    runs: Runs  # the decisions, without saved states
    mean: Floats  # (times, options), as shares, over all runs, decided or not
    sd: Floats
    distances: Floats  # of each run from the mean field: the root mean square over time
    end: Floats  # (runs, options): the shares at t_max


def telling_times(path: meanfield.Path) -> Floats:
    """Times over the whole path, closer early on and wherever the mean field moves fast."""
    t = np.union1d(path.t, np.geomspace(path.t[-1] * 1e-6, path.t[-1], 100))
    travelled = np.append(0, np.linalg.norm(np.diff(path.x, axis=0), axis=1).cumsum())
    measure = t / t[-1] + (t / t[-1]) ** (1 / 3) + np.interp(t, path.t, travelled / (travelled[-1] or 1))
    return np.unique(np.interp(np.linspace(0, measure[-1], _TIMES), measure, t))


def time_average(t: Floats, values: Floats) -> Any:
    """Along the last axis."""
    return np.trapezoid(values, t) / t[-1]


def follow(problem: Problem, path: meanfield.Path, sampling: Sampling) -> Ensemble:
    """Sample the `problem` at the times of its mean field's `path`."""
    runs, size = sampling.runs, max(1, BATCH_NUMBERS // path.x.size)
    origin, total, squares = np.zeros((3, *path.x.shape))
    batches, distances, ends = [], [], []
    for done in range(0, runs, size):
        count = min(size, runs - done)
        part = sampling.part(done, count, runs, runs=count, first_run=sampling.first_run + done)
        batch = sample(problem, save_at=path.t, **part._asdict())
        assert batch.counts is not None
        shares = batch.counts / batch.bees
        batches.append(dataclasses.replace(batch, counts=None, save_at=None))
        ends.append(shares[:, -1].copy())
        distances.append(np.sqrt(time_average(path.t, np.square(shares - path.x).sum(axis=2))))
        # Taken about the first run, the sums keep their digits however small the spread is.
        origin = origin if done else shares[0].copy()
        shares -= origin
        total += shares.sum(axis=0)
        squares += np.einsum("rti,rti->ti", shares, shares)

    variance = np.maximum(squares - total**2 / runs, 0) / (runs - 1)
    columns: Any = {name: np.concatenate([getattr(each, name) for each in batches]) for name in _COLUMNS}
    joined, mean = dataclasses.replace(batches[0], **columns), origin + total / runs
    return Ensemble(joined, mean, np.sqrt(variance), np.concatenate(distances), np.vstack(ends))
