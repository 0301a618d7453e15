"""Pictures of a phase map."""

from typing import Any

import numpy as np
from matplotlib import cbook, patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.ndimage import distance_transform_edt

from experiments.plots.bifurcation import parameter_label
from experiments.plots.style import INK, axes, insist
from meanfield import PhaseMap
from swarm import InputError

_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white")]
SHARES = "YlGnBu_r"  # dark where the share is small
_LINE: dict[str, Any] = {"color": INK, "linewidth": 1.1, "path_effects": _HALO, "solid_capstyle": "butt"}
_CANVAS = 200
_ROOM = 0.02  # of the axes, that a letter needs all round


def plot_phase_boundaries(
    phases: PhaseMap, ax: Axes | None = None, *, labels: bool = True, **style: Any
) -> Axes:
    """The boundaries, and the letter of each phase that has room for one. `style` goes to `Axes.plot`.

    What is already on `ax` keeps its limits and axis labels, so this can be drawn over a heat map.
    """
    ax = _axes_for(phases, ax, overlay=True)
    style = _LINE | cbook.normalize_kwargs(style, Line2D)
    if phases.boundaries:
        # As one line, so that no curve's halo cuts another.
        points = np.vstack([part for curve in phases.boundaries for part in (curve, [[np.nan] * 2])])
        ax.plot(*points.T, scalex=False, scaley=False, **style)
    if labels:
        for letter, (x, y) in _places(phases, ax).items():
            ax.text(x, y, letter, ha="center", va="center", weight="bold", color=INK, path_effects=_HALO)
    return ax


def plot_phase_map(
    phases: PhaseMap, ax: Axes | None = None, *, labels: bool = True, legend: bool = True
) -> Axes:
    """The boundaries over a heat map of the first option's largest stable share."""
    ax = _axes_for(phases, ax)
    mesh = ax.pcolormesh(phases.x, phases.y, phases.share, vmin=0, vmax=1, cmap=SHARES, rasterized=True)
    if legend:
        ax.figure.colorbar(mesh, ax=ax, label="stable share of the first option")
    return plot_phase_boundaries(phases, ax, labels=labels)


def _axes_for(phases: PhaseMap, ax: Axes | None, overlay: bool = False) -> Axes:
    insist(phases, PhaseMap, "phases", "meanfield.phase_map")
    if min(phases.phases.shape) < 2:
        raise InputError("phases has a single row or column, so there is no map to draw; add more values")
    if overlay and ax is not None and ax.has_data():
        return ax
    labels = {"xlabel": parameter_label(phases.x_name), "ylabel": parameter_label(phases.y_name)}
    return axes(ax, xlim=phases.x[[0, -1]], ylim=phases.y[[0, -1]], **labels)


def _places(phases: PhaseMap, ax: Axes) -> dict[str, Any]:
    """For each phase, the point on the axes that is furthest from any boundary."""
    to_data = ax.transAxes + ax.transData.inverted()
    ticks = (np.arange(_CANVAS) + 0.5) / _CANVAS
    x, y = to_data.transform(np.column_stack([ticks, ticks])).T
    column, row = (np.abs(at[:, None] - grid).argmin(axis=1) for at, grid in ((x, phases.x), (y, phases.y)))
    clear = np.outer((y >= phases.y[0]) & (y <= phases.y[-1]), (x >= phases.x[0]) & (x <= phases.x[-1]))
    for curve in phases.boundaries:
        pixels = np.floor(to_data.inverted().transform(curve) * _CANVAS).astype(int)
        pixels = pixels[((pixels >= 0) & (pixels < _CANVAS)).all(axis=1)]
        clear[pixels[:, 1], pixels[:, 0]] = False
    letters, places = phases.phases[np.ix_(row, column)], {}
    for letter in np.unique(letters).tolist():
        room = distance_transform_edt(np.pad(clear & (letters == letter), 1))[1:-1, 1:-1]
        i, j = np.unravel_index(room.argmax(), room.shape)
        # The nearest point of a coarse grid can lie across a boundary, so the place itself is asked.
        if room[i, j] >= _ROOM * _CANVAS and phases.phase_at(x[j], y[i]) == letter:
            places[letter] = x[j], y[i]
    return places
