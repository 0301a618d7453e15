"""What `nestsite analyse --out` writes."""

import functools
from pathlib import Path

from experiments.analysis.diagrams import own_value
from experiments.analysis.result import Analysis
from experiments.plots.bifurcation import plot_bifurcation
from experiments.plots.phases import plot_phase_map
from experiments.plots.portrait import MAX_OPTIONS, plot_portrait
from experiments.plots.style import picture_files, save_plot
from experiments.storage import files
from meanfield import PhaseMap

_TABLES = ("analysis.json", "equilibria.csv", "bifurcation.csv", "phases.csv")
FILES = (*_TABLES, *picture_files("bifurcation", "phases", "portrait"))


def write(out: Path, analysis: Analysis, phases: PhaseMap | None) -> None:
    for name in FILES:  # or an earlier model's phase map could stay behind
        (out / name).unlink(missing_ok=True)
    record = analysis.to_dict() | {"versions": files.versions()}
    files.write_text(out / "analysis.json", files.to_json(record) + "\n")
    files.write_csv(out / "equilibria.csv", analysis.equilibria.to_frame())
    files.write_csv(out / "bifurcation.csv", analysis.diagram.to_frame())
    model, at = analysis.model, analysis.at
    marked = functools.partial(plot_bifurcation, mark=own_value(model, analysis.diagram.name, at))
    save_plot(out / "bifurcation", marked, analysis.diagram, 6.6, 4)
    if 2 <= model.n <= MAX_OPTIONS:
        save_plot(out / "portrait", functools.partial(plot_portrait, at=at), model)
    if phases is not None:
        files.write_csv(out / "phases.csv", phases.to_frame())
        r, kappa = (own_value(model, name, at) for name in ("r", "kappa"))
        point = None if r is None or kappa is None else (r, kappa)
        save_plot(out / "phases", functools.partial(plot_phase_map, mark=point), phases, 7.4, 4.6)
