"""One search for the best schedule of a family: its trials, and the file from which it resumes."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

import joblib
import numpy as np
import pydantic

from experiments.inputs.build import model_from
from experiments.storage import files
from experiments.strategies.design import COSTS, Design, Goal
from experiments.strategies.environment import seed_from
from experiments.strategies.families import Space
from experiments.strategies.optimiser import Trials, best_point, total_effort
from experiments.sweeps.cells import DEFAULTS, checked_cell
from experiments.sweeps.pools import ClusterPool, LocalPool
from experiments.sweeps.tasks import Backlog
from experiments.sweeps.work import Done, Piece, compute
from swarm.checks import Floats, InputError

_PIECE = 20_000  # runs
_RUNS_AT_ONCE = 1_000_000  # between saves, unless one trial has more


class Trial(pydantic.BaseModel):
    round: int
    r: str
    runs: int | None  # of each problem
    p_best: float
    cost: float
    cost_error: float


class Search(pydantic.BaseModel):
    """A file in searches/."""

    family: str
    knots: int | None
    cost: str
    budget: float
    constant: float  # the scale of r
    time: float  # and of the schedule's times
    found: str | None = None
    trials: list[Trial] = []


def path_of(folder: Path, design: Design, goal: Goal, seed: int) -> Path:
    """The name stands for all that the search was asked, so another question gets another file."""
    problems = [(problem.id, f"{problem.weight:.12g}") for problem in design.problems]
    return folder / "searches" / f"{goal.family}-{seed_from(*goal, design.cost, seed, problems):015d}.json"


def read_search(path: Path) -> Search | None:
    try:
        return Search.model_validate(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged; remove it, and the search begins again") from None


class Searcher:
    """The optimiser is deterministic, so to resume is to replay it on the trials that are stored."""

    def __init__(self, path: Path, search: Search, design: Design, pool: LocalPool | ClusterPool) -> None:
        self._path, self._search, self._pool = path, search, pool
        self._sampled = design.runs is not None
        self._problems = [problem for problem in design.problems if problem.weight]
        self._models = [model_from(problem.given) for problem in self._problems]
        self._backlog = Backlog()
        self._known = {(trial.round, trial.r): trial for trial in search.trials}

    def finish(self, runs: int, progress: Callable[[float], object]) -> None:
        search = self._search
        reference = max(float(np.max(model.qualities)) for model in self._models)  # type: ignore[arg-type]
        space = Space(search.family, search.knots or 2, search.constant, search.time, reference)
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
        self._save()

    def _try(self, number: int, texts: list[str], runs: int) -> None:
        cells = {
            text: [checked_cell(each.cell(text, self._path.stem, number))[0] for each in self._problems]
            for text in texts
        }
        # Run 0 is left out, since with it comes the mean field's decision, which is of no use here.
        pieces = [
            Piece(cell, 1 + start, 1 + min(start + _PIECE, runs))
            for row in cells.values()
            for cell in row
            for start in range(0, max(runs, 1), _PIECE)
        ]
        results = defaultdict(list)
        for done in sorted(self._computed(pieces), key=lambda done: done.start):
            results[done.cell].append(done)
        weights = np.array([problem.weight for problem in self._problems])
        for text, row in cells.items():
            figures = [self._figures(place, results[cell.id]) for place, cell in enumerate(row)]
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
        self._save()

    def _computed(self, pieces: list[Piece]) -> Iterable[Done]:
        if isinstance(self._pool, LocalPool):  # a round is too short to be worth processes
            calls = (joblib.delayed(compute)(piece) for piece in pieces)
            return joblib.Parallel(self._pool.cores, backend="threading")(calls)
        self._backlog.add(pieces)
        with closing(self._pool.run(self._backlog)) as tasks:
            return [done for results in tasks for done in results]

    def _figures(self, place: int, results: list[Done]) -> tuple[float, float, float]:
        """A problem's `p_best`, its cost, and the variance of that."""
        if not self._sampled:
            return results[0].record["p_best"], results[0].record[COSTS[self._search.cost]], 0.0
        winner, spent = (
            np.concatenate([done.runs[name] for done in results]) for name in ("winner", self._search.cost)
        )
        spent = np.nan_to_num(spent, nan=self._problems[place].given.get("t_max", DEFAULTS["t_max"]))
        best = np.isin(winner, np.flatnonzero(self._models[place].best))  # type: ignore[arg-type]
        return best.mean(), spent.mean(), spent.var(ddof=1) / len(spent)

    def _save(self) -> None:
        self._path.parent.mkdir(exist_ok=True)
        files.write_text(self._path, files.to_json(self._search.model_dump()) + "\n")
