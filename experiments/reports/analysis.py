"""What `nestsite analyse --out` writes."""

from pathlib import Path

from experiments.analysis.result import Analysis
from experiments.plots.bifurcation import plot_bifurcation
from experiments.plots.phases import plot_phase_map
from experiments.plots.style import picture_files, save_plot
from experiments.storage import files
from meanfield import PhaseMap

_TABLES = ("analysis.json", "equilibria.csv", "bifurcation.csv", "phases.csv")
FILES = (*_TABLES, *picture_files("bifurcation", "phases"))


def write(out: Path, analysis: Analysis, phases: PhaseMap | None) -> None:
    for name in FILES:  # or an earlier model's phase map could stay behind
        (out / name).unlink(missing_ok=True)
    record = analysis.to_dict() | {"versions": files.versions()}
    files.write_text(out / "analysis.json", files.to_json(record) + "\n")
    files.write_csv(out / "equilibria.csv", analysis.equilibria.to_frame())
    files.write_csv(out / "bifurcation.csv", analysis.diagram.to_frame())
    save_plot(out / "bifurcation", plot_bifurcation, analysis.diagram, 6.6, 4)
    if phases is not None:
        files.write_csv(out / "phases.csv", phases.to_frame())
        save_plot(out / "phases", plot_phase_map, phases, 6.6, 4)
