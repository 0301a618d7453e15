"""The figures of a sweep: one per measure, with a panel for each value of the axes beyond two."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from experiments.plots.grids import MISSING, Dimension, log_ticks, plot_lines, plot_map, short
from experiments.plots.layout import Layout
from experiments.plots.phases import phase_key, plot_phase_boundaries
from experiments.plots.predictions import phases_of
from experiments.plots.style import INK, entry, legend_below, new_figure, option_colour
from experiments.plots.subjects import MOST_OPTIONS, Picture, Subject, goal_of, ode_time, subjects_of
from swarm.checks import Ints
from swarm.results.measures import OPTION_MEASURES

MOST_PANELS = 24
MOST_LINES = 8
DRAWN = ("p_best", "p_undecided", "time_restricted_mean", "signals")
_BY_OPTION = [f"{name}_{i + 1}" for name in OPTION_MEASURES for i in range(MOST_OPTIONS)]
STEMS = (*DRAWN, "ode_time", "consensus", *_BY_OPTION)
KINDS = ("map", "lines")
_MOST_KEYED = 60  # labels that a legend spells out


def pictures(summary: pd.DataFrame, layout: Layout) -> Iterator[Picture]:
    goal = goal_of(summary)
    for each in _pictures(summary, layout):
        yield each._replace(caption=f"{each.caption} {goal}".strip())


def _pictures(summary: pd.DataFrame, layout: Layout) -> Iterator[Picture]:
    dimensions = layout.dimensions
    subjects = [each for each in subjects_of(summary, DRAWN) if not np.isnan(each.measure.value).all()]
    if layout.scattered:
        yield from (_scatter(each, dimensions) for each in subjects if dimensions)
        return
    as_lines = len(dimensions) == 1 or len(dimensions[1].labels) <= MOST_LINES
    if as_lines:
        yield from (_lines(each, dimensions) for each in subjects)
    if len(dimensions) == 2 or not as_lines or _is_phase_plane(dimensions):
        yield from (_maps(each, summary, dimensions) for each in [*subjects, *ode_time(summary)])


def _is_phase_plane(dimensions: list[Dimension]) -> bool:
    return [each.name for each in dimensions[:2] if each.is_numeric] == ["r", "kappa"]


def _lines(subject: Subject, dimensions: list[Dimension]) -> Picture:
    across, spelled = dimensions[0].numbered(1)
    series = dimensions[1] if len(dimensions) > 1 else None
    figure, panels, note = _panels(dimensions[2:], len(across.codes))
    for ax, cells in panels:
        plot_lines(subject.measure.of(cells), across.of(cells), series and series.of(cells), ax)
    _finish_lines(subject, [ax for ax, _ in panels])
    names = ["swarm"] if series is None else [_level(series, i, 36) for i in range(len(series.labels))]
    colours = [option_colour(0)] if series is None else series.colours
    key = [entry(name, color=colour, marker="o", ms=3.5) for name, colour in zip(names, colours, strict=True)]
    if np.isfinite(subject.measure.ode).any():
        dashes = "--" if across.is_numeric else ""
        key.append(entry("mean field", color=INK, linestyle=dashes, linewidth=1, marker="x"))
    _legend(figure, key, spelled)
    return subject.picture("lines", figure, note)


def _scatter(subject: Subject, dimensions: list[Dimension]) -> Picture:
    figure, grid = _grid(len(dimensions), min(len(dimensions), 3))
    spelled: list[str] = []
    for ax, dimension in zip(grid, dimensions, strict=True):
        across, more = dimension.numbered(len(spelled) + 1)
        plot_lines(subject.measure, across, None, ax, joined=False)
        spelled += more
    _finish_lines(subject, grid)
    key = [entry("a case", color=option_colour(0), marker="o", ms=3.5, linestyle="")]
    _legend(figure, [*key, entry("mean field", color=INK, marker="x", linestyle="")], spelled)
    note = "Each panel shows all the cases."
    return subject.picture("lines", figure, note)


def _legend(figure: Figure, key: list[Any], spelled: list[str]) -> None:
    """`spelled` says what the numbers on an axis stand for."""
    if len(spelled) > _MOST_KEYED:
        spelled = [*spelled[:_MOST_KEYED], "and so on, in the order of summary.csv"]
    if key := [*key, *(entry(short(line, 60), linestyle="") for line in spelled)]:
        legend_below(figure, key, fontsize=8)


def _finish_lines(subject: Subject, grid: list[Axes]) -> None:
    for ax in filter(_starts_row, grid):
        ax.set_ylabel(subject.label)
    if subject.is_share:
        grid[0].set_ylim(-0.03, 1.03)
    elif subject.log_ratio:
        grid[0].set_yscale("log")
        log_ticks(grid[0].yaxis, subject.log_ratio)
    else:
        grid[0].set_ylim(bottom=0)


def _maps(subject: Subject, summary: pd.DataFrame, dimensions: list[Dimension]) -> Picture:
    across, spelled = dimensions[0].numbered(1)
    up, more = dimensions[1].numbered(len(spelled) + 1, upright=True)
    values = subject.measure.value
    figure, panels, note = _panels(dimensions[2:], len(values))
    letters: set[str] = set()
    if subject.is_share:
        norm = Normalize(0, 1)
    elif subject.log_ratio:
        norm = LogNorm(np.nanmin(values), np.nanmax(values))
    else:
        norm = Normalize(0, np.nanmax(values) or 1)
    colours = "viridis" if subject.is_share else "plasma"
    for ax, cells in panels:
        plot_map(values[cells], across.of(cells), up.of(cells), norm, colours, ax)
        if _is_phase_plane(dimensions) and (phases := phases_of(summary.iloc[cells], across, up)):
            ax.set(xlim=phases.x[[0, -1]], ylim=phases.y[[0, -1]])  # so that the lines reach the edges
            plot_phase_boundaries(phases, ax)
            letters.update(phases.phases.flat)
        if not _starts_row(ax):
            ax.set_ylabel("")
    grid = [ax for ax, _ in panels]
    slender = 6 * figure.get_figheight()
    bar = figure.colorbar(grid[0].collections[0], ax=grid, label=subject.label, aspect=slender)
    if subject.log_ratio:
        log_ticks(bar.ax.yaxis, subject.log_ratio)
    key: list[Any] = phase_key(letters)
    if letters:
        key.append(entry("border of the mean field's phases", color=INK, linewidth=1.1))
    if np.isnan(values).any():
        key.append(Patch(color=MISSING, label="no decision" if subject.stem == "ode_time" else "undefined"))
    _legend(figure, key, spelled + more)
    return subject.picture("map", figure, note)


def _panels(dimensions: list[Dimension], count: int) -> tuple[Figure, list[tuple[Axes, Ints]], str]:
    """A figure, each panel with its cells, and a note if some panels are left out."""
    codes = np.column_stack([np.zeros(count, int), *(each.codes for each in reversed(dimensions))])
    levels, panel_of = np.unique(codes, axis=0, return_inverse=True)
    shown = min(len(levels), MOST_PANELS)
    by_level = len(dimensions) > 1 and len(dimensions[0].labels) <= 4
    figure, grid = _grid(shown, len(dimensions[0].labels) if by_level else 2 if shown == 4 else min(shown, 4))
    for ax, row in zip(grid, levels, strict=False):
        titles = (_level(each, level, 28) for each, level in zip(dimensions, row[:0:-1], strict=True))
        ax.set_title("\n".join(titles), fontsize=9)
    note = f"The first {shown} of {len(levels):,} panels; summary.csv has every cell." * (shown < len(levels))
    return figure, [(ax, np.flatnonzero(panel_of.ravel() == i)) for i, ax in enumerate(grid)], note


def _grid(count: int, columns: int) -> tuple[Figure, list[Axes]]:
    rows = -(-count // columns)
    figure = new_figure(5.8, 3.8) if count == 1 else new_figure(1.6 + 2.7 * columns, 0.4 + 2.7 * rows)
    grid = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    for ax in grid[count:]:
        ax.remove()
    return figure, grid[:count]


def _starts_row(ax: Axes) -> bool:
    place = ax.get_subplotspec()
    return place is None or place.is_first_col()


def _level(dimension: Dimension, level: int, width: int) -> str:
    label = short(dimension.labels[level], width)
    if dimension.name == "label":
        return label
    return (
        dimension.symbol
        + (" =\n" if len(label) > width / 2 and "$" not in dimension.symbol else " = ")
        + label
    )
