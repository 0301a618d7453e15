"""What `nestsite history` writes."""

from collections.abc import Callable
from pathlib import Path

from experiments.plots.bees import animate_arena, plot_raster
from experiments.plots.style import new_figure, picture_files, save_plot
from experiments.reports.run import write_learning
from experiments.storage import files
from swarm import History, Runs

_ANIMATIONS = ("arena.gif", "network.gif")  # of bees that move, and of those that do not
FILES = ("history.csv", "history.json", *picture_files("raster", "learning"), *_ANIMATIONS)


def write(out: Path, runs: Runs, story: History, frames: int, progress: Callable[[float], object]) -> None:
    """`story` is that of the first of the `runs`. With no `frames` there is no animation."""
    winner = [*runs.model.names, "undecided"][story.winner]
    outcome = {"seed": runs.seed, "run": runs.first_run, "winner": winner, "time": runs.time[0]}
    record = runs.problem.parameters | outcome | {"versions": files.versions()}
    files.write_text(out / "history.json", files.to_json(record) + "\n")
    files.write_csv(out / "history.csv", story.to_frame())
    save_plot(out / "raster", plot_raster, story, 6.6, 4)
    for name in (*_ANIMATIONS, *picture_files("learning")):  # those of an earlier run would mislead
        (out / name).unlink(missing_ok=True)
    write_learning(out, runs)
    if not frames:
        return
    animation = animate_arena(story, new_figure(), frames=frames)
    with files.replacing(out / _ANIMATIONS[story.moving is None]) as draft:
        named = draft.with_suffix(".gif")  # the writer takes the format from the suffix
        try:
            animation.save(named, "pillow", progress_callback=lambda frame, _: progress(frame / frames))
            named.replace(draft)
        finally:
            named.unlink(missing_ok=True)
