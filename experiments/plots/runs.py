"""Pictures of one simulation or exact solution: its paths, its outcomes and its times to quorum."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from experiments.comparison.prediction import prediction
from experiments.comparison.text import percent
from experiments.plots import style
from experiments.plots.strips import add_strips
from experiments.plots.style import GREY, INK, QUORUM_LINE, TIME
from experiments.plots.titles import entitle, parameters_of
from meanfield.ode import path_of
from swarm import ExactSolution, InputError, Runs, checks
from swarm.checks import Floats

_PREDICTED: dict[str, Any] = {"color": INK, "linewidth": 1.2, "linestyle": "--"}


def plot_paths(runs: Runs, ax: Axes | None = None, *, samples: int = 3, legend: bool = True) -> Axes:
    """The first `samples` runs and the band of the middle half of all, under the mean field's curves."""
    if not isinstance(runs, Runs) or runs.counts is None or runs.save_at is None or len(runs.save_at) < 2:
        raise InputError("plot_paths needs saved states; simulate with save_at=numpy.linspace(0, t_max, 201)")
    samples = checks.whole("samples", samples, least=0, most=10_000)
    t, shares = runs.save_at, runs.counts / runs.bees
    ax = style.axes(ax, xlabel=TIME, ylabel="share of the swarm", xlim=(t[0], t[-1]), ylim=(0, 1.02))
    low, high = np.quantile(shares, [0.25, 0.75], axis=0)
    path = path_of(runs.problem, np.linspace(t[0], t[-1], 1001))
    for i in range(runs.model.n):
        colour = style.option_colour(i)
        ax.fill_between(t, low[:, i], high[:, i], color=colour, alpha=0.18, linewidth=0)
        ax.plot(t, shares[:samples, :, i].T, color=colour, linewidth=0.5, alpha=0.7)
        # Tied options share one curve: each shows through the gaps in those drawn after it.
        ties = [j for j in range(runs.model.n) if np.array_equal(path.x[:, j], path.x[:, i])]
        dashes = "-" if ties[0] == i else (3 * (len(ties) - ties.index(i)), (3, 3 * (len(ties) - 1)))
        ax.plot(path.t, path.x[:, i], color=colour, linewidth=2.2, linestyle=dashes, zorder=3)
    if runs.quorum is not None:
        ax.axhline(runs.quorum, **QUORUM_LINE)
    if legend:
        style.legend_beside(ax, paths_key(runs))
    add_strips(ax, runs.problem)
    entitle(ax, "How the bees commit over time", parameters_of(runs))
    return ax


def paths_key(runs: Runs) -> list[Any]:
    """The legend's entries for `plot_paths`."""
    plain = " of identical,\nwell-mixed bees" * bool(runs.problem.method.departures(runs.problem))
    return [
        *style.option_key(runs.model.names),
        style.entry(f"mean field{plain}", color=INK, linewidth=2.2),
        style.entry("single runs", color=INK, linewidth=0.5),
        Patch(color=INK, alpha=0.18, linewidth=0, label="middle half of runs"),
        *style.quorum_key(runs.problem),
    ]


def plot_outcomes(runs: Runs | ExactSolution, ax: Axes | None = None) -> Axes:
    """The share of runs that chose each option, or none, with 95% intervals; or the exact probabilities."""
    summary, n = runs.summary(), runs.model.n
    share, low, high = np.array([*summary.by_option["p_win"], summary.estimates["p_undecided"]]).T
    label = "probability" if summary.runs is None else "share of runs"
    label += f" ({style.quorum_label(runs.problem)})" * bool(runs.target or runs.hold)
    ax = style.axes(ax, xlabel=label, xlim=(0, 1.18), xticks=np.linspace(0, 1, 5), ylim=(n + 0.6, -0.6))
    ax.spines["bottom"].set_bounds(0, 1)
    bars = ax.barh(
        range(n + 1),
        share,
        xerr=[share - low, high - share],
        color=[*map(style.option_colour, range(n)), GREY],
        error_kw={"ecolor": INK, "elinewidth": 0.8},
    )
    if style.name_rows(ax, runs.model.names, "undecided"):
        ax.bar_label(bars, [percent(each) for each in share], padding=3, fontsize="small")
    how = "exactly" if summary.runs is None else "with 95% intervals"
    entitle(ax, f"What the swarm chose, {how}", parameters_of(runs))
    return ax


def horizon(runs: Runs | ExactSolution) -> float:
    """A time by which nearly all that happens has happened."""
    if isinstance(runs, ExactSolution):
        return runs.horizon()
    late = np.quantile(np.fmin(runs.time + runs.hold, runs.t_max), 0.99)
    return float(min(1.15 * late, runs.t_max)) or runs.t_max


def plot_times(runs: Runs | ExactSolution, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """The density of the time to quorum among all runs, stacked by winner, with the mean field's time."""
    path, end = path_of(runs.problem, [0]), horizon(runs)
    end = float(np.fmax(end, min(1.1 * path.time, runs.t_max))) if path.winner >= 0 else end
    label = f"time to {style.quorum_label(runs.problem)}"
    ax = style.axes(ax, xlabel=label, ylabel="probability density", xlim=(0, end))
    edges, shares, later, undecided = binned(runs, end)
    floor = np.zeros(len(edges) - 1)
    for i in np.flatnonzero(shares.any(axis=1))[::-1]:  # the rarer winners lie on the axis
        top = floor + shares[i] / edges[1]
        ax.stairs(top, edges, baseline=floor, fill=True, color=style.option_colour(i), linewidth=0)
        floor = top
    ax.set_ylim(0, 1.4 * floor.max() or 1)

    notes = [f"mean field: {prediction(path)['ode_winner']}"]
    if path.winner >= 0:
        notes = [f"mean field (dashed): {path.time:.3g}"]
        ax.axvline(path.time, ymax=0.76, **_PREDICTED)
    for unseen, label in ((later, "decide later"), (undecided, "undecided")):
        if unseen > 0:
            notes.append(f"{percent(unseen)} {label}")
    if runs.quorum is None:
        notes = ["with no quorum, nothing is decided"]
    ax.text(0.99, 1, "\n".join(notes), transform=ax.transAxes, ha="right", va="top", fontsize="small")
    if legend:
        key = style.option_key(runs.model.names)
        key += [style.entry("mean field", **_PREDICTED)] * (path.winner >= 0)
        style.legend_beside(ax, key)
    add_strips(ax, runs.problem)
    entitle(ax, "When the swarm decided, and for which option", parameters_of(runs))
    return ax


def binned(runs: Runs | ExactSolution, end: float) -> tuple[Floats, Floats, float, float]:
    """Edges up to `end`, each option's wins in each bin, the later wins and the undecided, as shares."""
    if isinstance(runs, Runs):
        edges = np.linspace(0, end, int(np.clip(math.sqrt(len(runs)), 10, 60)) + 1)
        counts = [np.histogram(runs.time[runs.winner == i], edges)[0] for i in range(runs.model.n)]
        later, undecided = float(np.mean(runs.time > end)), float(np.mean(runs.winner < 0))
        return edges, np.divide(counts, len(runs)), later, undecided
    edges = np.linspace(0, end, 601)
    won = runs.cdf(edges[1:]).T  # a win at time 0 falls in the first bin
    unseen = (runs.p_win.sum() - won[:, -1].sum(), runs.p_undecided)
    later, undecided = (share if share > runs.error else 0.0 for share in unseen)
    return edges, np.diff(won, prepend=0), later, undecided
