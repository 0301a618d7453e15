"""From format 1 to 2. No stored result is rewritten: the manifests change first, and new parts follow."""

import json
from pathlib import Path

import pandas as pd

from experiments.storage import manifests
from experiments.storage.formats import FORMAT
from experiments.storage.locks import locked
from swarm.checks import InputError
from swarm.results.samples import Frame


def upgrade_study_around(sweep: Path) -> None:
    """Release 0.1 rewrites a study's manifest before it looks at the sweeps inside, so that goes first."""
    study, stage = sweep.resolve().parent, sweep.resolve().name
    try:
        found = manifests.study_manifest(study) if stage in (manifests.TUNING, manifests.TEST) else None
    except InputError:  # the folder above is no study
        return
    if found and found.format_version < FORMAT:
        with locked(study):
            latest = manifests.study_manifest(study) or found
            manifests.write(study / manifests.MANIFEST, latest.model_copy(update={"format_version": FORMAT}))


def frame_of_format_1(names: list[str], cell: pd.Series) -> Frame:
    """Its records lack the frame, which follows from the cell's row in cells.parquet."""
    qualities = []
    if isinstance(cell.get("qualities"), str):
        qualities = json.loads(cell["qualities"])
    elif pd.notna(cell.get("v")):
        qualities = [cell["v"], cell["kappa"] * cell["v"]][: len(names)]
    values = (float(min(qualities)), float(max(qualities))) if qualities else None
    return Frame(tuple(names), int(cell["bees"]), float(cell["t_max"]), values)
