"""`load_study`: a study's folder as tables and a verdict."""

import html
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.inputs.build import schedule_from
from experiments.storage.manifests import MANIFEST, TEST, TUNING, StudyManifest, study_manifest
from experiments.storage.paths import folder_from
from experiments.strategies import verdict
from experiments.strategies.design import COSTS
from experiments.strategies.families import CONSTANT, family_of
from experiments.strategies.front import corners
from experiments.strategies.gains import BETTER, Gain, gain_of
from experiments.strategies.scores import MEASURES, cost_errors, estimates, over_environment, scores_of
from experiments.sweeps.results import Sweep, load
from swarm import checks
from swarm.checks import InputError, shown
from swarm.results.intervals import Estimate, combined
from swarm.results.measures import ENDS
from swarm.schedules import as_text


class Study:
    """The results of a strategy study. Its figures are from fresh runs, made after all tuning and searching.

    verdict: a plain sentence. `notes` has what a reader should know besides.
    summary: a row per strategy, as in summary.csv.
    problems: a row per strategy and problem, as in problems.csv.
    best: the schedule that the verdict is about, as `Model` takes it; None if only constants were tried.
    best_constant: the constant with the highest `p_best` in the tuning.
    optimised: what each search found.
    cost: "time" or "signals", whichever is held equal.
    manifest: the content of manifest.json.
    """

    def __init__(self, folder: Path, manifest: StudyManifest, tuning: Sweep, test: Sweep) -> None:
        self.folder, self.manifest, self.cost = folder, manifest.model_dump(), manifest.cost
        weights, measure = np.array([each.weight for each in manifest.problems]), COSTS[manifest.cost]
        tuned = scores_of(tuning, manifest.tuning, weights, measure)
        tested = scores_of(test, manifest.test, weights, measure).assign(
            **cost_errors(test, weights, measure)
        )
        constants = sorted((each for each in manifest.test if family_of(each) == CONSTANT), key=float)
        schedules = [each for each in manifest.test if each not in constants]
        gains = {each: gain_of(each, constants, tuned, tested, len(schedules)) for each in schedules}

        constant = constants[corners(*tuned.loc[constants, ["cost", "p_best"]].to_numpy().T)[-1]]
        best = max(gains, key=lambda r: (gains[r].verdict == BETTER, gains[r].promise), default=None)
        self.best = None if best is None else schedule_from(best)
        self.best_constant = float(constant)
        self.optimised = [schedule_from(each.r) for each in manifest.optimised]
        self.problems = _problems(manifest, test, [*schedules, *constants])
        self.summary = _summary(manifest, self.problems, gains, [best, constant])
        rows = self.summary.set_index("r", drop=False)
        self.verdict = verdict.verdict(rows, best, constant, manifest.cost, manifest.runs)
        self.notes = [*manifest.notes, *verdict.notes(rows, tuned, manifest, constant)]

    def difference(self, first: Any, second: Any, measure: str = "p_best") -> Estimate:
        """The `measure` of the `first` strategy less that of the `second`, with its 95% interval."""
        checks.choice("measure", measure, MEASURES)
        rows = self.summary.set_index("r")
        texts = [as_text(schedule_from(each)) for each in (first, second)]
        if unknown := [text for text in texts if text not in rows.index]:
            raise InputError(f"{shown(unknown[0])} is no strategy of this study; take one from summary['r']")
        if texts[0] == texts[1]:
            return Estimate(0.0, 0.0, 0.0)
        return combined(np.array([1, -1]), estimates(rows.loc[texts], measure))

    def __repr__(self) -> str:
        table = verdict.table(self.summary).to_string(index=False)
        return "\n\n".join([verdict.heading(self.manifest), table, self.verdict, *self.notes])

    def _repr_html_(self) -> str:
        heading, *texts = map(html.escape, [verdict.heading(self.manifest), self.verdict, *self.notes])
        table = verdict.table(self.summary).to_html(index=False)
        return f"<p>{heading}</p>{table}" + "".join(f"<p>{text}</p>" for text in texts)


def load_study(folder: str | os.PathLike[str]) -> Study:
    """The results of a finished study. Nothing is simulated or written."""
    folder = folder_from("folder", folder)
    if not (folder / MANIFEST).is_file() or (manifest := study_manifest(folder)) is None:
        raise InputError(f"{folder} holds no study; give the folder that has its manifest.json")
    unfinished = InputError(f"the study in {folder} is not finished; run it again, and it goes on")
    if not manifest.finished:
        raise unfinished
    tuning = load(folder / TUNING)
    test = load(folder / TEST) if manifest.runs else tuning
    for results, strategies in ((tuning, manifest.tuning), (test, manifest.test)):
        if len(results.summary) != len(strategies) * len(manifest.problems):
            raise unfinished
    return Study(folder, manifest, tuning, test)


def _problems(manifest: StudyManifest, test: Sweep, order: list[str]) -> pd.DataFrame:
    keys = pd.DataFrame(
        [(r, problem.label, problem.weight) for r in manifest.test for problem in manifest.problems],
        columns=["r", "problem", "weight"],
    )
    cells = test.summary.reset_index(drop=True)
    cells = cells.drop(columns=[name for name in cells if name.partition(".")[0] in ("r", "label")])
    return pd.concat([keys, cells], axis=1).set_index("r").loc[order].reset_index()


def _summary(
    manifest: StudyManifest, problems: pd.DataFrame, gains: dict[str, Gain], picked: list[str | None]
) -> pd.DataFrame:
    sources = dict.fromkeys(manifest.candidates, "spec") | {
        each.r: "optimiser" for each in manifest.optimised
    }
    rows = []
    for r, cells in problems.groupby("r", sort=False):
        row = {"r": r, "family": family_of(r), "source": sources.get(r, "tuning"), "picked": r in picked}
        row |= over_environment(cells, cells["weight"].to_numpy())
        row["worst_problem"] = cells.at[cells.loc[cells["weight"] > 0, "p_best"].idxmin(), "problem"]
        gain = gains.get(r)
        row |= {f"gain{end}": each for end, each in zip(ENDS, gain.gain if gain else Estimate(), strict=True)}
        row["rival"] = " and ".join(gain.rivals) if gain else ""
        row["verdict"] = gain.verdict if gain else ""
        rows.append(row)
    summary = pd.DataFrame(rows).assign(on_front=False)
    for _, family in summary.groupby("family"):
        cost, p_best = family[[COSTS[manifest.cost], "p_best"]].to_numpy().T
        summary.loc[family.index[corners(cost, p_best)], "on_front"] = True
    return summary
