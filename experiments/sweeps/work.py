"""What a worker does with a task. It needs no disk: cells go in and arrays come out."""

import os
import signal
import threading
import time
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import meanfield
import swarm
from experiments.comparison.prediction import prediction
from experiments.inputs.build import split
from experiments.sweeps.cells import DEFAULTS, EXACT, Cell
from swarm import Model
from swarm.checks import InputError

PATIENCE = 3.0  # seconds, after which a worker hands back the pieces that it has not started


class Piece(NamedTuple):
    """Runs `start` to `stop` − 1 of a cell. An exact cell has one piece, with no runs."""

    cell: Cell
    start: int
    stop: int
    whole: bool = False  # these are all the runs of a summary, so the worker can make it


class Done(NamedTuple):
    cell: str
    start: int
    stop: int
    record: dict[str, Any]  # the mean field's decision if `start` is 0, and the summary if `whole`
    runs: dict[str, NDArray[Any]]  # a column each; `winner` is an index into `names`
    names: tuple[str, ...]
    qualities: NDArray[np.float64] | None
    seconds: float
    warnings: tuple[str, ...] = ()


def work(pieces: list[Piece]) -> list[Done]:
    """The first of the `pieces`, and as many more as `PATIENCE` allows."""
    began = time.perf_counter()
    done = []
    for piece in pieces:
        try:
            with warnings.catch_warnings(record=True) as caught:  # nobody reads a worker's own
                warnings.simplefilter("always", UserWarning)
                result = compute(piece)
            done.append(result._replace(warnings=tuple(str(each.message) for each in caught)))
        except (InputError, ArithmeticError) as error:
            given = ", ".join(f"{key} = {swarm.checks.shown(each)}" for key, each in piece.cell.given.items())
            raise InputError(f"{error} (in the cell with {given})") from None
        if time.perf_counter() - began > PATIENCE:
            break
    return done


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


def compute(piece: Piece, **more: Any) -> Done:
    """`more` goes to `simulate`."""
    began = time.perf_counter()
    model, simulation = split(piece.cell.given)
    problem = {key: simulation.get(key, default) for key, default in DEFAULTS.items() if key != "method"}
    record = _mean_field(model, **problem) if piece.start == 0 else {}
    columns = {}
    if piece.cell.method == EXACT:
        record |= swarm.solve_exact(model, **problem).summary().to_dict() | {"runs": 0}
    else:
        count = piece.stop - piece.start
        runs = swarm.simulate(model, runs=count, first_run=piece.start, n_jobs=1, **simulation, **more)
        columns = {name: getattr(runs, name) for name in ("time", "signals", "events", "final")}
        columns["winner"] = runs.winner.astype(np.int16)
        if piece.whole:
            record |= runs.summary().to_dict()
    seconds = time.perf_counter() - began
    return Done(
        piece.cell.id, piece.start, piece.stop, record, columns, model.names, model.qualities, seconds
    )


def _mean_field(model: Model, bees: int, t_max: float, quorum: float | None, initial: Any) -> dict[str, Any]:
    shares = None if initial is None else np.asarray(initial) / bees
    return prediction(meanfield.solve(model, t_max, quorum, [0], shares))
