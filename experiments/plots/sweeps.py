"""The figures of a sweep: one per measure, with a panel for each value of the axes beyond two."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from experiments.comparison.text import quorum_text
from experiments.plots.grids import Dimension, Measure, log_ticks, plot_lines, plot_map, short
from experiments.plots.layout import Layout
from experiments.plots.phases import plot_phase_boundaries
from experiments.plots.predictions import ode_best, ode_shares, phases_of
from experiments.plots.style import INK, entry, legend_below, literal, new_figure, option_colour
from experiments.sweeps.table import has_quorum, options_of
from swarm.checks import Ints
from swarm.results.measures import ENDS, MEASURES, OPTION_MEASURES

MOST_PANELS = 24
MOST_LINES = 8
MOST_OPTIONS = 4  # whose shares are drawn, where no option is best or there is no quorum
DRAWN = ("p_best", "p_undecided", "time_restricted_mean", "signals")
_BY_OPTION = [f"{name}_{i + 1}" for name in OPTION_MEASURES for i in range(MOST_OPTIONS)]
STEMS = (*DRAWN, "ode_time", "consensus", *_BY_OPTION)
KINDS = ("map", "lines")
_LETTERS = (
    "A: one attractor; B and C: every option can win; D: so can deadlock; E: the best option or deadlock."
)


class Picture(NamedTuple):
    name: str
    figure: Figure
    caption: str


class _Subject(NamedTuple):
    stem: str
    column: str
    meaning: str
    measure: Measure

    @property
    def is_share(self) -> bool:
        return self.column.startswith(("p_", "share ", "consensus"))

    @property
    def log_ratio(self) -> float | None:
        """The highest value over the lowest, if that calls for a log scale."""
        low, high = np.nanmin(self.measure.value), np.nanmax(self.measure.value)
        return high / low if not self.is_share and 0 < 30 * low < high else None

    def picture(self, kind: str, figure: Figure, note: str) -> Picture:
        how = ", with 95% intervals" if kind == "lines" else ""
        return Picture(f"{self.stem}-{kind}", figure, f"{self.column}: {self.meaning}{how}. {note}".strip())


def pictures(summary: pd.DataFrame, layout: Layout) -> Iterator[Picture]:
    goal = _goal(summary)
    for each in _pictures(summary, layout):
        yield each._replace(caption=f"{each.caption} {goal}".strip())


def _pictures(summary: pd.DataFrame, layout: Layout) -> Iterator[Picture]:
    dimensions = layout.dimensions
    subjects = [each for each in _subjects(summary) if not np.isnan(each.measure.value).all()]
    if layout.scattered:
        yield from (_scatter(each, dimensions) for each in subjects if dimensions)
        return
    as_lines = len(dimensions) == 1 or len(dimensions[1].labels) <= MOST_LINES
    if as_lines:
        yield from (_lines(each, dimensions) for each in subjects)
    if len(dimensions) == 2 or not as_lines or _is_phase_plane(dimensions):
        yield from (_maps(each, summary, dimensions) for each in [*subjects, *_ode_time(summary)])


def _is_phase_plane(dimensions: list[Dimension]) -> bool:
    return [each.name for each in dimensions[:2] if each.is_numeric] == ["r", "kappa"]


def _subjects(summary: pd.DataFrame) -> Iterator[_Subject]:
    decides, names = has_quorum(summary).to_numpy(bool), options_of(summary)[:MOST_OPTIONS]
    unknown = (summary["ode_winner"] == "unknown").to_numpy() & decides

    def subject(stem: str, measure: str, option: str, meaning: str, ode: Any, cells: Any) -> _Subject:
        columns = (summary[f"{measure}{end}{option}"] for end in ENDS)
        ode = np.where(unknown, np.nan, np.asarray(ode, float))
        arrays = (np.where(cells, np.asarray(each, float), np.nan) for each in (*columns, ode))
        return _Subject(stem, measure + option, meaning, Measure._make(arrays))

    if not decides.all():
        shares = ode_shares(summary)
        yield subject("consensus", "consensus", "", MEASURES["consensus"], shares.max(axis=1), ~decides)
        for i, name in enumerate(names, 1):
            meaning = f"mean final share of the bees on {name}"
            yield subject(f"share_{i}", "share", f" {name}", meaning, shares.get(name, np.nan), ~decides)
            meaning = f"standard deviation between runs of the final share on {name}"
            yield subject(f"share_sd_{i}", "share_sd", f" {name}", meaning, np.nan, ~decides)
    if summary["p_best"][decides].isna().any():
        for i, name in enumerate(names, 1):
            meaning, ode = f"share of all runs that chose {name}", summary["ode_winner"] == name
            yield subject(f"p_win_{i}", "p_win", f" {name}", meaning, ode, decides)
    predictions = {
        "p_best": ode_best(summary) if decides.any() else np.nan,
        "p_undecided": summary["ode_winner"] == "undecided",
        "time_restricted_mean": np.fmin(summary["ode_time"], summary["t_max"]),
        "signals": np.nan,
    }
    for name in DRAWN:
        yield subject(name, name, "", MEASURES[name], predictions[name], decides | (name == "signals"))


def _ode_time(summary: pd.DataFrame) -> Iterator[_Subject]:
    if summary["ode_time"].notna().any():
        measure = Measure._make([summary["ode_time"].to_numpy(float)] * 4)
        yield _Subject("ode_time", "ode_time", "the mean field's time to quorum", measure)


def _goal(summary: pd.DataFrame) -> str:
    """What counts as a decision, if that is not simply the first quorum."""
    goals = summary[has_quorum(summary)].reindex(columns=["target", "hold"]).astype(object).drop_duplicates()
    pairs = goals.where(goals.notna(), None).itertuples(index=False)
    texts = [*dict.fromkeys(quorum_text(target, hold or 0) for target, hold in pairs)]
    if len(texts) > 1:
        return "A decision is a quorum that meets the cell's target and hold."
    return "" if texts in ([], ["quorum"]) else f"A decision is a {texts[0]}."


def _lines(subject: _Subject, dimensions: list[Dimension]) -> Picture:
    across, series = dimensions[0], dimensions[1] if len(dimensions) > 1 else None
    figure, panels, note = _panels(dimensions[2:], len(across.codes))
    for ax, cells in panels:
        plot_lines(subject.measure.of(cells), across.of(cells), series and series.of(cells), ax)
    _finish_lines(subject, [ax for ax, _ in panels])
    names = ["swarm"] if series is None else [_level(series, i, 36) for i in range(len(series.labels))]
    key = [entry(name, color=option_colour(i), marker="o", markersize=3.5) for i, name in enumerate(names)]
    if np.isfinite(subject.measure.ode).any():
        dashes = "--" if across.is_numeric else ""
        key.append(entry("mean field", color=INK, linestyle=dashes, linewidth=1, marker="x"))
    if len(key) > 1:
        letters = max(len(line) for name in [*names, "mean field"] for line in name.split("\n"))
        fit = int(figure.get_figwidth() / (0.55 + 0.06 * letters))  # in inches, at this size of type
        legend_below(figure, key, max(fit, 1), fontsize=8)
    return subject.picture("lines", figure, note)


def _scatter(subject: _Subject, dimensions: list[Dimension]) -> Picture:
    figure, grid = _grid(len(dimensions), min(len(dimensions), 3))
    for ax, dimension in zip(grid, dimensions, strict=True):
        plot_lines(subject.measure, dimension, None, ax, joined=False)
    _finish_lines(subject, grid)
    note = "Each panel shows all the cases. Crosses are the mean field."
    return subject.picture("lines", figure, note)


def _finish_lines(subject: _Subject, grid: list[Axes]) -> None:
    for ax in filter(_starts_row, grid):
        ax.set_ylabel(literal(subject.column))
    if subject.is_share:
        grid[0].set_ylim(-0.03, 1.03)
    elif subject.log_ratio:
        grid[0].set_yscale("log")
        log_ticks(grid[0].yaxis, subject.log_ratio)
    else:
        grid[0].set_ylim(bottom=0)


def _maps(subject: _Subject, summary: pd.DataFrame, dimensions: list[Dimension]) -> Picture:
    across, up = dimensions[:2]
    values = subject.measure.value
    figure, panels, note = _panels(dimensions[2:], len(values))
    key = ""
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
            plot_phase_boundaries(phases, ax)
            key = f"Lines part the mean field's phases. {_LETTERS} "
        if not _starts_row(ax):
            ax.set_ylabel("")
    grid = [ax for ax, _ in panels]
    slender = 6 * figure.get_figheight()
    bar = figure.colorbar(grid[0].collections[0], ax=grid, label=literal(subject.column), aspect=slender)
    if subject.log_ratio:
        log_ticks(bar.ax.yaxis, subject.log_ratio)
    if np.isnan(values).any():
        note = f"Grey: {'it does not decide' if subject.stem == 'ode_time' else 'undefined'}. {note}"
    return subject.picture("map", figure, key + note)


def _panels(dimensions: list[Dimension], count: int) -> tuple[Figure, list[tuple[Axes, Ints]], str]:
    """A figure, each panel with its cells, and a note if some panels are left out."""
    codes = np.column_stack([np.zeros(count, int), *(each.codes for each in reversed(dimensions))])
    levels, panel_of = np.unique(codes, axis=0, return_inverse=True)
    shown = min(len(levels), MOST_PANELS)
    by_level = len(dimensions) > 1 and len(dimensions[0].labels) <= 4
    figure, grid = _grid(shown, len(dimensions[0].labels) if by_level else 2 if shown == 4 else min(shown, 4))
    for ax, row in zip(grid, levels, strict=False):
        titles = (_level(each, level, 36) for each, level in zip(dimensions, row[:0:-1], strict=True))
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
    return label if dimension.name == "label" else f"{dimension.symbol} = {label}"
