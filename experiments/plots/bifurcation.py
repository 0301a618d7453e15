"""The picture of a bifurcation diagram."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from experiments.plots.lettering import parameter_label as parameter_label
from experiments.plots.lettering import share_label
from experiments.plots.style import DOT, GREY, INK, PALETTE, axes, entry, insist, legend_beside
from experiments.plots.titles import entitle
from meanfield import Diagram
from swarm import checks

STABLE: dict[str, Any] = {"color": PALETTE[0], "linewidth": 1.8, "linestyle": "-", "zorder": 2.5}
UNSTABLE: dict[str, Any] = {"color": PALETTE[2], "linewidth": 1.0, "linestyle": (0, (4, 2))}
POINT: dict[str, Any] = DOT | {"color": INK, "markersize": 3.5, "markerfacecolor": "white", "zorder": 3}
OWN_COLOUR = PALETTE[5]  # marks the user's own model
_NARROW = 0.05  # of the axis: a phase with no room for its letter


def plot_bifurcation(
    diagram: Diagram,
    ax: Axes | None = None,
    *,
    option: int = 0,
    points: bool = True,
    legend: bool = True,
    mark: float | None = None,
) -> Axes:
    """The share of one `option` at every equilibrium: solid where stable, dashed where not.

    `mark` is a value of the parameter to point out, such as that of your own model.
    """
    ax = draw_branches(diagram, ax, option, points)
    key = bifurcation_key(points and bool(diagram.points))
    if mark is not None:
        label = f"this model, at {checks.number('mark', mark):.4g}"
        if diagram.start <= mark <= diagram.stop:
            key.append(ax.axvline(mark, color=OWN_COLOUR, linewidth=1.2, label=label, clip_on=False))
        else:
            key.append(entry(f"{label},\nlies off the axis", linestyle=""))
    if legend:
        legend_beside(ax, key)
    entitle(ax, "Where an infinite swarm can rest", diagram.fixed)
    return ax


def draw_branches(diagram: Diagram, ax: Axes | None, option: int, points: bool = True) -> Axes:
    insist(diagram, Diagram, "diagram", "meanfield.bifurcation_diagram")
    option = checks.whole("option", option, least=0, most=len(diagram.names) - 1)
    # The option can take the place of any that is equal to it.
    (places,) = (options for options in diagram.equal_options if option in options)
    ax = axes(
        ax,
        xlabel=parameter_label(diagram.name),
        ylabel=share_label(diagram.names, option),
        xlim=(diagram.start, diagram.stop),
        ylim=(-0.02, 1.02),
    )
    for branch in diagram.branches:
        curves = np.unique(branch.x[:, places], axis=1)
        ax.plot(branch.parameter, curves, **(STABLE if branch.stable else UNSTABLE))
    for point in diagram.points if points else []:
        shares = np.unique(point.x[places])
        ax.plot(np.full(len(shares), point.parameter), shares, **POINT)
    return ax


def name_phases(ax: Axes, diagram: Diagram, phase_at: Callable[[float], str]) -> list[str]:
    """Letter the phases above a diagram, and part them with lines. Return the letters, from left to right."""
    cuts = np.unique([diagram.start, *(point.parameter for point in diagram.points), diagram.stop]).tolist()
    letters: list[str] = []
    spans, free = itertools.pairwise(cuts), 0.0
    for letter, group in itertools.groupby(spans, lambda span: phase_at(sum(span) / 2)):
        low, *_, high = itertools.chain(*group)
        middle = ((low + high) / 2 - diagram.start) / (diagram.stop - diagram.start)
        place, free = max(middle, free), max(middle, free) + _NARROW
        pointer = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0, "relpos": (0.5, 0)}
        ax.annotate(
            letter,
            (middle, 0.88),
            (place, 0.94),
            "axes fraction",
            arrowprops=pointer if place > middle else None,
            ha="center",
            weight="bold",
        )
        if letters:
            ax.axvline(low, ymax=0.88, color=GREY, linewidth=0.5, zorder=1)
        letters.append(letter)
    ax.set(ylim=(-0.02, 1.17), yticks=np.linspace(0, 1, 6))
    return letters


def bifurcation_key(points: bool = True) -> list[Line2D]:
    """The legend's entries for `plot_bifurcation`."""
    styles = {"stable": STABLE, "unstable": UNSTABLE} | ({"bifurcation": POINT} if points else {})
    return [entry(label, **style) for label, style in styles.items()]
