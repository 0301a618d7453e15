"""What `nestsite stationary --out` writes."""

from pathlib import Path

from experiments.comparison.long_run import LongRun
from experiments.plots.shares import plot_stationary
from experiments.plots.style import picture_files, save_plot
from experiments.storage import files

FILES = ("stationary.json", "stationary.csv", *picture_files("stationary"))


def write(out: Path, law: LongRun) -> None:
    files.write_text(out / "stationary.json", files.to_json(law.to_dict()) + "\n")
    files.write_csv(out / "stationary.csv", law.to_frame())
    save_plot(out / "stationary", plot_stationary, law, 6.6, 5.2 if law.source.model.n == 2 else 3.6)
