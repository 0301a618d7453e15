"""report.html: one page that needs no other file, with the pictures and the main columns of the summary."""

import base64
import gc
import itertools
import math
import string
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from typing import Any

import pandas as pd

from experiments import files
from experiments.plots.style import save
from experiments.sweeps.layout import layout_of
from experiments.sweeps.pictures import KINDS, STEMS, pictures
from experiments.sweeps.plan import brief, listed
from experiments.sweeps.results import Sweep
from swarm.intervals import Estimate
from swarm.summary import MEASURES, rounded

MOST_ROWS = 500
_TABULATED = ("p_best", "p_undecided", "time_mean", "time_restricted_mean", "signals")


def write_report(results: Sweep) -> None:
    summary, manifest = results.summary, results.manifest
    distinct_runs = summary.groupby("cell")["runs"].max().sum()
    parameters = summary.columns[1 : summary.columns.get_loc("runs") + 1]
    page = string.Template(resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    note = f"The first {MOST_ROWS} cells. " * (len(summary) > MOST_ROWS)
    text = page.substitute(
        title=escape(manifest["title"]),
        size=f"{len(summary):,} cell{'s' * (len(summary) > 1)}, {distinct_runs:,} runs",
        figures="\n".join(_figures(results)),
        parameters=_table(["parameter", "values"], ([key, listed(summary[key])] for key in parameters)),
        note=note,
        cells=_cells(summary.head(MOST_ROWS), results.axes),
        measures=_table(["measure", "meaning"], ([name, MEASURES[name]] for name in _TABULATED)),
        versions=escape(", ".join(f"{name} {number}" for name, number in manifest["versions"].items())),
    )
    files.write_text(results.folder / "report.html", text)


def _figures(results: Sweep) -> list[str]:
    """Each is saved in figures/, where those of an earlier layout are then out of date."""
    folder = results.folder / "figures"
    folder.mkdir(exist_ok=True)
    stale = {f"{stem}-{kind}" for stem, kind in itertools.product(STEMS, KINDS)}
    blocks = []
    for name, figure, caption in pictures(results.summary, layout_of(results.summary, results.axes)):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # the page's tables show such names
            figure.draw_without_rendering()
            figure.set_layout_engine("none")  # laid out once, for both kinds of file
            save(figure, folder / name)
        stale.remove(name)
        image = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
        width = "wide" if figure.get_figwidth() > 6 else "narrow"
        gc.collect()  # earlier figures refer to themselves, and hold megabytes of pixels
        blocks.append(
            f'<figure class="{width}"><img alt="{escape(caption)}" src="data:image/png;base64,{image}">'
            f"<figcaption>{escape(caption)} <small>figures/{name}.pdf</small></figcaption></figure>"
        )
    for name, kind in itertools.product(stale, ("png", "pdf")):
        (folder / f"{name}.{kind}").unlink(missing_ok=True)
    return blocks


def _cells(summary: pd.DataFrame, axes: list[str]) -> str:
    keys = list(dict.fromkeys([*axes, "runs"]))

    def cells(row: dict[str, Any]) -> list[str]:
        measures = (
            rounded(Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])) for name in _TABULATED
        )
        when = "" if math.isnan(row["ode_time"]) else f" at {row['ode_time']:.3g}"
        return [
            *("" if pd.isna(row[key]) else brief(key, row[key]) for key in keys),
            *(f"{value}\n({interval})" if interval else value for value, interval in measures),
            row["ode_winner"] + when,
        ]

    return _table([*keys, *_TABULATED, "mean field"], map(cells, summary.to_dict("records")))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>\n{body}\n</tbody></table>"
