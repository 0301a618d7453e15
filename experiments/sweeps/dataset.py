"""A sweep's summary as an xarray Dataset."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.inputs.axes import KEYS
from experiments.sweeps.table import options_of
from swarm import checks
from swarm.checks import InputError
from swarm.results.measures import ENDS, MEASURES, OPTION_MEASURES

if TYPE_CHECKING:
    import xarray

MAX_NUMBERS = 250_000_000


def dataset_of(summary: pd.DataFrame, pending: pd.DataFrame, axes: list[str], title: str) -> "xarray.Dataset":
    xr = checks.extra("xarray", "xarray", "to_xarray")
    cells = pd.concat([summary[list(pending.columns.intersection(summary.columns))], pending]).sort_index()
    coords = {axis: _levels(cells[axis]) for axis in axes}
    shape, options = tuple(map(len, coords.values())), options_of(summary)
    if math.prod(shape) * len(ENDS) * (len(MEASURES) + len(OPTION_MEASURES) * len(options)) > MAX_NUMBERS:
        raise InputError(
            f"the {len(cells):,} cells would spread over a grid of {math.prod(shape):,} points, which is too "
            "large; use the table in summary"
        )
    summary = summary.drop_duplicates(["cell", "runs", *axes])
    places = np.zeros(len(summary), int)
    for axis, levels in coords.items():
        places = places * len(levels) + levels.get_indexer(_plain(summary[axis]))
    if len(set(places)) < len(places):
        raise InputError(
            "some cells differ only in a parameter that one sets and another leaves out; give them a column "
            "label, or use the table in summary"
        )

    def gridded(table: pd.DataFrame | pd.Series, kind: type = float) -> Any:
        grid: Any = np.full((math.prod(shape), *table.shape[1:]), np.nan, kind)
        grid[places] = table.to_numpy(kind, na_value=np.nan)
        return [*axes, "option"][: len(axes) + table.ndim - 1], grid.reshape(shape + table.shape[1:])

    variables = {name + end: gridded(summary[name + end]) for name in MEASURES for end in ENDS}
    for name in (name + end for name in OPTION_MEASURES for end in ENDS):
        variables[name] = gridded(summary[[f"{name} {option}" for option in options]])
    attrs = {"title": title}
    for name in [*summary.columns.intersection(KEYS).difference(axes), "ode_winner", "ode_time", "cell"]:
        if name in KEYS and len(values := summary[name].drop_duplicates()) == 1:
            attrs |= dict(zip([name], values.dropna().tolist(), strict=False))
        else:
            variables[name] = gridded(summary[name], float if _is_numeric(summary[name]) else object)
    dataset = xr.Dataset(variables, {axis: each.to_numpy() for axis, each in coords.items()}, attrs)
    for name, meaning in (MEASURES | OPTION_MEASURES).items():
        dataset[name].attrs["description"] = meaning
    return dataset.assign_coords(option=options)


def _levels(column: pd.Series) -> pd.Index:
    """Numbers rise, and words keep the order of the spec."""
    levels = pd.Index(_plain(column)).unique()
    return levels.sort_values() if _is_numeric(column) else levels


def _plain(column: pd.Series) -> Any:
    if not _is_numeric(column):
        return column.to_numpy(object, na_value="none")
    return column.to_numpy(float, na_value=np.nan) if column.isna().any() else np.array(column.tolist())


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column)
