"""What the mean field says of a sweep's cells, from the parameters in their rows.

Only a mark is stored of a Python function, so what depends on one is left out.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import meanfield
from experiments.inputs.build import model_from
from experiments.inputs.parameters import MODEL, in_group
from experiments.inputs.parse import read_value
from experiments.plots.grids import Dimension
from experiments.sweeps.table import has_quorum
from swarm import Model, checks
from swarm.checks import Floats
from swarm.methods import zealot_counts
from swarm.problem import BEES

MOST_SOLVED = 2000  # cells whose final shares are worked out
_PHASE_GRID = 16
_Row: TypeAlias = tuple[tuple[str, str], ...]


def ode_best(summary: pd.DataFrame) -> list[float]:
    """1 where the mean field chooses an option that is a best one then; 0 where another, or none."""
    model_of = functools.cache(lambda row: None if _has_function(row) else model_from(_given(row)))

    def is_best(model: Model | None, winner: str, time: float) -> float:
        if model is None or model.qualities is None:
            return math.nan
        if math.isnan(time):
            return 0
        qualities = model.qualities_at(time)
        return float(checks.close(qualities[model.names.index(winner)], qualities.max()))

    models = map(model_of, _rows(summary, [key for key in in_group(MODEL) if key != "r"]))
    return [*map(is_best, models, summary["ode_winner"], summary["ode_time"])]


def ode_shares(summary: pd.DataFrame) -> pd.DataFrame:
    """A column per option: its share at `t_max`, in the cells that have no quorum."""
    cells = summary[~has_quorum(summary)]
    cells = cells.head(0) if len(cells) > MOST_SOLVED else cells
    rows = _rows(cells, [*in_group(MODEL), "bees", "t_max", "initial", "zealots"])
    return pd.DataFrame([*map(_final_shares, rows)], cells.index, dtype=float).reindex(summary.index)


def phases_of(cells: pd.DataFrame, r: Dimension, kappa: Dimension) -> meanfield.PhaseMap | None:
    """The phases under a panel, if its cells share one mean field that never changes."""
    keys = ["n", "v", "k", "beta", "direct", "switching", "zealot_share", "available_from", "zealots"]
    rows = set(_rows(cells, keys))
    if len(rows) == 1 and any(np.any(_given(row).get("zealots")) for row in rows if not _has_function(row)):
        rows = set(_rows(cells, [*keys, "bees"]))
    if len(rows) > 1 or _has_function(row := rows.pop()):
        return None
    return _phase_map(row, *(tuple(each.places[[0, -1]].tolist()) for each in (r, kappa)))


@functools.lru_cache(maxsize=32)  # each measure's map shows the same
def _phase_map(row: _Row, r: tuple[float, float], kappa: tuple[float, float]) -> meanfield.PhaseMap | None:
    given = _given(row)

    def family(r: float, kappa: float) -> Model:
        return _mean_field_model(given | {"r": r, "kappa": kappa})

    if (model := family(r[0], kappa[0])).n < 2 or model.world_changes or model.available_from.any():
        return None
    # The phases crowd together at low r and near a kappa of 1.
    steps = np.linspace(0, 1, _PHASE_GRID) ** 2
    return meanfield.phase_map(family, r[0] + np.ptp(r) * steps, kappa[1] - np.ptp(kappa) * steps[::-1])


@functools.lru_cache(maxsize=MOST_SOLVED)  # the pictures and the table show the same
def _final_shares(row: _Row) -> dict[str, Floats]:
    if _has_function(row):
        return {}
    given = _given(row)
    model, t_max = _mean_field_model(given), given["t_max"]
    initial = np.divide(given.get("initial", [0] * model.n), given["bees"])
    return dict(zip(model.names, meanfield.solve(model, t_max, None, [t_max], initial).x[0], strict=True))


def _mean_field_model(given: dict[str, Any]) -> Model:
    model, bees = model_from(given), given.get("bees", BEES)
    if not np.any(given.get("zealots")):
        return model
    return model.with_zealots(zealot_counts(model, bees, given["zealots"]) / bees)


def _rows(cells: pd.DataFrame, keys: list[str]) -> Iterator[_Row]:
    texts = cells[[key for key in keys if key in cells]].astype("string").fillna("")
    for row in texts.itertuples(index=False):
        yield tuple((key, text) for key, text in zip(texts.columns, row, strict=True) if text)


def _given(row: _Row) -> dict[str, Any]:
    given = {key: read_value(key, text) for key, text in row}
    if "kappa" in given:  # the form of Pais et al. lists the qualities that follow from it too
        given.pop("qualities", None)
    return given


def _has_function(row: _Row) -> bool:
    return any("tabulated(" in text for key, text in row if key != "names")
