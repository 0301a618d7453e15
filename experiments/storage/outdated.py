"""The stored cells that a correction has overtaken."""

import json
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.storage.corrections import CORRECTIONS, DECISION, RUNS
from experiments.storage.parts import Index

_WHAT = {RUNS: "the results", DECISION: "ode_winner and ode_time"}


def outdated_cells(index: Index, cells: pd.DataFrame | None, wrong: str) -> dict[str, str]:
    """Each of the stored `cells` whose runs, or whose decision, are `wrong`, with the correction's name."""
    found: dict[str, str] = {}
    for name, correction in CORRECTIONS.items():
        lacking = [cell for cell, names in index.lacks[wrong].items() if name in names]
        if cells is None or correction.wrong != wrong or not correction.reads or not lacking:
            continue
        table = cells[cells["cell"].isin(lacking)].reindex(columns=["cell", *correction.reads])
        for values, alike in table.groupby(list(correction.reads), dropna=False)["cell"]:
            if correction.touches(*map(_value, values)):
                found |= dict.fromkeys(alike, name)
    return found


def announce(folder: Path, outdated: Mapping[str, str], consequence: str) -> None:
    for name, count in Counter(outdated.values()).items():
        first, correction = next(cell for cell in outdated if outdated[cell] == name), CORRECTIONS[name]
        cells = f"cell {first}" + f" and {count - 1:,} more" * (count > 1)
        warnings.warn(
            f"{folder} was begun with an earlier nestsite, which {correction.fault}; "
            f"{_WHAT[correction.wrong]} of {cells} {consequence}",
            stacklevel=3,
        )


def _value(stored: Any) -> Any:
    """A number or a list, as `stored_parameters` has it; None for anything else."""
    if not isinstance(stored, str):
        return None if pd.isna(stored) else stored.item() if hasattr(stored, "item") else stored
    try:
        return json.loads(stored)
    except ValueError:
        return None
