"""The picture of a bifurcation diagram."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from experiments.plots.lettering import parameter_label as parameter_label
from experiments.plots.style import DOT, INK, PALETTE, axes, entry, insist, legend_beside, literal
from meanfield import Diagram
from swarm import checks

STABLE: dict[str, Any] = {"color": PALETTE[0], "linewidth": 1.8, "linestyle": "-", "zorder": 2.5}
UNSTABLE: dict[str, Any] = {"color": PALETTE[2], "linewidth": 1.0, "linestyle": (0, (4, 2))}
POINT: dict[str, Any] = DOT | {"color": INK, "markersize": 3.5, "markerfacecolor": "white", "zorder": 3}


def plot_bifurcation(
    diagram: Diagram, ax: Axes | None = None, *, option: int = 0, points: bool = True, legend: bool = True
) -> Axes:
    """The share of one `option` at every equilibrium: solid where stable, dashed where not."""
    insist(diagram, Diagram, "diagram", "meanfield.bifurcation_diagram")
    option = checks.whole("option", option, least=0, most=len(diagram.names) - 1)
    # The option can take the place of any that is equal to it.
    (places,) = (options for options in diagram.equal_options if option in options)
    ax = axes(
        ax,
        xlabel=parameter_label(diagram.name),
        ylabel=f"share of {literal(diagram.names[option])}",
        xlim=(diagram.start, diagram.stop),
        ylim=(-0.02, 1.02),
    )
    for branch in diagram.branches:
        curves = np.unique(branch.x[:, places], axis=1)
        ax.plot(branch.parameter, curves, **(STABLE if branch.stable else UNSTABLE))
    for point in diagram.points if points else []:
        shares = np.unique(point.x[places])
        ax.plot(np.full(len(shares), point.parameter), shares, **POINT)
    if legend:
        legend_beside(ax, bifurcation_key(points and bool(diagram.points)))
    return ax


def bifurcation_key(points: bool = True) -> list[Line2D]:
    """The legend's entries for `plot_bifurcation`."""
    styles = {"stable": STABLE, "unstable": UNSTABLE} | ({"bifurcation": POINT} if points else {})
    return [entry(label, **style) for label, style in styles.items()]
