"""What all pictures share: colours, legends that fit, and saving without a display."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.comparison.text import quorum_text
from experiments.plots.lettering import literal as literal
from experiments.plots.lettering import option_labels
from experiments.storage.files import replacing
from swarm import InputError
from swarm.checks import Floats
from swarm.problem import Problem

# Okabe and Ito's colours, then some of Paul Tol's: all can be told apart by colour-blind readers.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#999933", "#882255", "#44AA99"),
)
# For the options after those: each is as far as can be from all before it, in the Oklab space.
_FURTHER = (
    *("#66EE77", "#555500", "#8877FF", "#FF99FF", "#00EEEE", "#7744BB", "#CC3366", "#005566", "#994411"),
    *("#FF9999", "#BBCC88", "#BBBBFF", "#44BB44", "#777744", "#007700", "#BB55CC", "#0044BB", "#660077"),
    *("#663322", "#886699"),
)
GREY = "#999999"  # undecided, or uncommitted
INK = "#222222"  # the mean field, and other theory
LEARNED_COLOUR = PALETTE[8]  # bees that learn their r
TIME = "time, $t$"
MAX_NAMED = 30  # options that have a colour of their own, and a place in a legend or on an axis
DOT: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": ""}
QUORUM_LINE: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
SAFE = 0.93  # of a figure's width: the same words are wider at one resolution than at another
_PLOT_WIDTH = 4.7  # inches that a legend leaves to the axes and their labels
_LEGEND_LINES = 22  # in a column


class Canvas(Figure):
    """A figure that we made, and so may give a title and enlarge to hold its legend."""


def insist(value: object, kind: type, name: str, source: str) -> None:
    """Refuse to draw what is not of this `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must come from {source}, got a {type(value).__name__}")


def option_colour(index: int) -> str:
    """The same for an option in every picture, however many others there are."""
    if index < MAX_NAMED:
        return (*PALETTE, *_FURTHER)[index]
    return to_hex(matplotlib.colormaps["viridis"](index * 0.618 % 1))


def ordered_colours(count: int) -> list[str]:
    """From dark to light, for values that rise."""
    return [to_hex(matplotlib.colormaps["viridis"](0.85 * i / max(count - 1, 1))) for i in range(count)]


def stripe(curves: Floats, option: int, width: float) -> float:
    """A line's width. Options that share one curve each lie on it as a thinner stripe than the last."""
    ties = np.flatnonzero((curves == curves[:, [option]]).all(axis=0))
    return width if len(ties) == 1 else 1.8 * width * float(np.mean(ties >= option))


def new_figure(width: float = 5.0, height: float = 3.4) -> Figure:
    """A figure that needs no display and that pyplot does not keep alive. Sizes are in inches."""
    return Canvas(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None = None, **labels: Any) -> Axes:
    """`ax`, or else new axes from pyplot, without a box and with `labels` (as for `Axes.set`)."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.0, 3.4), layout="constrained", FigureClass=Canvas)[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set(**labels)
    return ax


def own_figure(ax: Axes) -> Canvas | None:
    """The figure of `ax`, if it is ours and holds no other panel."""
    place = ax.get_subplotspec()
    is_alone = place is not None and place.get_topmost_subplotspec().get_geometry()[:2] == (1, 1)
    return ax.figure if is_alone and isinstance(ax.figure, Canvas) else None


def inches(artist: Any) -> tuple[float, float]:
    box, dpi = artist.get_window_extent(), artist.figure.dpi
    return box.width / dpi, box.height / dpi


def grow(figure: Figure, width: float = 0, height: float = 0) -> None:
    """To this size at least."""
    figure.set_size_inches(max(width, figure.get_figwidth()), max(height, figure.get_figheight()))


def entry(label: str, **style: Any) -> Line2D:
    """A line or a marker for a legend."""
    return Line2D([], [], label=label, **style)


def option_key(names: Sequence[str]) -> list[Any]:
    key = [Patch(color=option_colour(i), label=name) for i, name in enumerate(option_labels(names))]
    rest = Patch(color="none", label=f"and {len(names) - MAX_NAMED:,} more")
    return key if len(key) <= MAX_NAMED else [*key[:MAX_NAMED], rest]


def name_rows(ax: Axes, names: Sequence[str], *after: str) -> bool:
    """Label a row for each option, then for each of `after`. Return whether there was room for all."""
    n, figure = len(names), own_figure(ax)
    stride = math.ceil(n / (MAX_NAMED if figure else 12))
    named = [*range(0, n - stride + 1, stride), *range(n, n + len(after))]
    labels = [*option_labels(names, lines=2 if figure and n <= 12 else 1), *after]
    ax.set_yticks(named, [labels[i] for i in named])
    if figure:
        width, height = map(max, zip(*map(inches, ax.get_yticklabels()), strict=True))
        grow(figure, _PLOT_WIDTH + width, 0.7 + len(named) * (height + 0.06))
    return stride == 1


def quorum_label(problem: Problem) -> str:
    return literal(quorum_text(problem.target, problem.hold))


def quorum_key(problem: Problem) -> list[Any]:
    return [] if problem.quorum is None else [entry(quorum_label(problem), **QUORUM_LINE)]


def legend_beside(ax: Axes, key: Sequence[Any] | None = None, **style: Any) -> None:
    """In as many columns as it takes. A figure of ours grows, so that the axes keep their size."""
    key = ax.get_legend_handles_labels()[0] if key is None else key
    lines, figure = sum(str(each.get_label()).count("\n") + 1 for each in key), own_figure(ax)
    columns = math.ceil(lines / _LEGEND_LINES) if figure else math.ceil(lines / 14)
    style = {"fontsize": "small" if figure or lines < 12 else "x-small", "ncols": columns or 1} | style
    legend = ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, **style)
    if figure:
        width, height = inches(legend)
        grow(figure, _PLOT_WIDTH + width, height + 0.7)


def legend_below(figure: Figure, key: Sequence[Any], columns: int | None = None, **style: Any) -> None:
    """In `columns`, or in fewer if they would not fit. The figure grows for each row after the first."""
    columns, room = min(columns or len(key), len(key)), SAFE * figure.get_figwidth()
    while True:
        legend = figure.legend(handles=key, loc="outside lower center", ncols=columns, frameon=False, **style)
        width, height = inches(legend)
        if width <= room or columns == 1:
            return grow(figure, width / SAFE, figure.get_figheight() + height - 0.25)
        legend.remove()
        columns = max(1, min(columns - 1, math.ceil(columns * room / width)))


def picture_files(*stems: str) -> list[str]:
    return [f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")]


def save_plot(stem: Path, plot: Callable[[Any, Axes], Axes], data: Any, *size: float) -> None:
    figure = new_figure(*size)
    plot(data, figure.subplots())
    save(figure, stem)


def save(figure: Figure, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf, the same to the byte each time."""
    for kind, undated in (("png", {}), ("pdf", {"CreationDate": None})):
        # Journals ask for TrueType fonts in place of Matplotlib's Type 3.
        with matplotlib.rc_context({"pdf.fonttype": 42}), replacing(Path(f"{stem}.{kind}")) as draft:
            figure.savefig(draft, format=kind, dpi=200, metadata=undated)
