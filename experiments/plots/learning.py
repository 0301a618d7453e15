"""The picture of bees that learn: their r against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from experiments.plots import style
from experiments.plots.lettering import parameter_label
from experiments.plots.style import INK, LEARNED_COLOUR, TIME
from experiments.plots.titles import entitle, parameters_of
from meanfield.ode import path_of
from swarm import InputError, Runs, checks

_TIMES = 121


def plot_learning(runs: Runs, ax: Axes | None = None, *, samples: int = 5, legend: bool = True) -> Axes:
    """The swarm's mean r in the first `samples` runs, up to their decisions, and that of the mean field.

    The band holds the middle half of the bees of the first run.
    """
    style.insist(runs, Runs, "runs", "swarm.simulate")
    if runs.model.learned is None:
        raise InputError("plot_learning needs bees that learn; give r = Learned(...) to the model")
    samples = min(checks.whole("samples", samples, most=100), len(runs))
    ratios = []
    for history in (runs.history(runs.first_run + run) for run in range(samples)):
        times = np.linspace(0, history.end, _TIMES)
        rows = [(r.mean(), *np.quantile(r, [0.25, 0.75])) for r in map(history.r_at, times)]
        ratios.append((times, *np.transpose(rows)))

    end = min(1.1 * max(times[-1] for times, *_ in ratios), runs.t_max) or runs.t_max
    ax = style.axes(ax, xlabel=TIME, ylabel=parameter_label("r"), xlim=(0, end))
    times, _, low, high = ratios[0]
    ax.fill_between(times, low, high, color=LEARNED_COLOUR, alpha=0.18, linewidth=0)
    for run, (times, mean, *_) in enumerate(ratios):
        ax.plot(
            times, mean, "-o", color=LEARNED_COLOUR, lw=0.6 if run else 1.6, markevery=[-1], markersize=3.5
        )
    ax.set_ylim(0, 1.25 * max(high.max(), *(mean.max() for _, mean, *_ in ratios)) or 1)
    path = path_of(runs.problem, np.linspace(0, end, 4 * _TIMES))
    assert path.r is not None
    ax.plot(path.t, path.r, color=INK, linewidth=1.6)
    if legend:
        key = [
            style.entry("mean field" + " (approximate)" * runs.model.learned.can_reach_floor, color=INK),
            style.entry("mean over one run's bees", color=LEARNED_COLOUR, linewidth=1.6),
            Patch(color=LEARNED_COLOUR, alpha=0.18, linewidth=0, label="middle half of those bees"),
            *[style.entry("other runs", color=LEARNED_COLOUR, linewidth=0.6)] * (samples > 1),
            style.entry("end of a run", color=LEARNED_COLOUR, **style.DOT),
        ]
        style.legend_beside(ax, key)
    entitle(ax, "The r that the bees learn", parameters_of(runs))
    return ax
