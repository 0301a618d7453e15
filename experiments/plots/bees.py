"""Pictures of the bees in one run: a raster against time, and where they are, still or moving."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from experiments.plots import style
from experiments.plots.lettering import clipped
from experiments.plots.places import check_drawable, draw_bees, state_colours, state_key
from experiments.plots.strips import add_strips, strips_height
from experiments.plots.style import GREY, QUORUM_LINE, TIME
from experiments.plots.titles import entitle, parameters_of
from swarm import checks
from swarm.results.history import UNCOMMITTED, History

MAX_FRAMES = 1000
MAX_ROWS = 500  # of a raster
_COLUMNS = 2000
_SILENT = 0.4  # of its option's colour, that a bee on a visit has in a raster


def plot_raster(history: History, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """A row per bee, coloured by the option that it is committed to. Of a large swarm, every so many."""
    style.insist(history, History, "history", "runs.history(0)")
    stride = math.ceil(history.bees / MAX_ROWS)
    end = history.end or 1.0  # a run that starts at the quorum stays as it is
    times = (np.arange(_COLUMNS) + 0.5) * end / _COLUMNS
    kept = np.flatnonzero(history.bee % stride == 0)
    latest = np.full((math.ceil(history.bees / stride), _COLUMNS + 1), -1)
    np.maximum.at(latest, (history.bee[kept] // stride, np.searchsorted(times, history.time[kept])), kept)
    latest = np.maximum.accumulate(latest[:, :-1], axis=1)
    image = state_colours(history)[np.append(history.state, UNCOMMITTED)[latest]]
    silent = times < np.append(history.silent_until, 0)[latest]
    image[silent] = 1 - _SILENT * (1 - image[silent])

    ax = style.axes(ax, xlabel=TIME, ylabel="bee" if stride == 1 else f"bee (one in {stride:,})")
    extent = (0, end, -stride / 2, (len(image) - 0.5) * stride)
    ax.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="nearest")
    labels = range(history.bees) if history.network is None else history.network.labels
    named = {bee: style.literal(clipped(str(labels[bee]), 20)) for bee in _ticks(history.bees)}
    ax.set_yticks([*named], named.values())
    if legend:
        paler = Patch(color=style.option_colour(0), alpha=_SILENT, label="paler: silent, on a visit")
        style.legend_beside(ax, state_key(history) + [paler] * bool(silent.any()))
    if history.problem is not None:
        add_strips(ax, history.problem, history)
    _entitle(ax, history)
    return ax


def plot_network(history: History, ax: Axes | None = None, *, time: float | None = None) -> Axes:
    """The bees on their network at this `time`, by default at the end of the run."""
    ax, show = _lone_picture(history, ax)
    show(history.end if time is None else time)
    return ax


def animate_network(history: History, ax: Axes | None = None, *, frames: int = 60) -> FuncAnimation:
    """`plot_network` from the start of the run to its end. `.save("run.gif", writer="pillow")` keeps it."""
    frames = checks.whole("frames", frames, least=2, most=MAX_FRAMES)
    ax, show = _lone_picture(history, ax)
    return _animation(ax.figure, show, history.end, frames)


def animate_arena(history: History, figure: Figure | None = None, *, frames: int = 60) -> FuncAnimation:
    """The bees in their arena, or on their network, beside the count on each option as the run goes on.

    It fills an empty `figure`, or a new one. `.save("run.gif", writer="pillow")` keeps it.
    """
    frames = checks.whole("frames", frames, least=2, most=MAX_FRAMES)
    check_drawable(history)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained", FigureClass=style.Canvas)
    problem = history.problem
    style.grow(figure, 9, max(4.6, 3.2 + (strips_height(problem) if problem else 0)))
    halves = figure.add_gridspec(1, 2, width_ratios=[1, 1.15])
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    _, show_bees, key = draw_bees(history, left.subplots())
    show_counts = _counts_picture(history, right.subplots())
    if problem is not None:
        key += style.quorum_key(problem)
    style.legend_below(figure, key, fontsize="small")
    _entitle(figure, history)
    return _animation(figure, lambda time: (show_bees(time), show_counts(time)), history.end, frames)


def _animation(figure: Any, show: Callable[[float], Any], end: float, frames: int) -> FuncAnimation:
    show(0.0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # laying out each frame afresh is slow, and makes the picture shake
    return FuncAnimation(figure, show, np.linspace(0, end, frames), interval=100)


def _entitle(picture: Any, history: History) -> None:
    parameters = history.model.parameters if history.problem is None else parameters_of(history.problem)
    entitle(picture, history.heading().replace("run", "Run", 1), parameters | {"seed": history.seed})


def _whole(most: int) -> MaxNLocator:
    return MaxNLocator(most, integer=True, steps=[1, 2, 5, 10])


def _ticks(bees: int) -> list[int]:
    return [int(bee) for bee in _whole(8).tick_values(0, bees) if 0 <= bee < bees]


def _counts_picture(history: History, ax: Axes) -> Callable[[float], Any]:
    """Return a function that draws the curves up to a time."""
    n, times = history.model.n, np.linspace(0, history.end, 241)
    counts = np.array([np.bincount(history.states_at(t) % (n + 1), minlength=n + 1) for t in times])
    style.axes(ax, xlabel=TIME, ylabel="bees", xlim=(0, history.end or 1), ylim=(0, 1.02 * history.bees))
    ax.yaxis.set_major_locator(_whole(6))
    curves = [ax.plot([], [], color=colour, linewidth=1.6)[0] for colour in state_colours(history)]
    curves[-1].set(color=GREY, alpha=0.55, zorder=1)
    panels = [ax]
    if (problem := history.problem) is not None:
        panels += add_strips(ax, problem, history, panel=True)
        if problem.quorum is not None:
            ax.axhline(problem.quorum_count, **QUORUM_LINE)
    cursors = [panel.axvline(0, color=GREY, linewidth=0.6) for panel in panels]

    def show(time: float) -> None:
        for curve, course in zip(curves, counts.T, strict=True):
            curve.set_data(times[times <= time], course[times <= time])
        for cursor in cursors:
            cursor.set_xdata([time, time])

    return show


def _lone_picture(history: History, ax: Axes | None) -> tuple[Axes, Callable[[float], Any]]:
    ax, show, key = draw_bees(history, ax)
    style.legend_beside(ax, key)
    _entitle(ax, history)
    return ax, show
