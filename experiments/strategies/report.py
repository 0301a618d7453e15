"""report.html: one page that needs no other file, with the verdict, the pictures and the summary."""

import base64
import re
import string
import warnings
from collections.abc import Iterator
from html import escape
from importlib import resources

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import files
from experiments.plots.style import literal, new_figure, save
from experiments.strategies import pictures, wording
from experiments.strategies.design import COSTS
from experiments.strategies.environment import Problem
from experiments.strategies.results import Study
from experiments.strategies.scores import MEASURES


def write_report(study: Study, problems: list[Problem]) -> None:
    manifest = study.manifest
    sweeps_page = resources.files("experiments.sweeps").joinpath("report.html").read_text(encoding="utf-8")
    page = string.Template(resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    measures = [*MEASURES, "worst_p_best", "gain"]
    rows = (
        {"r": row["r"], "source": row["source"]}
        | {name: wording.figure(row, name) for name in measures}
        | {"rival": row["rival"], "verdict": row["verdict"]}
        for _, row in study.summary.iterrows()
    )
    weights = [{"problem": each.label, "weight": f"{each.weight:.4g}"} for each in problems]
    text = page.substitute(
        style="".join(re.findall(r"<style>.*</style>", sweeps_page, re.DOTALL)),
        title=escape(manifest["title"]),
        heading=escape(wording.heading(manifest).removeprefix(f"{manifest['title']}: ")),
        verdict=escape(study.verdict),
        notes="\n".join(f"<p>{escape(note)}</p>" for note in study.notes),
        figures="\n".join(_block(study, *each) for each in _figures(study, problems)),
        cost=study.cost,
        strategies=pd.DataFrame(rows).to_html(index=False, border=0, justify="left"),
        problems=pd.DataFrame(weights).to_html(index=False, border=0, justify="left"),
        spec=escape("\n".join(f"{key} = {value}" for key, value in manifest["spec"].items())),
        versions=escape(", ".join(f"{name} {number}" for name, number in manifest["versions"].items())),
    )
    files.write_text(study.folder / "report.html", text)


def _figures(study: Study, problems: list[Problem]) -> Iterator[tuple[str, Figure, str]]:
    figure = new_figure(10, 3.6)
    for ax, cost in zip(figure.subplots(1, 2), COSTS, strict=True):
        pictures.plot_fronts(study, ax, cost=cost, legend=cost == "signals")
    caption = "Accuracy against time and against signals, with 95% intervals. Lines are each family's front"
    yield "fronts", figure, caption + ", and stars are from the optimiser" * bool(study.optimised) + "."

    rows = min(len(wording.highlights(study.summary)), pictures.MOST_ROWS)
    figure = new_figure(4.2 + 0.95 * min(len(problems), pictures.MOST_COLUMNS), 1.2 + 0.38 * rows)
    pictures.plot_problems(study, figure.subplots())
    hardest = f" The {pictures.MOST_COLUMNS} hardest." * (len(problems) > pictures.MOST_COLUMNS)
    yield "problems", figure, f"The share of runs that chose a best option, on each problem.{hardest}"

    figure = new_figure(9, 3.6)
    pictures.plot_schedules(study, figure.subplots())
    yield "schedules", figure, "The schedules, each with a dot at its mean time to decide."

    # A step would show only two vertical lines, and a schedule by quality has no one r.
    summary = study.summary[study.summary["family"].isin(["ramp", "piecewise", "step"])]
    if not summary.empty:
        r = summary.assign(smooth=summary["family"] != "step").sort_values(["smooth", "picked", "gain"])["r"]
        r = r.iloc[-1]
        cells = study.problems[study.problems["r"] == r]
        ranked = np.argsort(cells["time_restricted_mean"].to_numpy(), kind="stable")
        shown = list(dict.fromkeys(ranked[[0, len(ranked) // 2, -1]].tolist()))
        figure = new_figure(1.5 + 3 * len(shown), 3.2)
        for ax, place in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
            cell = problems[place].cell(r, study.manifest["seed"], "picture")
            pictures.plot_branch(cell, ax, legend=place == shown[-1])
            ax.set_title(literal(problems[place].label), fontsize=10, wrap=True)
        caption = f"Runs under r = {r}, over the equilibria of an infinite, well-mixed swarm at each r."
        yield "branch", figure, caption


def _block(study: Study, name: str, figure: Figure, caption: str) -> str:
    stem = study.folder / "figures" / name
    stem.parent.mkdir(exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the page's tables show such names
        save(figure, stem)
    image = base64.b64encode(stem.with_suffix(".png").read_bytes()).decode()
    return (
        f'<figure class="wide"><img alt="{escape(caption)}" src="data:image/png;base64,{image}" '
        f'width="{figure.get_figwidth() * 110:.0f}">'
        f"<figcaption>{escape(caption)} <small>figures/{name}.pdf</small></figcaption></figure>"
    )
