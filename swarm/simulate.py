"""`simulate`: check the arguments once, share the runs among the cores, and wrap up the results."""

import os
import secrets
import threading
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from swarm import checks, engines
from swarm.checks import InputError, shown
from swarm.engines.gillespie.cost import warn_if_slow
from swarm.engines.job import Engine, Job, Outcomes
from swarm.model import Model, checked_model
from swarm.results.runs import Runs

MAX_STORED = 250_000_000  # numbers in one result, of 8 bytes each
MAX_SEED = 2**128 - 1
MAX_FIRST_RUN = 2**62
MAX_JOBS = 4096
_RUNS_PER_CHUNK = 4096  # enough that the lanes left idle at a chunk's end cost little


def simulate(
    model: Model,
    bees: int = 200,
    runs: int = 10_000,
    t_max: float = 20,
    quorum: float | None = 0.75,
    seed: int | None = None,
    method: str = "gillespie",
    n_jobs: int = -1,
    save_at: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    *,
    first_run: int = 0,
    progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> Runs:
    """Simulate `runs` independent swarms of `bees` bees, each until its decision or `t_max`.

    quorum: the share of the swarm that makes a decision; None runs to `t_max`.
    seed: run number i depends on the seed, the parameters and i alone. Without one, a seed is drawn and
        kept in the result.
    n_jobs: the most cores to use; -1 is all of them, -2 all but one.
    save_at: increasing times at which to keep the counts. A run that has decided goes on to the last.
    initial: the bees committed to each option at time 0; by default none are.
    first_run: the number of the first run, to add runs to an earlier result or to repeat one alone.
    progress: called now and then, from any thread, with the share of the work that is done.
    settings: those of the `method`.
    """
    model = checked_model(model)
    bees, t_max, quorum = checks.bees(bees), checks.t_max(t_max), checks.quorum(quorum)
    runs = checks.whole("runs", runs, most=MAX_STORED)
    first_run = checks.whole("first_run", first_run, least=0, most=MAX_FIRST_RUN)
    seed = checked_seed(seed)
    workers = worker_count(n_jobs)
    saved = checks.save_at(save_at, t_max)
    saves = 0 if saved is None else len(saved)
    _check_size(runs, model.n, saves)
    count = checks.quorum_count(quorum, bees)
    job = Job.of(model, bees, t_max, count, checks.initial_counts(initial, model.n, bees, count), saved, seed)
    engine, settings = engines.prepare(method, model, job, settings)

    outcomes = Outcomes.blank(runs, model.n, saves)
    start = job.initial + settings.get("zealots", 0)
    decided_at_start = start.max() >= count
    if saves or not decided_at_start:
        if method == "gillespie":
            warn_if_slow(job, runs, workers)
        _run_in_parallel(engine, job, first_run, outcomes, workers, progress)
    if decided_at_start:
        outcomes.winner[:], outcomes.final[:] = start.argmax(), start
        outcomes.time[:] = outcomes.signals[:] = outcomes.events[:] = 0

    return Runs(
        winner=outcomes.winner,
        time=outcomes.time,
        final=outcomes.final,
        signals=outcomes.signals,
        events=outcomes.events,
        counts=None if saved is None else outcomes.counts,
        model=model,
        bees=bees,
        t_max=t_max,
        quorum=quorum,
        seed=seed,
        method=method,
        save_at=saved,
        initial=job.initial,
        first_run=first_run,
        settings=settings,
    )


def checked_seed(seed: Any) -> int:
    """The seed, or a fresh one small enough to survive a spreadsheet or a JSON reader."""
    return secrets.randbelow(10**15) if seed is None else checks.whole("seed", seed, least=0, most=MAX_SEED)


def worker_count(n_jobs: Any, name: str = "n_jobs") -> int:
    """The number of workers meant by `n_jobs`, which counts back from all cores when it is negative."""
    if not checks.is_number(n_jobs) or not 1 <= abs(n_jobs) <= MAX_JOBS or n_jobs != int(n_jobs):
        raise InputError(
            f"{name} must be a number of cores up to {MAX_JOBS}, or -1 for all of them, got {shown(n_jobs)}"
        )
    if n_jobs > 0:
        return int(n_jobs)
    import joblib

    return max(1, joblib.cpu_count() + 1 + int(n_jobs))


def worth_starting(workers: int) -> int:
    """`n_jobs` is an upper bound: threads or processes far beyond the cores would only use up the memory."""
    return min(workers, 2 * (os.cpu_count() or 1))


def _check_size(runs: int, options: int, saves: int) -> None:
    stored = runs * (4 + options * (1 + saves))
    if stored > MAX_STORED:
        cure = (
            "ask for fewer runs or fewer times in save_at" if saves else "use a sweep, which writes to disk"
        )
        raise InputError(
            f"runs = {runs:,} with {options} options and {saves:,} saved states would take "
            f"{stored * 8e-9:,.1f} GB, and one result can hold {MAX_STORED * 8e-9:g} GB; {cure}"
        )


def _run_in_parallel(
    engine: Engine,
    job: Job,
    first_run: int,
    outcomes: Outcomes,
    workers: int,
    progress: Callable[[float], object] | None,
) -> None:
    """Engines release the GIL, so threads do: nothing is copied, and no `__main__` guard is needed."""
    runs = len(outcomes.winner)
    workers = min(workers, runs)
    chunks = 1 if workers == 1 else workers * min(max(runs // (workers * _RUNS_PER_CHUNK), 1), 16)
    done = [0.0] * chunks
    reporting, abandoned = threading.Lock(), threading.Event()

    def run_chunk(chunk: int) -> None:
        start, stop = runs * chunk // chunks, runs * (chunk + 1) // chunks
        for done[chunk] in engine(job, first_run + start, outcomes.part(start, stop)):
            if abandoned.is_set():
                return
            if progress is not None:
                with reporting:
                    progress(sum(done) / runs)

    if chunks == 1:
        return run_chunk(0)
    import joblib

    try:
        joblib.Parallel(worth_starting(workers), backend="threading", batch_size=1)(
            map(joblib.delayed(run_chunk), range(chunks))
        )
    finally:
        abandoned.set()  # Ctrl-C reaches the main thread alone
