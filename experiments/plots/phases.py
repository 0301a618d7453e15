"""Pictures of a phase map."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import cbook, patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.ndimage import distance_transform_edt

from experiments.plots.bifurcation import OWN_COLOUR
from experiments.plots.lettering import option_labels, parameter_label
from experiments.plots.style import DOT, INK, axes, entry, insist, legend_below, own_figure
from experiments.plots.titles import entitle
from meanfield import PhaseMap
from meanfield.steady.phases import MEANINGS
from swarm import InputError

_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white")]
SHARES = "YlGnBu_r"  # dark where the share is small
_LINE: dict[str, Any] = {"color": INK, "linewidth": 1.1, "path_effects": _HALO, "solid_capstyle": "butt"}
_OWN: dict[str, Any] = DOT | {
    "marker": "*",
    "markersize": 13,
    "color": OWN_COLOUR,
    "mec": "white",
    "mew": 0.6,
}
_LETTER: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "weight": "bold",
    "color": INK,
    "path_effects": _HALO,
}
_POINTER = {"arrowstyle": "-", "linewidth": 0.6, "color": INK, "shrinkA": 0, "shrinkB": 0}
_CANVAS = 200
_ROOM = 0.02  # of the axes, that a letter needs all round


def plot_phase_boundaries(
    phases: PhaseMap, ax: Axes | None = None, *, labels: bool = True, **style: Any
) -> Axes:
    """The boundaries, and the letter of each phase. `style` goes to `Axes.plot`.

    What is already on `ax` keeps its limits and axis labels, so this can be drawn over a heat map.
    """
    ax = _axes_for(phases, ax, overlay=True)
    style = _LINE | cbook.normalize_kwargs(style, Line2D)
    if phases.boundaries:
        # As one line, so that no curve's halo cuts another.
        points = np.vstack([part for curve in phases.boundaries for part in (curve, [[np.nan] * 2])])
        ax.plot(*points.T, scalex=False, scaley=False, **style)
    if labels:
        _add_letters(phases, ax)
    return ax


def plot_phase_map(
    phases: PhaseMap,
    ax: Axes | None = None,
    *,
    labels: bool = True,
    legend: bool = True,
    mark: tuple[float, float] | None = None,
) -> Axes:
    """The boundaries over a heat map of the first option's largest stable share.

    `mark` is a point to pick out, such as that of your own model.
    """
    ax = _axes_for(phases, ax)
    key = phase_key(phases.phases.flat) if labels else []
    mesh = ax.pcolormesh(phases.x, phases.y, phases.share, vmin=0, vmax=1, cmap=SHARES, rasterized=True)
    if mark is not None:
        label = f"this model, in phase {phases.phase_at(*mark)}"
        key += ax.plot(*mark, label=label, zorder=5, clip_on=False, scalex=False, scaley=False, **_OWN)
    plot_phase_boundaries(phases, ax, labels=labels)
    figure = own_figure(ax)
    fixed = phases.fixed if figure else {}
    if legend:
        (first,) = option_labels(fixed.get("names", ["the first option"])[:1], lines=1)
        ax.figure.colorbar(mesh, ax=ax, label=f"largest stable share on\n{first}")
    if legend and figure and key:
        legend_below(figure, key, 2, fontsize="small")
    entitle(ax, "What an infinite swarm can do: the phases", fixed)
    return ax


def phase_key(letters: Iterable[str]) -> list[Line2D]:
    """A legend's entries that say what these letters mean."""
    used = _shown(letters)
    return [
        entry(
            meaning,
            marker=rf"$\mathbf{{{letter}}}$",
            ms=10 if letter == "III" else 7,
            mew=0,
            color=INK,
            ls="",
        )
        for letter, meaning in MEANINGS.items()
        if letter in used
    ]


def _axes_for(phases: PhaseMap, ax: Axes | None, overlay: bool = False) -> Axes:
    insist(phases, PhaseMap, "phases", "meanfield.phase_map")
    if min(phases.phases.shape) < 2:
        raise InputError("phases has a single row or column, so there is no map to draw; add more values")
    if overlay and ax is not None and ax.has_data():
        return ax
    labels = {"xlabel": parameter_label(phases.x_name), "ylabel": parameter_label(phases.y_name)}
    return axes(ax, xlim=phases.x[[0, -1]], ylim=phases.y[[0, -1]], **labels)


def _add_letters(phases: PhaseMap, ax: Axes) -> None:
    """Each stands as far as it can from any boundary, or points to a phase that is too thin for it."""
    to_data = ax.transAxes + ax.transData.inverted()
    ticks = (np.arange(_CANVAS) + 0.5) / _CANVAS
    x, y = to_data.transform(np.column_stack([ticks, ticks])).T
    column, row = (np.abs(at[:, None] - grid).argmin(axis=1) for at, grid in ((x, phases.x), (y, phases.y)))
    clear = np.outer((y >= phases.y[0]) & (y <= phases.y[-1]), (x >= phases.x[0]) & (x <= phases.x[-1]))
    for curve in phases.boundaries:
        pixels = np.floor(to_data.inverted().transform(curve) * _CANVAS).astype(int)
        pixels = pixels[((pixels >= 0) & (pixels < _CANVAS)).all(axis=1)]
        clear[pixels[:, 1], pixels[:, 0]] = False
    for marked in (np.ravel(line.get_xydata()) for line in ax.lines if line.get_marker() == _OWN["marker"]):
        clear[np.abs(y - marked[1]).argmin(), np.abs(x - marked[0]).argmin()] = False
    letters, thin = phases.phases[np.ix_(row, column)], {}
    rows, columns = np.indices(clear.shape)
    for letter in np.unique(phases.phases).tolist():
        room = _room(clear & (letters == letter))
        i, j = np.unravel_index(room.argmax(), room.shape)
        # The nearest point of a coarse grid can lie across a boundary, so the place itself is asked.
        if room[i, j] >= _ROOM * _CANVAS and phases.phase_at(x[j], y[i]) == letter:
            ax.text(x[j], y[i], letter, **_LETTER)
            clear &= np.hypot(rows - i, columns - j) > _ROOM * _CANVAS
        elif letter in _shown(phases.phases.flat):
            points = np.argwhere(phases.phases == letter)
            up, across = points[len(points) // 2]
            thin[letter] = phases.x[across], phases.y[up]
    for letter, point in thin.items():
        j, i = to_data.inverted().transform(point) * _CANVAS
        away = np.where(_room(clear) >= 2.2 * _ROOM * _CANVAS, np.hypot(rows - i, columns - j), np.inf)
        if np.isfinite(away.min()):
            p, q = np.unravel_index(away.argmin(), away.shape)
            ax.annotate(letter, point, (x[q], y[p]), arrowprops=_POINTER, **_LETTER)
            clear &= np.hypot(rows - p, columns - q) > 1.5 * _ROOM * _CANVAS


def _shown(letters: Iterable[str]) -> set[str]:
    """Beside the phases A to E, those of equal options take up a mere line of a map."""
    used = set(letters)
    return used & set("ABCDE") or used


def _room(free: Any) -> Any:
    """The distance from each pixel to the nearest that is taken, or to the edge."""
    return distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1]
