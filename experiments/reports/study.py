"""A study's report.html: the verdict, the pictures and the summary."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from experiments.plots import studies as pictures
from experiments.plots.style import literal, new_figure
from experiments.reports import pages
from experiments.reports.pages import element
from experiments.strategies import verdict
from experiments.strategies.design import COSTS
from experiments.strategies.environment import Problem
from experiments.strategies.results import Study
from experiments.strategies.scores import MEASURES


def write_report(study: Study, problems: list[Problem]) -> None:
    manifest = study.manifest
    pages.write_report(study.folder, manifest["title"], _blocks(study, problems), manifest["versions"])


def _blocks(study: Study, problems: list[Problem]) -> Iterator[str]:
    manifest = study.manifest
    yield element("p", verdict.heading(manifest).removeprefix(f"{manifest['title']}: "))
    yield element("h2", study.verdict)
    yield from (element("p", note) for note in study.notes)
    yield pages.gallery(study.folder, _figures(study, problems))

    measures = [*MEASURES, "worst_p_best", "gain"]
    rows = (
        [
            row["r"],
            row["source"],
            *(verdict.figure(row, name) for name in measures),
            row["rival"],
            row["verdict"],
        ]
        for _, row in study.summary.iterrows()
    )
    yield element("h2", "Strategies")
    yield element(
        "p",
        f"In brackets: 95% intervals. The gain is in p_best, over the best constant r at equal {study.cost}, "
        "and its intervals hold for all the schedules at once. problems.csv has every measure on every "
        "problem.",
    )
    yield pages.scrolling(pages.table(["r", "source", *measures, "rival", "verdict"], rows))

    weights = ([each.label, f"{each.weight:.4g}"] for each in problems)
    yield element("h2", "Environment")
    yield pages.scrolling(pages.table(["problem", "weight"], weights))

    spec = "\n".join(f"{key} = {value}" for key, value in manifest["spec"].items())
    yield element("h2", "Spec")
    yield pages.scrolling(element("pre", spec))


def _figures(study: Study, problems: list[Problem]) -> Iterator[tuple[str, Figure, str]]:
    figure = new_figure(10, 3.6)
    for ax, cost in zip(figure.subplots(1, 2), COSTS, strict=True):
        pictures.plot_fronts(study, ax, cost=cost, legend=cost == "signals")
    caption = "Accuracy against time and against signals, with 95% intervals. Lines are each family's front"
    yield "fronts", figure, caption + ", and stars are from the optimiser" * bool(study.optimised) + "."

    rows = min(len(verdict.highlights(study.summary)), pictures.MOST_ROWS)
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
