"""How a sweep's cells are laid out in pictures: what goes across, what goes up, and what makes panels."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.plots.grids import Dimension
from experiments.plots.titles import shortened
from experiments.sweeps.table import brief

MOST_CATEGORIES = 40  # beyond this, cases that form no grid are scattered against each parameter


class Layout(NamedTuple):
    dimensions: list[Dimension]  # across, up, then those of the panels
    scattered: bool = False


def layout_of(summary: pd.DataFrame, axes: list[str]) -> Layout:
    columns = [part for axis in axes for part in _parts(summary, axis)]
    groups = [[column] for column in columns]
    while pair := next((each for each in itertools.combinations(groups, 2) if _tied(summary, *each)), None):
        groups.remove(pair[1])
        pair[0].extend(pair[1])
    dimensions = [_dimension(summary, group) for group in groups]
    if any(len(group) > 1 and _count(summary, group) > MOST_CATEGORIES for group in groups):
        singles = (_dimension(summary, [column]) for column in columns)
        legible = [each for each in singles if each.is_numeric or len(each.labels) <= MOST_CATEGORIES]
        return Layout(legible, scattered=True)

    dimensions.sort(key=lambda each: (not each.is_numeric, -len(each.labels)))
    dimensions[1:] = sorted(dimensions[1:], key=lambda each: -len(each.labels))
    if {each.name for each in dimensions[:2] if each.is_numeric} == {"r", "kappa"}:
        dimensions[:2] = sorted(dimensions[:2], key=lambda each: each.name != "r")  # as in the paper
    return Layout(dimensions or [Dimension("", np.zeros(len(summary), int), [""], None)])


def _parts(summary: pd.DataFrame, axis: str) -> list[str]:
    """Schedules or networks of one kind are told apart by their numbers, such as `r.duration`."""
    parts = [column for column in summary if column.startswith(f"{axis}.")]
    if parts and summary[parts].notna().all(axis=None) and _count(summary, parts) == _count(summary, [axis]):
        return parts
    return [axis]


def _count(summary: pd.DataFrame, columns: list[str]) -> int:
    return len(summary[columns].drop_duplicates())


def _tied(summary: pd.DataFrame, first: list[str], second: list[str]) -> bool:
    """Whether two groups of columns change together, as in a table of cases, and so form no grid."""
    one, other, both = (_count(summary, each) for each in (first, second, first + second))
    return both == max(one, other) or 2 * both < one * other


def _dimension(summary: pd.DataFrame, group: list[str]) -> Dimension:
    if "label" in group and _count(summary, ["label"]) == _count(summary, group):
        group = ["label"]
    column = summary[group[0]]
    is_number = pd.api.types.is_numeric_dtype(column) and column.notna().all()
    if is_number and len(group) == 1 and group != ["seed"]:
        codes, values = pd.factorize(column, sort=True)
        return Dimension(
            group[0], codes, _short([brief(group[0], each) for each in values]), values.to_numpy(float)
        )
    rows = summary[group].astype(object).itertuples(index=False, name=None)
    texts = [
        ", ".join(brief(key, each) for key, each in zip(group, row, strict=True) if not pd.isna(each))
        for row in rows
    ]
    codes, labels = pd.factorize(pd.Series(texts))
    names = [label or "none" for label in labels]
    return Dimension(", ".join(group), codes, names if "label" in group else _short(names), None)


def _short(labels: list[str]) -> list[str]:
    """Unless it takes the lost digits to tell them apart."""
    short = [*map(shortened, labels)]
    return short if len(set(short)) == len(labels) else labels
