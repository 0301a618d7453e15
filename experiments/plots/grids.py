"""A measure over the cells of a sweep: as lines with intervals, or as a heat map."""

import textwrap
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from experiments.plots.lettering import clipped, parameter_label
from experiments.plots.style import INK, axes, literal, option_colour, ordered_colours
from swarm.checks import Floats, Ints

MISSING = "#dddddd"
_TICK_LETTERS = 36  # that fit along a panel, side by side
_SYMBOLS = {
    "bees": "bees",
    "kappa": "$\\kappa$",
    "beta": "$\\beta$",
    "n": "$N$",
    "r": "$r$",
    "v": "$v$",
    "k": "$k$",
}


class Dimension(NamedTuple):
    name: str
    codes: Ints  # each cell's level
    labels: list[str]  # of the levels
    values: Floats | None  # of the levels, rising; None if they are not numbers

    @property
    def is_numeric(self) -> bool:
        return self.values is not None

    @property
    def places(self) -> Floats:
        return np.arange(len(self.labels), dtype=float) if self.values is None else self.values

    @property
    def is_log(self) -> bool:
        """Whether the levels span a wide range, and lie more evenly on a log scale."""
        if self.values is None or len(self.values) < 3 or not 0 < 8 * self.values[0] <= self.values[-1]:
            return False
        gaps = (np.diff(each) for each in (self.values, np.log(self.values)))
        linear, log = (each.std() / each.mean() for each in gaps)
        return bool(log < linear)

    @property
    def symbol(self) -> str:
        return _SYMBOLS.get(self.name, parameter_label(self.name))

    @property
    def title(self) -> str:
        return "" if self.name == "label" else parameter_label(self.name)

    @property
    def colours(self) -> list[str]:
        """Numbers go from dark to light."""
        count = len(self.labels)
        return ordered_colours(count) if self.is_numeric else [*map(option_colour, range(count))]

    def numbered(self, first: int, upright: bool = False) -> tuple["Dimension", list[str]]:
        """With numbers from `first` for labels that are too long for an axis, and what each stands for."""
        longest = max(map(len, self.labels))
        if self.is_numeric or (
            longest <= 14 if upright else (longest + 1) * len(self.labels) <= _TICK_LETTERS
        ):
            return self, []
        numbers = [f"#{first + i}" for i in range(len(self.labels))]
        key = [f"{number}: {label}" for number, label in zip(numbers, self.labels, strict=True)]
        return self._replace(labels=numbers), key

    def of(self, cells: Ints) -> "Dimension":
        return self._replace(codes=self.codes[cells])


class Measure(NamedTuple):
    """An entry per cell in each array."""

    value: Floats
    low: Floats
    high: Floats
    ode: Floats

    def of(self, cells: Ints) -> "Measure":
        return Measure._make(each[cells] for each in self)


def plot_lines(
    measure: Measure,
    across: Dimension,
    series: Dimension | None,
    ax: Axes | None = None,
    *,
    joined: bool = True,
) -> Axes:
    """A line for each of `series`, with its intervals, and the mean field dashed beside it."""
    ax = axes(ax)
    levels = 1 if series is None else len(series.labels)
    # Where the series differ in something that the mean field ignores, such as bees, it has one curve.
    predictions = np.unique(np.column_stack([across.codes, np.nan_to_num(measure.ode, nan=-1)]), axis=0)
    one_curve = len(predictions) == len(np.unique(across.codes))
    for level in range(levels):
        cells = np.arange(len(across.codes)) if series is None else np.flatnonzero(series.codes == level)
        cells = cells[np.argsort(across.codes[cells], kind="stable")]
        x, (value, low, high, ode) = across.places[across.codes[cells]], measure.of(cells)
        colour = option_colour(0) if series is None else series.colours[level]
        theory = INK if one_curve or series is None else colour
        if across.is_numeric and joined:
            ax.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
            dot, cross = ("o", "x") if len(x) <= 40 else ("", "")
            ax.plot(x, value, color=colour, marker=dot, markersize=3.5)
            ax.plot(x, ode, color=theory, linestyle="--", linewidth=1, marker=cross, markersize=3)
        else:
            x = x + (0 if across.is_numeric else 0.6 * ((level + 0.5) / levels - 0.5))
            many = len(x) > 200
            ax.vlines(x, low, high, color=colour, linewidth=1, alpha=0.2 if many else 1, rasterized=many)
            ax.plot(x, value, "o", color=colour, markersize=1.5 if many else 4, rasterized=many)
            ax.plot(x, ode, "x", color=theory, markersize=1.5 if many else 8, rasterized=many, zorder=1)
    _scale(ax.xaxis, across)
    if not across.is_numeric:
        ax.set_xlim(-0.5, len(across.labels) - 0.5)
    return ax


def plot_map(
    values: Floats, across: Dimension, up: Dimension, norm: Normalize, colours: str, ax: Axes | None = None
) -> Axes:
    """Cells with no value are grey."""
    ax = axes(ax, facecolor=MISSING)
    grid = np.full((len(up.labels), len(across.labels)), np.nan)
    grid[up.codes, across.codes] = values
    x, y = _edges(across), _edges(up)
    ax.pcolormesh(x, y, grid, norm=norm, cmap=colours, rasterized=True)
    _scale(ax.xaxis, across)
    _scale(ax.yaxis, up)
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    return ax


def short(label: str, width: int = 24) -> str:
    """A level's label on a few lines."""
    return literal(textwrap.fill(clipped(label, 3 * width), width))


def log_ticks(axis: Axis, ratio: float = 1) -> None:
    """Plain numbers on a log scale whose ends are in this `ratio`."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 300 else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _edges(dimension: Dimension) -> Floats:
    centres = np.log(dimension.places) if dimension.is_log else dimension.places
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    edges = np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
    return np.exp(edges) if dimension.is_log else edges


def _scale(axis: Axis, dimension: Dimension) -> None:
    places = dimension.places
    if dimension.is_log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        log_ticks(axis, places[-1] / places[0])
    elif not dimension.is_numeric:
        every = -(-len(places) // 12)
        axis.set_ticks(places[::every], [*map(literal, dimension.labels[::every])], fontsize=8)
    elif np.all(places == np.round(places)):
        axis.set_major_locator(MaxNLocator(nbins="auto", integer=True, steps=[1, 2, 5, 10]))
    spots = np.log(places) if dimension.is_log else places
    if dimension.is_numeric and len(places) <= 4 and (np.diff(spots) > 0.15 * np.ptp(spots)).all():
        axis.set_ticks(places, dimension.labels)
        axis.set_ticks([], minor=True)
    axis.set_label_text(dimension.title)
