"""Pictures of the bees in one run: a raster against time, and the network, still or moving."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from experiments.plots import style
from experiments.plots.style import GREY, INK, TIME
from swarm import InputError, checks
from swarm.checks import Floats
from swarm.results.history import UNCOMMITTED, ZEALOT, History

MAX_FRAMES = 1000
MAX_ROWS = 500  # of a raster
MAX_DRAWN_BEES = 5000
MAX_DRAWN_LINKS = 100_000
_COLUMNS = 2000
_PALE = "#DDDDDD"  # uncommitted; darker would be taken for an option
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def plot_raster(history: History, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """A row per bee, coloured by the option that it is committed to. Of a large swarm, every so many."""
    style.insist(history, History, "history", "runs.history(0)")
    stride = math.ceil(history.bees / MAX_ROWS)
    end = history.end or 1.0  # a run that starts at the quorum stays as it is
    times = (np.arange(_COLUMNS) + 0.5) * end / _COLUMNS
    kept = np.flatnonzero(history.bee % stride == 0)
    latest = np.full((math.ceil(history.bees / stride), _COLUMNS + 1), -1)
    np.maximum.at(latest, (history.bee[kept] // stride, np.searchsorted(times, history.time[kept])), kept)
    states = np.append(history.state, UNCOMMITTED)[np.maximum.accumulate(latest[:, :-1], axis=1)]

    ax = style.axes(ax, xlabel=TIME, ylabel="bee" if stride == 1 else f"bee (one in {stride:,})")
    image, extent = _colours(history)[states], (0, end, -stride / 2, (len(states) - 0.5) * stride)
    ax.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="nearest")
    labels = range(history.bees) if history.network is None else history.network.labels
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda row, _: style.literal(str(labels[int(row)])) if 0 <= row < history.bees else "")
    )
    if legend:
        style.legend_beside(ax, _key(history))
    return ax


def plot_network(history: History, ax: Axes | None = None, *, time: float | None = None) -> Axes:
    """The bees on their network at this `time`, by default at the end of the run."""
    ax, show = _network_picture(history, ax)
    show(history.end if time is None else time)
    return ax


def animate_network(history: History, ax: Axes | None = None, *, frames: int = 60) -> FuncAnimation:
    """`plot_network` from the start of the run to its end. `.save("run.gif", writer="pillow")` keeps it."""
    frames = checks.whole("frames", frames, least=2, most=MAX_FRAMES)
    ax, show = _network_picture(history, ax)
    figure: Any = ax.figure
    show(0.0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # laying out each frame afresh is slow, and makes the picture shake
    return FuncAnimation(figure, show, np.linspace(0, history.end, frames), interval=100)


def check_drawable(history: History) -> None:
    """Raise now what drawing the network would."""
    style.insist(history, History, "history", "runs.history(0)")
    network = history.network
    check_room(history.bees, "bees", MAX_DRAWN_BEES)
    check_room(0 if network is None else len(network.pairs), "links", MAX_DRAWN_LINKS)
    if network is not None and network.positions is None:
        checks.extra("networkx", "networks", "laying out a network")


def check_room(count: int, things: str, most: int) -> None:
    if count > most:
        raise InputError(
            f"a picture of the network has room for {most:,} {things}, got {count:,}; "
            "draw the raster alone (nestsite history --frames 0)"
        )


def _network_picture(history: History, ax: Axes | None) -> tuple[Axes, Callable[[float], Any]]:
    """The axes, and a function that makes them show a time."""
    check_drawable(history)
    places, colours = _places(history), _colours(history)
    picture = style.axes(ax, aspect="equal", adjustable="datalim")
    picture.set_axis_off()
    if history.moving is not None:
        picture.plot([0, 1, 1, 0, 0], [0, 0, 1, 1, 0], color=GREY, lw=0.8)
    if history.network is not None:
        pairs = history.network.pairs
        width = min(1.0, 12 / math.sqrt(len(pairs) + 1))
        picture.add_collection(LineCollection(list(places[pairs]), colors=GREY, linewidths=width, zorder=1))
    zealots = np.isin(np.arange(history.bees), history.bee[history.reaction == ZEALOT])
    size = min(120, 10_000 / history.bees)
    x, y = places.T
    groups = [
        (those, picture.scatter(x[those], y[those], size, marker=marker, edgecolors=edge, lw=0.8))
        for those, marker, edge in ((~zealots, "o", "none"), (zealots, "s", INK))
    ]
    key = _key(history)
    if zealots.any():
        key.append(style.entry("zealot", color=INK, marker="s", fillstyle="none", linestyle=""))
    style.legend_beside(picture, key)

    def show(time: float) -> None:
        states = history.states_at(time)
        for those, dots in groups:
            if history.moving is not None:
                dots.set_offsets(history.positions_at(time)[those])
            dots.set_facecolor(colours[states[those]].tolist())
        picture.set_title(f"$t$ = {time:#.3g}", loc="left")

    return picture, show


def _places(history: History) -> Floats:
    """The bees' own positions, or a layout by springs; a well-mixed swarm fills a disc."""
    network, order = history.network, np.arange(history.bees)
    if history.moving is not None:
        return history.positions_at(0)
    if network is None:
        angles = order * _GOLDEN_ANGLE
        return np.sqrt(order + 0.5)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    if network.positions is not None:
        return network.positions
    import networkx as nx

    graph = nx.empty_graph(history.bees)
    graph.add_edges_from(network.pairs.tolist())
    # Starting from a circle keeps a ring from tangling.
    layout = nx.spring_layout(graph, pos=nx.circular_layout(graph), seed=0)
    return np.array([layout[bee] for bee in order])


def _colours(history: History) -> Floats:
    """By option, with that of the uncommitted last, where index -1 finds it."""
    return np.array([to_rgb(each) for each in [*map(style.option_colour, range(history.model.n)), _PALE]])


def _key(history: History) -> list[Any]:
    return [*style.option_key(history.model.names), Patch(color=_PALE, label="uncommitted")]
