"""What a worker does with a task. It needs no disk: cells go in and arrays come out."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from experiments.comparison.prediction import prediction
from experiments.storage.entries import Entry
from experiments.sweeps.cells import Cell
from meanfield.ode import path_of
from swarm.checks import InputError
from swarm.exact.solver import solve
from swarm.results.samples import Block, Frame, summarise_each
from swarm.simulate import sample

Progress: TypeAlias = Callable[[float], object]  # called with the share of the work that is done
PATIENCE = 3.0  # seconds, after which a worker hands back the pieces that it has not started


class Piece(NamedTuple):
    """Runs `start` to `stop` − 1 of a cell. An exact cell has one piece, with no runs."""

    cell: Cell
    start: int
    stop: int
    whole: bool = False  # these are all the runs of a summary, so the worker can make it


class Done(NamedTuple):
    entry: Entry  # with the mean field's decision if `start` is 0, and the summary if `whole`
    runs: int
    seconds: float
    warnings: tuple[str, ...] = ()  # those of a task come with its first piece


def work(pieces: list[Piece]) -> list[Done]:
    """The first of the `pieces`, and as many more as `PATIENCE` allows."""
    began = time.perf_counter()
    done = []
    with warnings.catch_warnings(record=True) as caught:  # nobody reads a worker's own
        warnings.simplefilter("always", UserWarning)
        for piece in pieces:
            try:
                done.append(compute(piece._replace(whole=False)))
            except (InputError, ArithmeticError) as error:
                raise InputError(f"{error} (in the cell with {piece.cell.recipe})") from None
            if time.perf_counter() - began > PATIENCE:
                break
        _add_summaries([each.entry for each, piece in zip(done, pieces, strict=False) if piece.whole])
    return [done[0]._replace(warnings=tuple(dict.fromkeys(str(each.message) for each in caught))), *done[1:]]


def _add_summaries(entries: list[Entry]) -> None:
    sampled = [each for each in entries if each.block]
    summaries = summarise_each(
        [each.frame for each in sampled], [each.block for each in entries if each.block]
    )
    for entry, summary in zip(sampled, summaries, strict=True):
        entry.figures.update(summary.to_dict())


def numbered(number: int, pieces: list[Piece]) -> tuple[int, list[Done]]:
    """`work`, for results that come back in any order."""
    return number, work(pieces)


def follow(parent: int) -> None:
    """In a worker process: leave Ctrl-C to the sweep, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere a process is not told of its parent's end; it stops once idle
        threading.Thread(target=watch, daemon=True).start()


def decided(cell: Cell) -> Entry:
    """The mean field's decision alone."""
    problem = cell.recipe.problem()
    return Entry(cell.id, Frame.of(problem), prediction(path_of(problem, [0])))


def compute(piece: Piece, progress: Progress | None = None) -> Done:
    began = time.perf_counter()
    cell, count = piece.cell, piece.stop - piece.start
    problem = cell.recipe.problem()
    figures = prediction(path_of(problem, [0])) if piece.start == 0 else {}
    frame, block, events = Frame.of(problem), None, None
    if cell.seed is None:
        figures |= solve(problem).summary().to_dict() | {"runs": 0}
    else:
        runs = sample(problem, count, cell.seed, n_jobs=1, first_run=piece.start, progress=progress)
        block = Block(runs.winner.astype("int16"), runs.best, runs.value, runs.time, runs.signals, runs.final)
        events = runs.events
    entry = Entry(cell.id, frame, figures, piece.start, piece.stop, block, events)
    if piece.whole:
        _add_summaries([entry])
    return Done(entry, count, time.perf_counter() - began)
