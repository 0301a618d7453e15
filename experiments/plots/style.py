"""What all pictures share: colours, labels, and saving without a display."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.comparison.text import quorum_text
from experiments.storage.files import replacing
from swarm import InputError
from swarm.problem import Problem

# Okabe and Ito's colours, then some of Paul Tol's: all can be told apart by colour-blind readers.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#999933", "#882255", "#44AA99"),
)
GREY = "#999999"  # undecided, or uncommitted
INK = "#222222"  # the mean field, and other theory
LEARNED_COLOUR = PALETTE[8]  # bees that learn their r
TIME = "time, $t$"
MAX_NAMED = 12  # options that a legend or an axis has room to name
DOT: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": ""}
QUORUM_LINE: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": ":"}


def insist(value: object, kind: type, name: str, source: str) -> None:
    """Refuse to draw what is not of this `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must come from {source}, got a {type(value).__name__}")


def option_colour(index: int) -> str:
    """The same for an option in every picture, however many others there are."""
    if index < len(PALETTE):
        return PALETTE[index]
    return to_hex(matplotlib.colormaps["viridis"](index * 0.618 % 1))


def literal(text: str) -> str:
    """A user's text, made safe from Matplotlib's reading of $…$ as mathematics and of _… as hidden."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def new_figure(width: float = 5.0, height: float = 3.4) -> Figure:
    """A figure that needs no display and that pyplot does not keep alive. Sizes are in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None = None, **labels: Any) -> Axes:
    """`ax`, or else new axes from pyplot, without a box and with `labels` (as for `Axes.set`)."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.0, 3.4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set(**labels)
    return ax


def entry(label: str, **style: Any) -> Line2D:
    """A line or a marker for a legend."""
    return Line2D([], [], label=label, **style)


def option_key(names: Sequence[str]) -> list[Any]:
    return [Patch(color=option_colour(i), label=literal(name)) for i, name in enumerate(names[:MAX_NAMED])]


def quorum_label(problem: Problem) -> str:
    return literal(quorum_text(problem.target, problem.hold))


def quorum_key(problem: Problem) -> list[Any]:
    return [] if problem.quorum is None else [entry(quorum_label(problem), **QUORUM_LINE)]


def legend_beside(ax: Axes, key: Sequence[Any] | None = None, **style: Any) -> None:
    ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, **style)


def legend_below(figure: Figure, key: Sequence[Any], columns: int | None = None, **style: Any) -> None:
    figure.legend(handles=key, loc="outside lower center", ncols=columns or len(key), frameon=False, **style)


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
