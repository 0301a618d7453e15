"""The edge of the region in which a test holds, traced more finely than the grid that revealed it."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats

LATTICE = 300  # a curve is followed through at least this many cells per axis
_SPECK = 11  # vertices of a closed curve
_HALVINGS = 5  # of the side of a cell, where the curve crosses it


def outline(
    x: Floats, y: Floats, holds: NDArray[np.bool_], test: Callable[[float, float], bool]
) -> list[Floats]:
    """Curves (points, 2). `holds` is `test` over the grid (y, x); only the edge is tested further."""
    from contourpy import contour_generator

    if min(holds.shape) < 2 or holds.all() or not holds.any():
        return []
    row_step, column_step = (math.ceil(LATTICE / (size - 1)) for size in holds.shape)
    lattice = np.full(((len(y) - 1) * row_step + 1, (len(x) - 1) * column_step + 1), np.nan)
    lattice[::row_step, ::column_step] = holds
    xs = np.interp(np.arange(lattice.shape[1]) / column_step, range(len(x)), x).tolist()
    ys = np.interp(np.arange(lattice.shape[0]) / row_step, range(len(y)), y).tolist()

    def value(row: int, column: int) -> float:
        if math.isnan(lattice[row, column]):
            lattice[row, column] = test(xs[column], ys[row])
        return float(lattice[row, column])

    # Cells are named by their lower left corner. Start from all along each side of the grid that is crossed.
    cells = [
        (r * row_step, c * column_step + i)
        for r, c in np.argwhere(np.diff(holds))
        for i in range(column_step)
    ]
    cells += [
        (r * row_step + i, c * column_step)
        for r, c in np.argwhere(np.diff(holds, axis=0))
        for i in range(row_step)
    ]
    _follow(cells, value, lattice.shape)

    def crossing(column: float, row: float) -> tuple[float, float]:
        """The point for a vertex of the contour, which lies halfway along the side of a cell."""
        near, far = (np.array([xs[end(column)], ys[end(row)]]) for end in (math.floor, math.ceil))
        inside = lattice[math.floor(row), math.floor(column)]
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            near, far = (middle, far) if test(*middle.tolist()) == inside else (near, middle)
        return tuple((near + far) / 2)

    contours: Any = contour_generator(z=np.ma.masked_invalid(lattice), corner_mask=False).lines(0.5)
    # The tip of a cusp is thinner than a cell, and shows only as specks around single points.
    lines = [line for line in contours if len(line) > _SPECK or (line[0] != line[-1]).any()]
    return [np.array([crossing(*vertex) for vertex in np.round(line, 1)]) for line in lines]


def _follow(cells: list[tuple[int, int]], value: Callable[[int, int], float], shape: tuple[int, ...]) -> None:
    """Evaluate the corners of these cells, and of all that the edge passes through from them."""
    seen = set()
    while cells:
        row, column = cells.pop()
        row, column = min(row, shape[0] - 2), min(column, shape[1] - 2)
        if (row, column) in seen or row < 0 or column < 0:
            continue
        seen.add((row, column))
        corners = [value(row + i, column + j) for i, j in ((0, 0), (0, 1), (1, 1), (1, 0), (0, 0))]
        beyond = [(row - 1, column), (row, column + 1), (row + 1, column), (row, column - 1)]
        cells += [cell for cell, (a, b) in zip(beyond, itertools.pairwise(corners), strict=True) if a != b]
