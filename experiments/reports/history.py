"""What `nestsite history` writes."""

from collections.abc import Callable
from pathlib import Path

from experiments.plots.bees import animate_network, plot_raster
from experiments.plots.style import new_figure, picture_files, save_plot
from experiments.reports.run import write_learning
from experiments.storage import files
from swarm import History, Runs

FILES = ("history.csv", "history.json", *picture_files("raster", "learning"), "network.gif")


def write(out: Path, runs: Runs, story: History, frames: int, progress: Callable[[float], object]) -> None:
    """`story` is that of the first of the `runs`. With no `frames` there is no animation."""
    winner = [*runs.model.names, "undecided"][story.winner]
    outcome = {"seed": runs.seed, "run": runs.first_run, "winner": winner, "time": runs.time[0]}
    record = runs.problem.parameters | outcome | {"versions": files.versions()}
    files.write_text(out / "history.json", files.to_json(record) + "\n")
    files.write_csv(out / "history.csv", story.to_frame())
    save_plot(out / "raster", plot_raster, story, 6.6, 4)
    for name in {*picture_files("learning")} - {*write_learning(out, runs)}:
        (out / name).unlink(missing_ok=True)
    if not frames:
        return (out / "network.gif").unlink(missing_ok=True)  # that of an earlier run would mislead
    animation = animate_network(story, new_figure(6.0, 4.6).subplots(), frames=frames)
    with files.replacing(out / "network.gif") as draft:
        named = draft.with_suffix(".gif")  # the writer takes the format from the suffix
        try:
            animation.save(named, "pillow", progress_callback=lambda frame, _: progress(frame / frames))
            named.replace(draft)
        finally:
            named.unlink(missing_ok=True)
