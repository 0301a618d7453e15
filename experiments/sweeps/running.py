"""`sweep`: check everything, find what the folder lacks, compute it, and store it as it comes."""

import os
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from experiments.inputs.cases import CasesLike, read_cases
from experiments.inputs.spec import Spec, SpecLike, read_spec
from experiments.storage import files
from experiments.sweeps import folder as folders
from experiments.sweeps.parts import Index, read_index, write_part
from experiments.sweeps.plan import Plan, plan_of
from experiments.sweeps.pools import ClusterPool, LocalPool, pool_for
from experiments.sweeps.results import Sweep, load
from experiments.sweeps.summaries import Summariser
from experiments.sweeps.targets import standing
from experiments.sweeps.tasks import Backlog, effort, numbers_in
from experiments.sweeps.work import Done, Piece
from swarm import checks
from swarm.checks import InputError, shown
from swarm.simulate import checked_seed, worker_count

PART_NUMBERS = 2_000_000  # held in memory before they are written
SAVE_SECONDS = (1.0, 60.0)  # between parts: a tenth of the time so far, within these bounds
_SUMMARIES_PER_PART = 10_000
_MOST_WARNINGS = 20


def sweep(
    spec: SpecLike,
    out: str | os.PathLike[str],
    *,
    cases: "CasesLike | None" = None,
    n_jobs: int = -1,
    scheduler: Any = None,
    progress: Callable[[float], object] | None = None,
    report: bool = True,
) -> Sweep:
    """Compute the cells of `spec` that the folder `out` does not hold yet, and return all its results.

    spec: the path of a TOML file, or a dict with the same keys.
    cases: explicit rows, as the path of a table, a DataFrame or a list of dicts. Each is crossed with the
        axes of the spec that it does not set itself.
    n_jobs: cores to use; -1 is all of them.
    scheduler: the address of a Dask scheduler, or a Dask client or cluster, to work on in place of this
        machine's cores.
    progress: called now and then with the share of the work that is done.
    report: whether to write report.html and its pictures.
    """
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be the path of a folder, got {shown(out)}")
    folder, cores = Path(out), worker_count(n_jobs)
    spec, plan, seed = prepared(spec, cases, folder)
    with pool_for(cores, scheduler) as pool, folders.locked(folder):
        earlier = folders.manifest_of(folder)
        index = read_index(folder, repair=True)
        folders.check_agrees(folder, plan, index)
        folders.write_plan(folder, spec, plan, seed, earlier)
        _Session(folder, plan, index, progress).finish(pool)
        del plan, index  # the tables need the room
        results = load(folder)
        files.write_csv(folder / "summary.csv", results.summary)
        if report:
            from experiments.reports.sweep import write_report

            write_report(results)
    return results


def prepared(spec: SpecLike, cases: "CasesLike | None", folder: Path | None) -> tuple[Spec, Plan, int]:
    """The spec, its plan, and the seed: the spec's, or else the folder's, or else a fresh one."""
    spec = read_spec(spec)
    earlier = None if folder is None else folders.manifest_of(folder)
    seed = checked_seed(None) if earlier is None else earlier.seed
    plan = plan_of(spec, None if cases is None else read_cases(cases), seed)
    if checks.is_number(spec.data.get("seed")):
        seed = checked_seed(spec.data["seed"])
    return spec, plan, seed


def outstanding(plan: Plan, index: Index) -> tuple[dict[str, set[int]], float]:
    """For each unfinished cell, the sizes of the summaries that it needs next; and the effort still ahead."""
    wanted: dict[str, set[int]] = defaultdict(set)
    expected: dict[str, int] = defaultdict(int)
    for cell, target in plan.rows:
        now = standing(target, index.p_best.get(cell, {}))
        if not now.reached or index.gaps(cell, now.runs):
            wanted[cell].add(now.runs)
            expected[cell] = max(expected[cell], now.expected)
    gaps = ((cell, gap) for cell, runs in expected.items() for gap in index.gaps(cell, runs))
    return wanted, sum(effort(plan.cells[cell], stop - start) for cell, (start, stop) in gaps)


class _Session:
    """One sitting at a folder. With a target precision it takes several rounds, and otherwise one."""

    def __init__(
        self, folder: Path, plan: Plan, index: Index, progress: Callable[[float], object] | None
    ) -> None:
        self._folder, self._plan, self._index, self._progress = folder, plan, index, progress
        self._wanted: dict[str, set[int]] = {}
        self._results: list[Done] = []
        self._summaries: list[dict[str, Any]] = []
        self._summariser = Summariser()
        self._warned: set[str] = set()
        self._numbers = 0
        self._began = self._saved = time.monotonic()
        self._done = self._ahead = self._share = 0.0

    def finish(self, pool: LocalPool | ClusterPool) -> None:
        backlog = Backlog()
        try:
            while True:
                self._wanted, self._ahead = outstanding(self._plan, self._index)
                if not self._wanted:
                    return
                # The order of the identities is as good as random, so the pace so far predicts the rest.
                cells = sorted(self._wanted)
                backlog.add(piece for cell in cells for piece in self._pieces(cell))
                self._summarise(cells)
                with closing(pool.run(backlog)) as tasks:
                    for results in tasks:
                        self._receive(results)
                self._summarise(self._save())
                self._save()
        finally:
            self._save()

    def _pieces(self, cell: str) -> list[Piece]:
        runs = max(self._wanted[cell])
        return [Piece(self._plan.cells[cell], *gap, gap == (0, runs)) for gap in self._index.gaps(cell, runs)]

    def _receive(self, results: list[Done]) -> None:
        self._results += results
        for done in results:
            for message in sorted(set(done.warnings) - self._warned)[: _MOST_WARNINGS - len(self._warned)]:
                self._warned.add(message)
                last = "; further warnings are not shown" * (len(self._warned) == _MOST_WARNINGS)
                warnings.warn(message + last, stacklevel=2)
            cell, runs = self._plan.cells[done.cell], done.stop - done.start
            self._numbers += numbers_in(cell, runs)
            self._done += effort(cell, runs)
            # A piece that is cut off a cell brings a fixed cost that was not foreseen.
            self._ahead -= effort(cell, runs) if "runs" in done.record else cell.effort * runs
        now = time.monotonic()
        interval = min(max((now - self._began) / 10, SAVE_SECONDS[0]), SAVE_SECONDS[1])
        if self._numbers >= PART_NUMBERS or now - self._saved >= interval:
            self._summarise(self._save())
        if self._progress is not None:
            self._share = max(self._share, self._done / (self._done + max(self._ahead, 0)))
            self._progress(self._share)

    def _save(self) -> list[str]:
        """Write what has come in. Returns the cells that it concerns."""
        # Taken out first: if Ctrl-C strikes just after the writing, they must not be written again.
        results, summaries = self._results, self._summaries
        self._results, self._summaries, self._numbers = [], [], 0
        if results or summaries:
            write_part(self._folder, self._index, results, summaries)
        self._saved = time.monotonic()
        return list(dict.fromkeys(done.cell for done in results))

    def _summarise(self, cells: list[str]) -> None:
        """Make the summaries for which these cells now have all the runs on disk."""
        for cell in cells:
            for runs in sorted(self._wanted[cell] - self._index.p_best.get(cell, {}).keys()):
                if not self._index.gaps(cell, runs):
                    pieces = self._index.pieces[cell]
                    self._summaries.append(self._summariser.record(self._plan.cells[cell], pieces, runs))
                    self._wanted[cell].remove(runs)
            if len(self._summaries) >= _SUMMARIES_PER_PART:
                self._save()
