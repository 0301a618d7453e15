"""The bees where they are at one moment: in an arena, on a network, or well mixed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, Patch, Rectangle

from experiments.plots import style
from experiments.plots.style import GREY, INK
from swarm import InputError, checks
from swarm.checks import Floats
from swarm.networks import Moving
from swarm.results.history import ZEALOT, History

MAX_DRAWN_BEES = 5000
MAX_DRAWN_LINKS = 100_000
_PALE = "#DDDDDD"  # uncommitted; darker would be taken for an option
_RANGE: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.8}
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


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


def draw_bees(history: History, ax: Axes | None) -> tuple[Axes, Callable[[float], Any], list[Any]]:
    """The axes, a function that makes them show a time, and the legend's entries."""
    check_drawable(history)
    places, colours = places_of(history), state_colours(history)
    picture = style.axes(ax, aspect="equal", adjustable="datalim")
    picture.set_axis_off()
    key, ranges = state_key(history), {}
    if history.moving is not None:
        ranges = _arena(picture, history.moving)
        key.append(style.entry("one bee's range of hearing", **_ring(12, 0.8, _RANGE["facecolor"])))
    if history.network is not None:
        pairs = history.network.pairs
        width = min(1.0, 12 / math.sqrt(len(pairs) + 1))
        picture.add_collection(LineCollection(list(places[pairs]), colors=GREY, linewidths=width, zorder=1))
    zealots = np.isin(np.arange(history.bees), history.bee[history.reaction == ZEALOT])
    size = min(120, (10_000 if history.moving is None else 5000) / history.bees)
    x, y = places.T
    groups = [
        (those, picture.scatter(x[those], y[those], size, marker=marker, lw=min(1.2, size / 20), zorder=3))
        for those, marker in ((~zealots, "o"), (zealots, "s"))
    ]
    if zealots.any():
        key.append(style.entry("zealot", color=INK, marker="s", fillstyle="none", linestyle=""))
    if history.silent_until.any():
        key.append(style.entry("hollow: silent, on a visit", **_ring(5, 1.2, "white")))

    def show(time: float) -> None:
        here = places if history.moving is None else history.positions_at(time)
        own = colours[history.states_at(time)]
        faces = np.where(history.silent_at(time)[:, None], 1.0, own)
        edges = np.where(zealots[:, None], to_rgb(INK), own)
        for those, dots in groups:
            dots.set(offsets=here[those], facecolor=faces[those].tolist(), edgecolor=edges[those].tolist())
        for shift, circle in ranges.items():
            circle.set_center(here[0] + shift)
        picture.set_title(f"$t$ = {time:#.3g}", loc="left", fontsize="medium")

    return picture, show, key


def _arena(ax: Axes, moving: Moving) -> dict[tuple[int, int], Circle]:
    """Draw its sides. Return the range of hearing by its shift: with no walls it reaches round the sides."""
    sides = Rectangle((0, 0), 1, 1, fill=False, edgecolor=GREY, linestyle="-" if moving.walls else "--")
    ax.add_patch(sides)
    ax.set(xlim=(-0.025, 1.025), ylim=(-0.025, 1.025), adjustable="box")
    steps = [0] if moving.walls else [-1, 0, 1]
    ranges = {(x, y): Circle((0, 0), moving.radius, **_RANGE) for x in steps for y in steps}
    for circle in ranges.values():
        ax.add_artist(circle).set_clip_path(sides.get_path(), sides.get_transform())
        circle.set_in_layout(False)
    return ranges


def _ring(size: float, width: float, face: str) -> dict[str, Any]:
    return style.DOT | {"color": INK, "markersize": size, "markeredgewidth": width, "markerfacecolor": face}


def places_of(history: History) -> Floats:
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


def state_colours(history: History) -> Floats:
    """By option, with that of the uncommitted last, where index -1 finds it."""
    return np.array([to_rgb(each) for each in [*map(style.option_colour, range(history.model.n)), _PALE]])


def state_key(history: History) -> list[Any]:
    return [*style.option_key(history.model.names), Patch(color=_PALE, label="uncommitted")]
