"""Where tasks run: in this process, in joblib's worker processes, or on a Dask cluster."""

import os
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager, nullcontext
from typing import Any, TypeAlias

import joblib

from experiments.sweeps import cluster
from experiments.sweeps.tasks import MOST_NUMBERS, Backlog
from experiments.sweeps.work import Done, Piece, follow, numbered, work
from swarm.simulate import worth_starting

WORTH_WORKERS = 3.0  # seconds of work, below which starting processes costs more than it saves
_IN_FLIGHT = 2  # tasks per worker
_SPARE_TASKS = 8  # whose results may wait for the disk, before no more are handed out


class LocalPool:
    def __init__(self, cores: int) -> None:
        self.cores = worth_starting(cores)

    def run(self, backlog: Backlog) -> Generator[list[Done], None, None]:
        """The results of each task as it ends, until the backlog is empty."""
        while backlog:
            if self.cores == 1 or backlog.seconds_left() < WORTH_WORKERS:
                task = backlog.take(1)
                results = work(task)
                backlog.note(task, results)
                yield results
                continue
            try:
                with joblib.parallel_config(
                    "loky", inner_max_num_threads=1, initializer=follow, initargs=(os.getpid(),)
                ):
                    parallel = _parallel(self.cores)
                yield from _batch(parallel, backlog, self.cores)
            except BrokenExecutor:
                raise OSError("a worker process was killed, perhaps for lack of memory") from None


Pool: TypeAlias = LocalPool | cluster.ClusterPool


@contextmanager
def pool_for(cores: int, scheduler: Any) -> Iterator[Pool]:
    """`scheduler` is None, an address, or a Dask client or cluster."""
    with nullcontext(LocalPool(cores)) if scheduler is None else cluster.connected(scheduler) as pool:
        yield pool


def _parallel(workers: int) -> Any:
    ahead = _IN_FLIGHT * workers
    return joblib.Parallel(workers, batch_size=1, pre_dispatch=ahead, return_as="generator_unordered")


def _batch(parallel: Any, backlog: Backlog, cores: int) -> Iterator[list[Done]]:
    """One call of joblib. It ends early if results outrun the disk."""
    out: dict[int, list[Piece]] = {}
    room = MOST_NUMBERS * ((_IN_FLIGHT + 1) * cores + _SPARE_TASKS)

    def calls() -> Iterator[Any]:
        number = 0
        while backlog.numbers_out < room and (task := backlog.take(cores)):
            number += 1
            out[number] = task
            yield joblib.delayed(numbered)(number, task)

    answers = parallel(calls())
    try:
        for number, results in answers:
            backlog.note(out.pop(number), results)
            yield results
    finally:
        with warnings.catch_warnings(action="ignore"), closing(answers):
            pass  # joblib warns of the tasks that it cancels
