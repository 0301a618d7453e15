"""Whether a plan agrees with a sweep's folder, and writing it there."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.storage import files, manifests, migrations
from experiments.storage.manifests import SweepManifest
from experiments.storage.parts import Index
from experiments.sweeps.plan import Plan
from experiments.sweeps.targets import most_runs, standing
from swarm.checks import InputError


def check_agrees(folder: Path, plan: Plan, index: Index) -> None:
    """All that is stored must have a place in the plan, so that nothing drops out of the tables."""
    cure = "a folder's spec can only grow, so put that back or choose another folder"
    allowed = dict.fromkeys(plan.cells, 0)
    for cell, target in plan.rows:
        if cell in index.pieces:
            runs, reached, _ = standing(target, index.p_best.get(cell, {}))
            allowed[cell] = max(allowed[cell], runs if reached else most_runs(target))
    for cell, pieces in index.pieces.items():
        if cell not in allowed:
            raise InputError(f"{folder} holds results {_left_out(folder, plan, cell)}; {cure}")
        if (stored := max(piece.stop for piece in pieces)) > allowed[cell]:
            raise InputError(
                f"{folder} holds runs up to number {stored:,} of a cell that the spec gives "
                f"{allowed[cell]:,}; ask for at least as many, or choose another folder"
            )


def _left_out(folder: Path, plan: Plan, cell: str) -> str:
    """What sets a stored cell apart from the one in the plan that is most like it."""
    table = manifests.read_cells(folder)
    if table is None or not (table["cell"] == cell).any():
        return "for a cell that the spec does not have"
    ignored = ("cell", "label", "runs", "precision")
    keys = [key for key in dict.fromkeys([*table, *plan.table]) if key not in ignored and "." not in key]
    old = _as_text(table[table["cell"] == cell].reindex(columns=keys)).iloc[0]
    new = _as_text(plan.table.reindex(columns=keys))
    nearest = new.iloc[int(np.argmax((new == old).sum(axis=1)))]
    differ = [key for key in keys if old[key] != nearest[key]]
    if not differ:
        return "for a cell that the spec does not have"
    was, now = (", ".join(f"{key} = {row[key]}" for key in differ) for row in (old, nearest))
    return f"for {was}, and the nearest cell of the spec has {now}"


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).map(lambda each: "none" if pd.isna(each) else str(each).removesuffix(".0"))


def write_plan(folder: Path, plan: Plan, earlier: SweepManifest | None) -> None:
    versions = files.versions()
    before = [] if earlier is None else [*earlier.earlier_versions, earlier.versions]
    if earlier is not None and earlier.versions != versions:
        changed = (f"{name} {old}" for name, old in earlier.versions.items() if versions.get(name) != old)
        warnings.warn(
            f"{folder} was begun with {', '.join(changed)}; its results stay, and may differ from those "
            "of a fresh sweep",
            stacklevel=2,
        )
    manifest = SweepManifest(
        title=plan.spec.title(folder),
        spec=plan.spec.plain(),
        seed=plan.seed,
        axes=plan.axes,
        cells=len(plan.rows),
        versions=versions,
        earlier_versions=[each for each in before if each != versions],
    )
    migrations.upgrade_study_around(folder)
    manifests.write_cells(folder, plan.table, manifest)
