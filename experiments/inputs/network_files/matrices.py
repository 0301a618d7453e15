"""Adjacency matrices: as a table, with or without the bees' names, and in Matrix Market's form."""

import io
import re
import warnings
from collections.abc import Sequence

import numpy as np

from experiments.inputs.network_files.columns import names_the_ends
from experiments.inputs.network_files.links import (
    MISSING,
    Choice,
    Links,
    Unclear,
    check_bees,
    distinct_labels,
)
from experiments.inputs.network_files.rows import Rows
from swarm.checks import Floats, InputError, Ints

_MAX_SIDE = 5000


def matrix(rows: Rows, choice: Choice, name: str) -> Links | None:
    """None if the rows are no matrix. Names may stand above it, to its left, or both."""
    rows = _below_titles(rows)
    if not 1 < len(rows) <= _MAX_SIDE + 1 or abs(len(rows) - rows.width) > 1:
        return None
    first = rows.row(0)
    recurs = np.isin(first[first > 0], rows[1:].column(0)).any()
    if names_the_ends(rows.texts(first)) and not (choice.form or recurs or rows.width > 9):
        return None
    cells = np.column_stack([rows.column(i) for i in range(rows.width)])
    if len(rows) == rows.width == len(first) + 1 and first[0] and np.all(rows.widths[1:] == rows.width):
        cells[0] = np.roll(cells[0], 1)  # R leaves out the corner
    gaps = [code for code, word in enumerate(rows.words) if word in MISSING or word in ("", "-")]
    values = rows.numbers.copy()
    values[gaps] = 0

    has_corner = bool(np.isnan(rows.numbers[cells[0, 0]]))
    for top, left in [(1, 1)] * has_corner + [(0, 0), (1, 0), (0, 1)]:
        body, above, beside = cells[top:, left:], cells[0, left:], cells[top:, 0]
        if body.shape[0] != body.shape[1] or choice.header not in (None, bool(top)):
            continue
        weights = values[body]
        if np.isnan(weights).any() or (top and not _are_names(above)) or (left and not _are_names(beside)):
            continue
        agree = top and left and set(above.tolist()) == set(beside.tolist())
        if agree:
            weights = weights[:, np.argsort(above)[np.argsort(np.argsort(beside))]]
            if not choice.form and len(body) < 3 and (len(body) < 2 or weights.diagonal().any()):
                continue  # the names of so few links can agree by chance
        elif not choice.form:
            if len(body) < 3 or np.any(rows.widths[top:] < rows.width - 1) or not _looks_like_one(weights):
                continue
            if rows.width == 3 and not has_corner:
                raise Unclear(
                    "could be a matrix of three bees, or links with weights",
                    {"form=matrix": "for a matrix", "form=edge_list": "for links"},
                )
        if top and left and not agree and not _are_in_step(rows.texts(above), rows.texts(beside)):
            raise InputError("is a matrix whose rows and columns have different names; give both the same")
        unknown = np.isin(body, gaps[1:])
        if (unknown & unknown.T & ~np.eye(len(body), dtype=bool)).any():
            warnings.warn(f"{name}: a missing value in the matrix is taken for no link", stacklevel=3)
        names = rows.texts(beside if left else above) if top or left else [""] * len(body)
        pairs = np.argwhere(weights)
        return _links("an adjacency matrix", distinct_labels(names), pairs, weights[weights != 0], choice)
    return None


def has_names_both_ways(rows: Rows) -> bool:
    """As a matrix has, even one with a flaw, and an edge list has not."""
    rows = _below_titles(rows)
    if not 3 < rows.width < 2 * len(rows) < 4 * rows.width:
        return False
    first = rows.row(0)
    names = first[np.isnan(rows.numbers[first]) & (first > 0)]
    return any(np.isin(names, rows[1:].column(i)).sum() > 2 for i in (0, rows.width - 1))


def _below_titles(rows: Rows) -> Rows:
    """A title is a few words, in a row that is far from full."""
    for at in range(min(len(rows), 10)):
        filled = rows.row(at)[rows.row(at) > 0]
        if 2 * len(filled) > rows.width or rows.width < 4 or not np.isnan(rows.numbers[filled]).all():
            return rows[at:]
    return rows


def matrix_market(text: str, choice: Choice) -> Links:
    from scipy import sparse
    from scipy.io import mminfo, mmread

    data = ("%%" + text.lstrip().lstrip("%").rstrip() + "\n").encode()  # some collections write a single %
    height, width, entries, _, field, _ = mminfo(io.BytesIO(data))
    if height != width or field == "complex":
        raise InputError(f"is a {field} matrix of {height} by {width}; a network's is real and square")
    check_bees(height)
    if not 0 <= entries <= len(data):  # SciPy would make room for them
        raise InputError(f"announces {entries:,} entries, and holds fewer; is it complete?")
    if not height:
        return Links("Matrix Market", [], np.zeros((0, 2), int))
    found = sparse.coo_array(mmread(io.BytesIO(data)))
    found.eliminate_zeros()
    pairs = np.column_stack([found.row, found.col]).astype(np.int64)
    return _links("Matrix Market", range(1, height + 1), pairs, found.data.astype(float), choice)


def _links(form: str, labels: Sequence[int | str], pairs: Ints, weights: Floats, choice: Choice) -> Links:
    senders, listeners = pairs.T
    there, back = (np.unique(a * len(labels) + b) for a, b in [(senders, listeners), (listeners, senders)])
    one_way = not np.array_equal(there, back)
    if one_way and choice.directed is None and (np.all(senders <= listeners) or np.all(senders >= listeners)):
        raise Unclear(
            "is a matrix with only one of its halves filled in",
            {"directed=false": "if links go both ways", "directed=true": "if a column hears a row"},
        )
    return Links(form, labels, pairs, weights, one_way)


def _looks_like_one(weights: Floats) -> bool:
    return bool(not weights.diagonal().any() or np.all(weights == weights.T) or np.all(weights <= 1))


def _are_names(codes: Ints) -> bool:
    return bool(codes.all()) and len(np.unique(codes)) == len(codes)


def _are_in_step(above: list[str], beside: list[str]) -> bool:
    """R rewrites the names of columns, as `X1` for `1`, and numbers the rows or columns that have none."""

    def core(name: str) -> str:
        return re.sub(r"^[XV](?=\d)|\W", "", name).casefold()

    tops, lefts = list(map(core, above)), list(map(core, beside))
    counts = [[str(i + first) for i in range(len(tops))] for first in (0, 1)]
    return tops == lefts or tops in counts or lefts in counts
