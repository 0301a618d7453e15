from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli.options import Overwrite, takes
from experiments.cli.terminal import complain, print_table, progress_bar
from experiments.inputs.parameters import PARAMETERS

FILES = ("history.csv", "history.json", "raster.png", "raster.pdf", "network.gif")


@takes(*(name for name in PARAMETERS if name not in ("runs", "tolerance")))
def history(
    given: dict[str, Any],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the table and the pictures here.")],
    run: Annotated[int, typer.Option(metavar="I", help="Which run of this seed, counted from 0.")] = 0,
    frames: Annotated[int, typer.Option(metavar="N", help="Of the animation; 0 leaves it out.")] = 60,
    overwrite: Overwrite = False,
) -> None:
    """Follow each bee through one run: a table, a raster plot and an animation."""
    import numpy as np

    import swarm
    from experiments.inputs import build
    from experiments.plots import bees, style
    from experiments.storage import files
    from swarm import checks
    from swarm.results.history import REACTIONS
    from swarm.simulate import MAX_FIRST_RUN

    model, simulation = build.split({"method": "agents"} | given)
    checks.choice("method", simulation["method"], ["agents"])
    checks.whole("run", run, least=0, most=MAX_FIRST_RUN)
    if frames:
        checks.whole("frames", frames, least=2, most=bees.MAX_FRAMES)
        bees.check_room(checks.bees(simulation.get("bees", 1)), "bees", bees.MAX_DRAWN_BEES)
    files.output_folder(out, FILES, overwrite)
    with progress_bar("simulating") as progress:
        runs = swarm.simulate(model, runs=1, first_run=run, progress=progress, **simulation)
        story = runs.history()
    if frames:
        bees.check_drawable(story)

    print(f"{runs._problem()}\n\n{story._heading()}\n")
    counts = np.bincount(story.reaction, minlength=len(REACTIONS))
    print_table(["reaction", "entries"], [(a, f"{b:,}") for a, b in zip(REACTIONS, counts, strict=True) if b])

    outcome = {"run": run, "winner": [*model.names, "undecided"][story.winner], "time": runs.time[0]}
    problem = {name: getattr(runs, name) for name in ("bees", "t_max", "quorum", "initial", "seed", "method")}
    record = model.parameters | problem | runs.settings | outcome | {"versions": files.versions()}
    files.write_text(out / "history.json", files.to_json(record) + "\n")
    files.write_csv(out / "history.csv", story.to_frame())
    figure = style.new_figure(6.6, 4.0)
    bees.plot_raster(story, figure.subplots())
    style.save(figure, out / "raster")
    if frames:
        animation = bees.animate_network(story, style.new_figure(6.0, 4.6).subplots(), frames=frames)
        # The writer takes the format from the suffix, so the draft needs one of its own.
        with progress_bar("drawing") as progress, files.replacing(out / "network.gif") as draft:
            named = draft.with_suffix(".gif")
            try:
                animation.save(named, "pillow", progress_callback=lambda frame, _: progress(frame / frames))
                named.replace(draft)
            finally:
                named.unlink(missing_ok=True)
    else:
        (out / "network.gif").unlink(missing_ok=True)  # that of an earlier run would mislead
    complain(f"wrote {', '.join(FILES if frames else FILES[:-1])} in {out}")
