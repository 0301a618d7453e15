"""`strategy`: tune the constant, run the searches, and score everything again on fresh seeds."""

import json
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.inputs.cases import CasesLike
from experiments.inputs.spec import SpecLike
from experiments.storage import files
from experiments.strategies import ladder
from experiments.strategies.design import COSTS, Design, Goal, design_of
from experiments.strategies.families import BY_QUALITY, CONSTANT, family_of
from experiments.strategies.folder import (
    TEST,
    TUNING,
    Found,
    Manifest,
    Weighted,
    check_agrees,
    manifest_of,
    write_manifest,
)
from experiments.strategies.front import rivals
from experiments.strategies.results import Study, load_study
from experiments.strategies.scores import scores_of
from experiments.strategies.searches import Search, Searcher, path_of, read_search
from experiments.sweeps import Sweep, sweep
from experiments.sweeps.folder import locked
from experiments.sweeps.pools import pool_for
from swarm.checks import InputError, shown
from swarm.simulate import checked_seed, worker_count

_TUNING_SHARE, _LEAST_TUNING = 4, 100  # the tuning has a quarter of the test's runs


def strategy(
    spec: "SpecLike | None" = None,
    out: str | os.PathLike[str] | None = None,
    *,
    cases: "CasesLike | None" = None,
    n_jobs: int = -1,
    scheduler: Any = None,
    progress: Callable[[float], object] | None = None,
    report: bool = True,
    **keys: Any,
) -> Study:
    """Test the entries of the spec's `r` against the best constant r, over the problems of the spec.

    spec: the path of a TOML file, or a dict with the same keys; None is the built-in study.
    out: the folder of the results. An earlier study in it goes on.
    keys: any key of a spec, in place of the spec's own, such as `optimise="ramp", budget=1.5`.
    cases, n_jobs, scheduler, progress, report: as for `sweep`.
    """
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be the path of a folder for the results, got {shown(out)}")
    folder, cores = Path(out), worker_count(n_jobs)
    design = design_of(spec, cases, keys)
    manifest_of(folder)  # a folder that is not ours must not get a lock
    with locked(folder):
        _Session(folder, design, cores, scheduler, progress).finish()
        study = load_study(folder)
        files.write_csv(folder / "summary.csv", study.summary)
        files.write_csv(folder / "problems.csv", study.problems)
        if report:
            from experiments.reports.study import write_report

            write_report(study, design.problems)
    return study


class _Session:
    """The manifest is written before each sweep, so a study that resumes takes the same course."""

    def __init__(
        self,
        folder: Path,
        design: Design,
        cores: int,
        scheduler: Any,
        progress: Callable[[float], object] | None,
    ) -> None:
        self._folder, self._design, self._cores, self._scheduler = folder, design, cores, scheduler
        self._manifest = _updated(folder, design)
        self._weights = np.array([problem.weight for problem in design.problems])
        self._progress, self._done = progress, 0.0

    def finish(self) -> None:
        design, manifest = self._design, self._manifest
        # Rough shares of the work: the test counts 1.
        searching = sum(goal.runs * 4 * (goal.knots or 2) for goal in design.goals) / (design.runs or 4000)
        total = 1.6 + searching
        tuning, scores = self._tuned(0.5 / total)
        found = [self._searched(goal, tuning, scores, searching / total) for goal in design.goals]
        if new := [each for each in found if each not in manifest.optimised]:
            manifest.optimised += new
            manifest.tuning = _joined(manifest.tuning, (each.r for each in new))
            tuning, scores = self._tuned(0.1 / total)

        if design.runs is None:
            manifest.test = manifest.tuning
        else:
            kept = set(manifest.tuning) - ladder.hopeless(scores) | {*manifest.candidates, *manifest.test}
            manifest.test = [each for each in manifest.tuning if each in kept]
            self._swept(TEST, manifest.test, design.runs, 1 - self._done)
        manifest.finished = True
        write_manifest(self._folder, manifest)

    def _tuned(self, share: float) -> tuple[Sweep, pd.DataFrame]:
        """Add constants until the front is known at its peak, at each budget and at each schedule's cost."""
        design, manifest = self._design, self._manifest
        runs = design.runs and max(design.runs // _TUNING_SHARE, min(design.runs, _LEAST_TUNING))
        while True:
            share /= 2
            results = self._swept(TUNING, manifest.tuning, runs, share)
            scores = scores_of(results, manifest.tuning, self._weights, COSTS[design.cost])
            schedules = [each for each in manifest.tuning if family_of(each) != CONSTANT]
            budgets = [math.inf, *scores.loc[schedules, "cost"], *(goal.budget for goal in design.goals)]
            if not (more := ladder.next_constants(scores, filter(None, budgets))):
                return results, scores
            manifest.tuning = _joined(manifest.tuning, more)

    def _swept(self, stage: str, strategies: list[str], runs: int | None, share: float) -> Sweep:
        write_manifest(self._folder, self._manifest)
        cases = [
            problem.cell(r, self._manifest.seed, stage) | {"label": problem.label}
            for r in strategies
            for problem in self._design.problems
        ]
        spec = {"title": f"{self._manifest.title}: {stage}"} | ({"runs": runs} if runs else {})
        return sweep(
            spec,
            self._folder / stage,
            cases=cases,
            n_jobs=self._cores,
            scheduler=self._scheduler,
            progress=self._part(share),
            report=False,
        )

    def _searched(self, goal: Goal, tuning: Sweep, scores: pd.DataFrame, share: float) -> Found:
        path = path_of(self._folder, self._design, goal, self._manifest.seed)
        search = read_search(path) or self._new_search(goal, tuning, scores)
        if search.found is None:
            with pool_for(self._cores, self._scheduler) as pool:
                progress = self._part(share / len(self._design.goals))
                Searcher(path, search, self._design, pool).finish(goal.runs, progress)
        return Found(file=path.name, r=str(search.found), **search.model_dump(include={*Found.model_fields}))

    def _new_search(self, goal: Goal, tuning: Sweep, scores: pd.DataFrame) -> Search:
        """Its scales are those of the best constant within the budget."""
        rungs = [ladder.RUNGS[rung] for rung in ladder.rungs_among(scores.index)]
        cost, p_best = scores.loc[rungs, ["cost", "p_best"]].to_numpy().T
        constant = rungs[rivals(cost, p_best, goal.budget or math.inf)[0]]
        spent = float(scores.at[constant, "cost"])
        if not spent or not p_best.any():
            raise InputError(
                f"there is nothing to optimise, since the swarm {'never' if spent else 'at once'} chooses "
                "the best option whatever r is; check quorum, initial and t_max"
            )
        budget = goal.budget or float(f"{spent:.3g}")
        time = scores_of(tuning, scores.index, self._weights, COSTS["time"]).at[constant, "cost"]
        return Search(
            family=goal.family,
            knots=goal.knots,
            cost=self._design.cost,
            budget=budget,
            constant=float(constant),
            time=min(time * budget / spent, tuning.summary["t_max"].max()),
        )

    def _part(self, share: float) -> Callable[[float], object]:
        """The progress of the next `share` of the work."""
        start, self._done = self._done, self._done + share
        return lambda done: self._progress and self._progress(min(start + share * done, 1))


def _updated(folder: Path, design: Design) -> Manifest:
    """The manifest of the design, with all the strategies that the folder has already."""
    earlier = manifest_of(folder)
    if earlier is not None:
        check_agrees(folder, design, earlier)
    spec = design.spec
    candidates = _joined(earlier.candidates if earlier else [], design.candidates)
    return Manifest(
        title=spec.data.get("title") or (folder.resolve().name if spec.path is None else spec.path.stem),
        finished=False,
        spec=json.loads(files.to_json(spec.data)),
        seed=earlier.seed if earlier else checked_seed(design.seed),
        runs=design.runs,
        cost=design.cost,  # type: ignore[arg-type]
        notes=_notes(design, candidates),
        problems=[Weighted(id=each.id, label=each.label, weight=each.weight) for each in design.problems],
        candidates=candidates,
        optimised=earlier.optimised if earlier else [],
        tuning=_joined(earlier.tuning if earlier else ladder.FIRST, candidates),
        test=earlier.test if earlier else [],
        versions=files.versions(),
    )


def _notes(design: Design, candidates: list[str]) -> list[str]:
    families = [*map(family_of, candidates), *(goal.family for goal in design.goals)]
    notes = []
    noisy = any(problem.given.get("noise") for problem in design.problems)
    if any(family.endswith(BY_QUALITY) for family in families) and not noisy:
        notes.append(
            "These bees know each quality exactly, so by_quality simply lets the best option start first. "
            'Its real test is with method = "agents" and some noise.'
        )
    if "per_option" in families:
        notes.append("A strategy with an r per option can favour the best one, which no swarm knows.")
    return notes


def _joined(strategies: list[str], more: Iterable[str]) -> list[str]:
    return list(dict.fromkeys([*strategies, *more]))
