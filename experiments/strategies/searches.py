"""One search for the best schedule of a family: its trials, and the file from which it resumes."""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import joblib
import numpy as np

from experiments.storage import manifests
from experiments.storage.entries import Entry
from experiments.storage.identity import seed_from
from experiments.storage.manifests import Search, Trial
from experiments.strategies.design import COSTS, Design, Goal
from experiments.strategies.families import LEARNED, Rules, Space
from experiments.strategies.optimiser import Trials, best_point, total_effort
from experiments.sweeps.pools import LocalPool, Pool
from experiments.sweeps.tasks import Backlog
from experiments.sweeps.work import Done, Piece, Progress, compute
from swarm.checks import Floats

_PIECE = 20_000  # runs
_RUNS_AT_ONCE = 1_000_000  # between saves, unless one trial has more


def path_of(folder: Path, design: Design, goal: Goal, seed: int) -> Path:
    """The name stands for all that the search was asked, so another question gets another file."""
    problems = [(problem.id, f"{problem.weight:.12g}") for problem in design.problems]
    number = seed_from(goal.family, goal.budget, goal.knots, goal.runs, design.cost, seed, problems)
    return folder / "searches" / f"{goal.family}-{number:015d}.json"


class Searcher:
    """The optimiser is deterministic, so to resume is to replay it on the trials that are stored."""

    def __init__(self, path: Path, search: Search, design: Design, pool: Pool) -> None:
        self._path, self._search, self._pool = path, search, pool
        self._sampled = design.runs is not None
        self._problems = [problem for problem in design.problems if problem.weight]
        self._backlog = Backlog()
        self._known = {(trial.round, trial.r): trial for trial in search.trials}

    def finish(self, runs: int, progress: Progress) -> None:
        search, space = self._search, self._space()
        rounds, spent = 0, 0.0

        def evaluate(points: Floats, effort: float) -> Trials:
            nonlocal rounds, spent
            rounds += 1
            count = math.ceil(runs * effort) if self._sampled else 0
            texts = [str(space.schedule(point)) for point in points]
            missing = [text for text in dict.fromkeys(texts) if (rounds, text) not in self._known]
            step = max(_RUNS_AT_ONCE // (max(count, 1) * len(self._problems)), 1)
            for at in range(0, len(missing), step):
                self._try(rounds, missing[at : at + step], count)
            spent += effort * len(points)
            progress(spent / total_effort(points.shape[1]))
            trials = (self._known[rounds, text] for text in texts)
            p_best, cost, error = np.array([(each.p_best, each.cost, each.cost_error) for each in trials]).T
            floor = 1 / (count * len(self._problems)) if count else 1e-9
            return Trials(1 - p_best + floor, cost / search.budget, error / search.budget)

        rng = np.random.default_rng(seed_from(self._path.stem))
        search.found = str(space.schedule(best_point(evaluate, space.guesses(), rng)))
        manifests.write(self._path, self._search)

    def _space(self) -> Space | Rules:
        search, problems = self._search, [each.problem for each in self._problems]
        if search.family == LEARNED:
            rate = max(float(each.rates.recruitment.max()) for each in problems)
            return Rules(search.constant, search.time, rate or 1.0)
        reference = max(float(np.max(each.model.qualities)) for each in problems)  # type: ignore[arg-type]
        return Space(search.family, search.knots or 2, search.constant, search.time, reference)

    def _try(self, number: int, texts: list[str], runs: int) -> None:
        cells = {
            text: [each.cell(text, self._path.stem, number) for each in self._problems] for text in texts
        }
        # Run 0 is left out, since with it comes the mean field's decision, which is of no use here.
        pieces = [
            Piece(cell, 1 + start, 1 + min(start + _PIECE, runs))
            for row in cells.values()
            for cell in row
            for start in range(0, max(runs, 1), _PIECE)
        ]
        results = defaultdict(list)
        for done in sorted(self._computed(pieces), key=lambda done: done.entry.start or 0):
            results[done.entry.cell].append(done.entry)
        weights = np.array([problem.weight for problem in self._problems])
        for text, row in cells.items():
            figures = [self._figures(results[cell.id]) for cell in row]
            p_best, cost, variance = np.array(figures).T
            trial = Trial(
                round=number,
                r=text,
                runs=runs or None,
                p_best=min(weights @ p_best, 1),
                cost=weights @ cost,
                cost_error=math.sqrt(weights**2 @ variance),
            )
            self._known[number, text] = trial
            self._search.trials.append(trial)
        manifests.write(self._path, self._search)

    def _computed(self, pieces: list[Piece]) -> Iterable[Done]:
        if isinstance(self._pool, LocalPool):  # a round is too short to be worth processes
            calls = (joblib.delayed(compute)(piece) for piece in pieces)
            return joblib.Parallel(self._pool.cores, backend="threading")(calls)
        self._backlog.add(pieces)
        with closing(self._pool.run(self._backlog)) as tasks:
            return [done for results in tasks for done in results]

    def _figures(self, entries: list[Entry]) -> tuple[float, float, float]:
        """A problem's `p_best`, its cost, and the variance of that."""
        first, cost = entries[0], self._search.cost
        if not self._sampled:
            return first.figures["p_best"], first.figures[COSTS[cost]], 0.0
        best, spent = (
            np.concatenate([getattr(each.block, name) for each in entries]) for name in ("best", cost)
        )
        spent = np.nan_to_num(spent, nan=first.frame.t_max)
        return best.mean(), spent.mean(), spent.var(ddof=1) / len(spent)
