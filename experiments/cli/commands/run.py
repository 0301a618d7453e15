from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.options import Jobs, Json, Overwrite, takes
from experiments.cli.terminal import complain, print_table, progress_bar
from experiments.parameters import PARAMETERS

if TYPE_CHECKING:
    from swarm import Runs

PICTURES = ("paths", "outcomes", "times")
FILES = ("summary.json", "runs.csv", *(f"{name}.{kind}" for name in PICTURES for kind in ("png", "pdf")))


@takes(*PARAMETERS)
def run(
    given: dict[str, Any],
    jobs: Jobs = -1,
    json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write per-run data and pictures here.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Simulate one problem: how accurately and how fast the swarm decides."""
    import swarm
    from experiments import description, files, overview
    from swarm.summary import rows

    model, simulation = description.split(given)
    simulation["n_jobs"] = jobs
    if out is not None:
        files.output_folder(out, FILES, overwrite)
    with progress_bar("simulating") as progress:
        runs = swarm.simulate(model, progress=progress, **simulation)

    record = overview.record(runs)
    if json:
        print(files.to_json(record))
    else:
        print(runs._heading(), end="\n\n")
        print_table(["measure", "value", "95% interval", ""], rows(runs.summary()))
        when = "" if record["ode_winner"] == "undecided" else f" at t = {record['ode_time']:.4g}"
        print(f"\nmean field: {record['ode_winner']}{when}")
    if out is not None:
        files.write_text(out / "summary.json", files.to_json(record) + "\n")
        files.write_csv(out / "runs.csv", runs.to_frame())
        with progress_bar("drawing") as progress:
            _draw(out, runs, overview.with_paths(runs, simulation | {"progress": progress}))
        complain(f"wrote summary.json, runs.csv and pictures ({', '.join(PICTURES)}) in {out}")


def _draw(out: Path, runs: "Runs", paths: "Runs") -> None:
    from experiments.plots.runs import plot_outcomes, plot_paths, plot_times
    from experiments.plots.style import new_figure, save

    pictures = [(plot_paths, paths, 6.6), (plot_outcomes, runs, 5.0), (plot_times, runs, 5.0)]
    for name, (plot, data, width) in zip(PICTURES, pictures, strict=True):
        figure = new_figure(width)
        plot(data, figure.subplots())
        save(figure, out / name)
