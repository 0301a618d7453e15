"""A study's report.html: the verdict, the pictures and the summary."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import meanfield
from experiments.comparison.attractors import last_moment
from experiments.comparison.text import quorum_text
from experiments.inputs.build import model_from, problem_from
from experiments.plots import studies as pictures
from experiments.plots.style import literal, new_figure
from experiments.reports.pages import write_page
from experiments.strategies import verdict
from experiments.strategies.design import COSTS
from experiments.strategies.environment import Situation
from experiments.strategies.results import Study
from experiments.strategies.scores import MEASURES
from experiments.sweeps.cells import Cell
from swarm import Runs
from swarm.methods import DEFAULT_METHOD
from swarm.simulate import sample

_RUNS_DRAWN = 12


def write_report(study: Study, problems: list[Situation]) -> None:
    measures = [*MEASURES, "worst_p_best", "gain"]
    header = ["r", "source", *measures, "rival", "verdict"]
    write_page(
        study.folder,
        "study.html",
        _figures(study, problems),
        manifest=study.manifest,
        study=study,
        heading=verdict.heading(study.manifest).removeprefix(f"{study.manifest['title']}: "),
        header=header,
        rows=[
            [verdict.figure(row, name) if name in measures else row[name] for name in header]
            for _, row in study.summary.iterrows()
        ],
        weights=[(each.label, f"{each.weight:.4g}") for each in problems],
    )


def _figures(study: Study, problems: list[Situation]) -> Iterator[tuple[str, Figure, str]]:
    figure = new_figure(10, 3.6)
    for ax, cost in zip(figure.subplots(1, 2), COSTS, strict=True):
        pictures.plot_fronts(study, ax, cost=cost, legend=cost == "signals")
    caption = "Accuracy against time and against signals, with 95% intervals. Lines are each family's front"
    caption += ", and stars are from the optimiser" * bool(study.optimised) + "."
    goals = dict.fromkeys(quorum_text(each.problem.target, each.problem.hold) for each in problems)
    if [*goals] != ["quorum"]:
        caption += f" A decision is a {'; or a '.join(goals)}."
    yield "fronts", figure, caption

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
            pictures.plot_branch(*_branch(cell), ax, legend=place == shown[-1])
            ax.set_title(literal(problems[place].label), fontsize=10, wrap=True)
        caption = f"Runs under r = {r}, over the equilibria of an infinite, well-mixed swarm at each r."
        if any(problems[place].problem.model.world_changes for place in shown):
            caption += " The equilibria are those of the sites as they are at t_max."
        yield "branch", figure, caption


def _branch(cell: Cell) -> tuple[Runs, meanfield.Diagram]:
    """A few runs of the `cell`, saved until all have decided, and the equilibria at the r that they meet."""
    row = cell.recipe.row()
    problem = problem_from(row if cell.method.is_sampled else row | {"method": DEFAULT_METHOD})
    seed, t_max = cell.seed or 0, problem.t_max
    end = float(np.fmin(sample(problem, _RUNS_DRAWN, seed, n_jobs=1).time, t_max).max()) or t_max
    times = np.linspace(0, min(1.1 * end, t_max), 300)
    stop = 1.05 * problem.model.r[0](times).max() or 1
    zealots, at = problem.zealots / problem.bees, last_moment(t_max)
    diagram = meanfield.bifurcation_diagram(
        lambda r: model_from(row | {"r": r}).with_zealots(zealots), 0, stop, samples=81, at=at
    )
    return sample(problem, _RUNS_DRAWN, seed, n_jobs=1, save_at=times), diagram
