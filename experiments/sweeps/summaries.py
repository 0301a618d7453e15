"""The summary of a cell whose runs lie in several pieces on disk.

It is the same to the last bit wherever the pieces were cut, and memory does not grow with the runs.
"""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from experiments.inputs.build import split
from experiments.sweeps.cells import DEFAULTS, Cell
from experiments.sweeps.parts import ROW_GROUP, Stored
from experiments.sweeps.streaming import Columns, summarise_blocks
from swarm import Model
from swarm.checks import Floats, Ints
from swarm.results.summary import summarise

BLOCK = 500_000  # runs in memory at once


class Summariser:
    def __init__(self) -> None:
        self._group = functools.lru_cache(maxsize=8)(_row_group)  # small cells share a group

    def record(self, cell: Cell, pieces: list[Stored], runs: int) -> dict[str, Any]:
        """The summary of the cell's first `runs`, as a row of a record."""
        model, simulation = split(cell.given)
        t_max = float(simulation.get("t_max", DEFAULTS["t_max"]))

        def blocks() -> Iterator[Columns]:
            for start in range(0, runs, BLOCK):
                yield self._columns(model, pieces, start, min(start + BLOCK, runs))

        if runs <= BLOCK:
            summary = summarise(model, t_max, *next(blocks()))
        else:
            summary = summarise_blocks(model, t_max, blocks)
        return {"cell": cell.id, "names": model.names} | summary.to_dict()

    def _columns(self, model: Model, pieces: list[Stored], start: int, stop: int) -> Columns:
        winner, (time, signals) = np.empty(stop - start, np.int64), np.empty((2, stop - start))
        option = {name: index for index, name in enumerate(model.names)}
        for piece in pieces:
            run, end = max(piece.start, start), min(piece.stop, stop)
            while run < end:
                group, row = divmod(piece.offset + run - piece.start, ROW_GROUP)
                count = min(end - run, ROW_GROUP - row)
                names, codes, times, efforts = self._group(piece.file, group)
                source, place = slice(row, row + count), slice(run - start, run - start + count)
                winner[place] = np.array([option.get(name, -1) for name in names])[codes[source]]
                time[place], signals[place] = times[source], efforts[source]
                run += count
        return winner, time, signals


def _row_group(path: Path, group: int) -> tuple[list[str], Ints, Floats, Floats]:
    with pq.ParquetFile(path) as file:
        table = file.read_row_group(group, ["winner", "time", "signals"], use_threads=False)
    winner = table["winner"].combine_chunks()
    names = winner.dictionary.to_pylist()
    return names, winner.indices.to_numpy(), table["time"].to_numpy(), table["signals"].to_numpy()
