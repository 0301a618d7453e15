"""Pictures of how the bees are shared between the options: at the end of runs, and in the long run."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from experiments.comparison.long_run import LongRun
from experiments.plots import style
from experiments.plots.lettering import share_label
from experiments.plots.style import INK
from experiments.plots.titles import entitle, parameters_of
from meanfield.ode import path_of
from swarm import ExactSolution, InputError, Runs, StationaryLaw
from swarm.checks import Floats, Ints

_SHARE, _DENSITY = "share of the swarm", "probability density"
_AT_THE_END = "How the bees are shared between the options at the end"
_EXACT_BINS, _SAMPLED_BINS = 256, 64  # at most
_FAINTEST = 1e-6  # of the highest density
_MARK: dict[str, Any] = {"marker": "^", "markersize": 7, "markeredgecolor": INK, "linestyle": ""}
_RING: dict[str, Any] = _MARK | {"marker": "o", "markerfacecolor": "white", "markersize": 5}


def plot_shares(runs: Runs | ExactSolution, ax: Axes | None = None) -> Axes:
    """The distribution of each option's share at `t_max`, with `quorum=None`, beside the mean field's.

    An exact solution keeps only each share's mean and standard deviation, so it shows those.
    """
    _refuse_quorum(runs, "plot_shares")
    label, ode = f"{_SHARE} at $t$ = {runs.t_max:g}", path_of(runs.problem, [runs.t_max]).x
    key = [style.entry("mean field", color="white", **_MARK)]
    if isinstance(runs, Runs):
        ax = style.axes(ax, xlabel=label, ylabel=_DENSITY)
        _marginals(ax, LongRun(runs), ode)
        style.legend_beside(ax, [*style.option_key(runs.model.names), *key])
        entitle(ax, _AT_THE_END, parameters_of(runs))
        return ax
    n = runs.model.n
    ax = style.axes(ax, xlabel=label, xlim=(0, 1.02), ylim=(n - 0.4, -0.6))
    colours = [*map(style.option_colour, range(n))]
    ax.barh(
        range(n), runs.share, xerr=runs.share_sd, color=colours, error_kw={"ecolor": INK, "elinewidth": 1}
    )
    ax.plot(ode[0], np.arange(n) + 0.2, color="white", **_MARK)
    style.name_rows(ax, runs.model.names)
    style.legend_beside(ax, [style.entry("mean ± s.d.", color=INK, linewidth=1), *key])
    entitle(ax, f"{_AT_THE_END}, exactly", parameters_of(runs))
    return ax


def plot_stationary(law: StationaryLaw | Runs | LongRun, ax: Axes | None = None) -> Axes:
    """A stationary law, or runs with `quorum=None` at `t_max`, with the mean field's attractors.

    Two options give a map over their shares, with each one's own law along its side. Any other number gives
    a curve for each option.
    """
    if isinstance(law, StationaryLaw | Runs):
        _refuse_quorum(law, "plot_stationary")
        law = LongRun(law)
    style.insist(law, LongRun, "law", "swarm.stationary, or swarm.simulate with quorum=None")
    problem, attractors = law.source.problem, law.attractors
    title = f"{problem.bees:,} bees: "
    title += "exact" if law.runs is None else f"sampled, {len(law.runs):,} runs at $t$ = {problem.t_max:g}"
    title += "\nthat still depend on their start" * bool(law.memory and law.memory.remains)
    heading, parameters = "Where the swarm stays in the long run", parameters_of(law.source)
    if law.runs is None:  # a stationary law has no end, and no decision
        parameters |= {"t_max": None}
    if problem.model.n == 2:
        ax = _map(style.axes(ax), law)
        key = [style.entry("attractor of\nthe mean field", **_RING)] * bool(len(attractors))
        ax.legend(handles=key, title=title, loc="upper right", fontsize=9, title_fontsize=9)
        entitle(ax, heading, parameters)
        return ax
    ax = style.axes(ax, xlabel=_SHARE, ylabel=_DENSITY)
    _marginals(ax, law, attractors)
    marks = [style.entry("at an attractor of\nthe mean field", color="white", **_MARK)] * bool(
        len(attractors)
    )
    style.legend_beside(ax, [*style.option_key(problem.model.names), *marks])
    ax.set_title(title.replace("\n", " "), loc="left", fontsize="medium")
    entitle(ax, heading, parameters)
    return ax


def _refuse_quorum(result: Any, plot: str) -> None:
    if not hasattr(result, "problem") or result.problem.quorum is not None:
        raise InputError(f"{plot} needs swarms that no quorum has stopped; simulate with quorum=None")


def _edges(law: LongRun) -> Floats:
    """As shares. A bin holds whole counts, so that a histogram has no comb."""
    bees = law.source.bees
    width = math.ceil((bees + 1) / (_EXACT_BINS if law.runs is None else _SAMPLED_BINS))
    return (np.append(np.arange(0, bees + 1, width), bees + 1) - 0.5) / bees


def _density(law: LongRun, counts: Ints) -> Floats:
    return np.histogram(counts / law.source.bees, _edges(law), weights=law.p, density=True)[0]


def _marginals(ax: Axes, law: LongRun, marks: Floats) -> None:
    """With the states in `marks` under the curves, a row for each option."""
    edges, n = _edges(law), law.counts.shape[1]
    for i, counts in enumerate(law.counts.T):
        density, colour = _density(law, counts), style.option_colour(i)
        ax.stairs(density, edges, fill=True, color=colour, alpha=0.2, linewidth=0)
        # Equal options share one curve, on which each lies as a thinner stripe than the last.
        ax.stairs(density, edges, color=colour, linewidth=0.6 + 1.6 * (1 - i / n))
    top = ax.get_ylim()[1]
    step = top * min(0.05, 0.3 / n)
    for i, shares in enumerate(marks.T):
        shares = np.unique(shares)
        ax.plot(shares, np.full(len(shares), -step * (i + 0.8)), color=style.option_colour(i), **_MARK)
    ax.set(xlim=(edges[0] - 0.01, edges[-1] + 0.01), yticks=[y for y in ax.get_yticks() if y >= 0])
    ax.set_ylim(-step * (n + 0.6) * bool(len(marks)), top)


def _map(ax: Axes, law: LongRun) -> Axes:
    edges, (x, y) = _edges(law), (share_label(law.source.model.names, i) for i in range(2))
    first, second = law.counts.T / law.source.bees
    density = np.histogram2d(second, first, [edges, edges], weights=law.p, density=True)[0]
    top = density.max()
    least = min(max(density[density > 0].min() / 3, _FAINTEST * top), top / 10)
    norm, shown = LogNorm(least, top), np.ma.masked_less(density, least)
    mesh = ax.pcolormesh(edges, edges, shown, norm=norm, cmap="YlGnBu", rasterized=True)
    ax.plot(*law.attractors.T, **_RING)
    limits = edges[0] - 0.02, edges[-1] + 0.02
    ax.set(xlabel=x, ylabel=y, xlim=limits, ylim=limits, aspect="equal")
    above, beside = ax.inset_axes((0, 1.02, 1, 0.18), sharex=ax), ax.inset_axes((1.02, 0, 0.18, 1), sharey=ax)
    for i, (side, way) in enumerate([(above, "vertical"), (beside, "horizontal")]):
        looks: dict[str, Any] = {"fill": True, "orientation": way, "color": style.option_colour(i)}
        side.stairs(_density(law, law.counts[:, i]), edges, **looks)
        side.set_axis_off()
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.25, 0, 0.04, 1)), label=_DENSITY)
    return ax
