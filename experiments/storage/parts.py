"""The stored results. A part is a file in runs/ and its record in records/, which is written last.

A record lists the pieces of cells in its part, holds the summaries that were made with it, and has the
checksums of both files. So a part counts wholly or not at all, and damage shows.
"""

import hashlib
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from experiments.storage.corrections import DECISION, RUNS
from experiments.storage.entries import Entry
from experiments.storage.files import move, replacing
from experiments.storage.schemas import record_table, runs_table, uncorrected

ROW_GROUP = 65_536
_RECORD_NAME = re.compile(r"(part-\d+)-([0-9a-f]{16})-([0-9a-f]{16})\.parquet")
_RUNS_NAME = re.compile(r"part-\d+\.parquet")


class Part(NamedTuple):
    record: Path
    runs: Path
    record_sum: str
    runs_sum: str

    def damage(self, in_runs: bool) -> str | None:
        """What is wrong with the record and, if asked, with the runs."""
        if checksum(self.record) != self.record_sum:
            return f"{self.record} is damaged"
        if in_runs and not self.runs.exists():
            return f"{self.runs} is missing"
        return f"{self.runs} is damaged" if in_runs and checksum(self.runs) != self.runs_sum else None


class Stored(NamedTuple):
    """Runs `start` to `stop` − 1 of a cell, which begin at row `offset` of a part."""

    start: int
    stop: int
    part: Part
    offset: int


class Index:
    """What a folder holds, without the runs themselves."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.parts: list[Part] = []
        self.pieces: dict[str, list[Stored]] = defaultdict(list)
        self.p_best: dict[str, dict[int, float]] = defaultdict(dict)  # by cell and size of summary
        # The corrections that came after a cell's runs, and after its mean field's decision.
        self.lacks: dict[str, dict[str, frozenset[str]]] = {RUNS: {}, DECISION: {}}

    def add(self, part: Part) -> None:
        self.parts.append(part)
        record = read_parquet(part.record, ["cell", "start", "stop", "runs", "p_best", "ode_winner"])
        offset, later = 0, uncorrected(record.schema)
        for cell, start, stop, runs, p_best, decision in zip(*record.to_pydict().values(), strict=True):
            if start is not None:
                self.pieces[cell].append(Stored(start, stop, part, offset))
                offset += stop - start
                # Runs that replace lost ones may have drawn other numbers than those that were summarised.
                for size in [size for size in self.p_best.get(cell, ()) if size > start]:
                    del self.p_best[cell][size]
                if later:
                    self.lacks[RUNS].setdefault(cell, later)
            if runs is not None:
                self.p_best[cell][runs] = p_best
            if decision is not None and (later or cell in self.lacks[DECISION]):
                self.lacks[DECISION][cell] = later

    def gaps(self, cell: str, runs: int) -> list[tuple[int, int]]:
        """The ranges among a cell's first `runs` that are not stored. An exact cell's is (0, 0)."""
        if not self.pieces.get(cell):
            return [(0, runs)]
        gaps, reached = [], 0
        for start, stop in [*sorted((each.start, each.stop) for each in self.pieces[cell]), (runs, runs)]:
            if reached < min(start, runs):
                gaps.append((reached, min(start, runs)))
            reached = max(reached, stop)
        return gaps


def read_index(folder: Path, repair: bool) -> Index:
    """To `repair`, the runs are checked too, and what is unsound is moved to damaged/."""
    index = Index(folder)
    cure = "its results are computed again" if repair else "run the sweep again to compute its results anew"
    for part in _parts_in(folder):
        if damage := part.damage(in_runs=repair):
            warnings.warn(f"{damage}; {cure}", stacklevel=2)
            if repair:
                _set_aside(folder, part.record, part.runs)
        else:
            index.add(part)
    recorded = {part.runs for part in index.parts}
    for file in sorted((folder / "runs").glob("part-*")) if repair else []:
        if _RUNS_NAME.fullmatch(file.name) and file not in recorded:
            warnings.warn(f"{file} has no record; {cure}", stacklevel=2)
            _set_aside(folder, file)
    return index


def write_part(index: Index, entries: list[Entry]) -> None:
    folder = index.folder
    number = 1 + max((int(part.runs.stem.removeprefix("part-")) for part in index.parts), default=0)
    runs = folder / "runs" / f"part-{number:05d}.parquet"
    for name in ("runs", "records"):
        (folder / name).mkdir(exist_ok=True)
    with replacing(runs) as draft, draft.open("wb") as file:
        pq.write_table(
            runs_table(entries),
            file,
            row_group_size=ROW_GROUP,
            # Times and signals are all but random bits, which are slow to compress and hardly shrink.
            compression=dict.fromkeys(
                ["cell", "run", "winner", "value", "events", "final.list.element"], "zstd"
            ),
            use_dictionary=["cell", "winner", "value", "final.list.element"],
            column_encoding={"run": "DELTA_BINARY_PACKED"},
        )
    buffer = pa.BufferOutputStream()
    pq.write_table(record_table(entries), buffer, compression="zstd")
    data = buffer.getvalue().to_pybytes()
    sums = hashlib.sha256(data).hexdigest()[:16], checksum(runs)
    part = Part(folder / "records" / f"{runs.stem}-{sums[0]}-{sums[1]}.parquet", runs, *sums)
    try:
        with replacing(part.record) as draft:
            draft.write_bytes(data)
    finally:
        if not part.record.exists():
            runs.unlink()
    index.add(part)
    pa.default_memory_pool().release_unused()


@contextmanager
def opened(path: Path) -> Iterator[pq.ParquetFile]:
    """PyArrow is never given a path: it takes `run-17:30` for an address, and `r=3` for a column."""
    with path.open("rb") as file:
        yield pq.ParquetFile(file, pre_buffer=False, page_checksum_verification=True)


def read_parquet(path: Path, columns: list[str] | None = None) -> pa.Table:
    with opened(path) as file:
        return file.read(columns, use_threads=False)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _parts_in(folder: Path) -> Iterator[Part]:
    """In the order in which they were written."""
    for file in sorted((folder / "records").glob("part-*"), key=lambda file: (len(file.name), file.name)):
        if named := _RECORD_NAME.fullmatch(file.name):
            yield Part(file, folder / "runs" / f"{named[1]}.parquet", named[2], named[3])


def _set_aside(folder: Path, *files: Path) -> None:
    (folder / "damaged").mkdir(exist_ok=True)
    for file in files:
        if file.exists():
            move(file, folder / "damaged" / f"{file.parent.name}-{checksum(file)}-{file.name}")
