"""The tables and pictures that `nestsite compare --out` writes."""

from pathlib import Path

import pandas as pd

from experiments.comparison import Comparison, FinalStates, Scaling
from experiments.plots import comparison as plots
from experiments.plots.runs import plot_times
from experiments.plots.strips import add_strips, strips_height
from experiments.plots.style import legend_below, new_figure, picture_files, save, save_plot
from experiments.plots.titles import entitle
from experiments.storage import files
from meanfield import Diagram

FILES = (
    *("compare.json", "curves.csv", "attractors.csv", "scaling.csv", "bifurcation.csv", "final_states.csv"),
    *picture_files("compare", "scaling", "bifurcation"),
)


def write(out: Path, result: Comparison | Scaling) -> None:
    for name in FILES:  # or an earlier comparison's pictures could stay behind
        (out / name).unlink(missing_ok=True)
    comparisons = result.comparisons if isinstance(result, Scaling) else (result,)
    files.write_text(out / "compare.json", files.to_json(result.to_dict()) + "\n")
    files.write_csv(out / "curves.csv", pd.concat([each.to_frame() for each in comparisons]))
    files.write_csv(out / "attractors.csv", pd.concat([each.attractor_frame() for each in comparisons]))

    decides = comparisons[0].runs.quorum is not None
    widths = [4.4, 3, 3.2] if decides else [4.4, 3]
    height = 3.1 + strips_height(comparisons[0].runs.problem)
    figure = new_figure(sum(widths) + 0.4, height * len(comparisons) + 0.6)
    rows = figure.subplots(len(comparisons), len(widths), width_ratios=widths, squeeze=False)
    for each, row in zip(comparisons, rows, strict=True):
        plots.plot_comparison(each, row[0], legend=False).set_title(f"{each.runs.bees:,} bees", loc="left")
        add_strips(row[0], each.runs.problem, panel=True)
        plots.plot_attractors(each, row[1])
        if decides:
            plot_times(each.runs, row[2], legend=False)
    legend_below(figure, plots.comparison_key(comparisons[0]), 7 if decides else 4)
    entitle(figure, "The swarm beside the mean field", plots.shared_parameters(comparisons))
    save(figure, out / "compare")

    if isinstance(result, Scaling):
        files.write_csv(out / "scaling.csv", result.to_frame())
        save_plot(out / "scaling", plots.plot_scaling, result)


def write_bifurcation(out: Path, panels: list[tuple[Diagram, FinalStates]]) -> None:
    """A panel for each swarm size. Where each has its own diagram, the table says whose it is."""
    table = panels[0][0].to_frame()
    if panels[0][0] is not panels[-1][0]:
        table = pd.concat([diagram.to_frame().assign(bees=states.bees) for diagram, states in panels])
    files.write_csv(out / "bifurcation.csv", table)
    files.write_csv(out / "final_states.csv", pd.concat([states.to_frame() for _, states in panels]))
    figure = new_figure(7.2, 3.4 * len(panels))
    for (diagram, states), (ax,) in zip(panels, figure.subplots(len(panels), squeeze=False), strict=True):
        plots.plot_final_states(diagram, states, ax)
    if len(panels) > 1:  # a lone panel has its own
        entitle(figure, plots.FINAL_STATES, diagram.fixed | {"runs": states.x.shape[1], "seed": states.seed})
    save(figure, out / "bifurcation")
