"""Where tasks run: in this process, in worker processes, or on a Dask cluster. joblib drives all three."""

import asyncio
import functools
import os
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager
from typing import Any, TypeAlias

import joblib

from experiments.storage.files import versions
from experiments.sweeps.tasks import MOST_NUMBERS, Backlog
from experiments.sweeps.work import Done, Piece, follow, numbered, work
from swarm import checks
from swarm.checks import InputError, shown
from swarm.simulate import worth_starting

WORTH_WORKERS = 3.0  # seconds of work, below which starting processes costs more than it saves
CONNECT_SECONDS = 30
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
                yield from _batch(parallel, backlog, self)
            except BrokenExecutor:
                raise OSError("a worker process was killed, perhaps for lack of memory") from None

    def has_grown(self) -> bool:
        return False


class ClusterPool:
    def __init__(self, client: Any) -> None:
        self._client = client
        self.cores = 0
        self._seen: set[str] = set()
        self._looked = 0.0

    def run(self, backlog: Backlog) -> Generator[list[Done], None, None]:
        from distributed import KilledWorker

        while backlog:
            self._meet_workers()
            with joblib.parallel_config("dask", client=self._client, wait_for_workers_timeout=0) as config:
                _adjust(config["backend"])
                parallel = _parallel(max(self.cores, 2))
            try:
                yield from _batch(parallel, backlog, self)
            except (KilledWorker, CancelledError, asyncio.CancelledError) as error:
                raise OSError(f"the cluster lost a task for good ({error})") from None

    def has_grown(self) -> bool:
        """Whether workers have joined, as they do when a queue starts its jobs one by one."""
        if time.monotonic() - self._looked < 10:
            return False
        self._looked = time.monotonic()
        return sum(self._client.nthreads().values()) > self.cores

    def _meet_workers(self) -> None:
        if not self._client.nthreads():
            warnings.warn("the scheduler has no workers yet; waiting for one", stacklevel=2)
            self._client.submit(int, pure=False).result()  # a task, so that an adaptive cluster grows
        threads = self._client.nthreads()
        self.cores, self._looked = sum(threads.values()), time.monotonic()
        if new := list(threads.keys() - self._seen):
            self._seen |= threads.keys()
            answers = self._client.run(_remote_versions(), workers=new, on_error="ignore")
            for address, theirs in answers.items():
                if theirs is None:
                    raise InputError(f"the worker at {address} has no nestsite; install it there")
                if differ := [name for name, ours in versions().items() if theirs.get(name) != ours]:
                    warnings.warn(
                        f"the worker at {address} has other versions of {', '.join(differ)}, "
                        "so its results may differ from this machine's",
                        stacklevel=2,
                    )


Pool: TypeAlias = LocalPool | ClusterPool


def _adjust(backend: Any) -> None:
    """Left alone, joblib works in this process if the cluster has one core. And it waits for ever for a task
    that Dask has given up, such as one that kills its workers."""
    submit = backend.submit

    def watched(task: Any, callback: Any) -> Any:
        future = submit(task, callback)
        future.add_done_callback(lambda _: future.exception() and callback(future.exception()))
        return future

    backend.submit, backend.effective_n_jobs = watched, lambda n_jobs: n_jobs


def _remote_versions() -> Any:
    def ask() -> dict[str, str] | None:  # a nested function travels whole, and not by its module's name
        try:
            from experiments.storage.files import versions
        except ImportError:
            return None
        return versions()

    return ask


@contextmanager
def pool_for(cores: int, scheduler: Any) -> Iterator[Pool]:
    """`scheduler` is None, an address, or a Dask client or cluster."""
    if scheduler is None:
        yield LocalPool(cores)
        return
    distributed = checks.extra("distributed", "cluster", "a scheduler")
    if isinstance(scheduler, distributed.Client):
        yield ClusterPool(scheduler)
        return
    if not (isinstance(scheduler, str) and scheduler.strip()) and not hasattr(scheduler, "scheduler_address"):
        raise InputError(f"scheduler must be an address, a Dask client or a cluster, got {shown(scheduler)}")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"scheduler = {scheduler} cannot be reached ({error}); give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786"
        ) from None
    try:
        with client:
            yield ClusterPool(client)
    except distributed.comm.CommClosedError as error:
        raise OSError(f"the connection to the scheduler was lost ({error})") from None


def _parallel(workers: int) -> Any:
    ahead = _IN_FLIGHT * workers
    return joblib.Parallel(workers, batch_size=1, pre_dispatch=ahead, return_as="generator_unordered")


def _batch(parallel: Any, backlog: Backlog, pool: Pool) -> Iterator[list[Done]]:
    """One call of joblib. It ends early if results outrun the disk, or to take on new workers."""
    out: dict[int, list[Piece]] = {}
    room = MOST_NUMBERS * ((_IN_FLIGHT + 1) * pool.cores + _SPARE_TASKS)
    enough = False

    def calls() -> Iterator[Any]:
        number = 0
        while not enough and backlog.numbers_out < room and (task := backlog.take(max(pool.cores, 1))):
            number += 1
            out[number] = task
            # Not as arguments: Dask would keep large ones on a worker, and lose them with it.
            yield joblib.delayed(functools.partial(numbered, number, task))()

    answers = parallel(calls())
    try:
        for number, results in answers:
            backlog.note(out.pop(number), results)
            yield results
            enough = enough or pool.has_grown()
    finally:
        with warnings.catch_warnings(action="ignore"), closing(answers):
            pass  # joblib warns of the tasks that it cancels
