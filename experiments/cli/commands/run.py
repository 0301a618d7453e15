from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.options import Jobs, Json, Overwrite, takes
from experiments.cli.terminal import complain, print_table, progress_bar
from experiments.inputs.parameters import PARAMETERS

if TYPE_CHECKING:
    from swarm import ExactSolution, Model, Runs

PICTURE_WIDTHS = {"paths": 6.6, "outcomes": 5.0, "times": 5.0}
FILES = (
    *("summary.json", "runs.csv", "times.csv"),
    *(f"{name}.{kind}" for name in PICTURE_WIDTHS for kind in ("png", "pdf")),
)


@takes(*PARAMETERS)
def run(
    given: dict[str, Any],
    jobs: Jobs = -1,
    json: Json = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the data and pictures here.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Simulate one problem, or solve it exactly: how accurately and how fast the swarm decides."""
    import swarm
    from experiments.comparison import prediction
    from experiments.inputs import build
    from experiments.storage import files
    from swarm import checks, engines
    from swarm.results.summary import interval_title, rows

    model, simulation = build.split(given)
    method = checks.choice("method", simulation.get("method", "gillespie"), [*engines.METHODS, "exact"])
    simulation["n_jobs"] = jobs
    if out is not None:
        files.output_folder(out, FILES, overwrite)
    result: Runs | ExactSolution
    if method == "exact":
        result = _solve(model, simulation)
    else:
        with progress_bar("simulating") as progress:
            result = swarm.simulate(model, progress=progress, **simulation)

    record = prediction.record(result)
    if json:
        print(files.to_json(record))
    else:
        summary = result.summary()
        print(result._heading(), end="\n\n")
        print_table(["measure", "value", interval_title(summary), ""], rows(summary))
        when = "" if record["ode_winner"] == "undecided" else f" at t = {record['ode_time']:.4g}"
        print(f"\nmean field: {record['ode_winner']}{when}")
        if isinstance(result, swarm.Runs) and (extras := prediction.departures(result)):
            print(f"(it leaves out that these bees have {' and '.join(extras)})")
    if out is not None:
        files.write_text(out / "summary.json", files.to_json(record) + "\n")
        _write_details(out, result, simulation)


def _solve(model: "Model", simulation: dict[str, Any]) -> "ExactSolution":
    """`runs`, `seed` and the cores cannot change an exact answer, so they pass; other settings do not."""
    import swarm
    from swarm import checks
    from swarm.simulate import MAX_STORED, checked_seed, worker_count

    rest = {name: value for name, value in simulation.items() if name != "method"}
    problem = {name: rest.pop(name) for name in ("bees", "t_max", "quorum", "initial") if name in rest}
    checks.whole("runs", rest.pop("runs", 1), most=MAX_STORED)
    checked_seed(rest.pop("seed", None))
    worker_count(rest.pop("n_jobs"))
    for name, value in rest.items():
        if value is not None:
            raise swarm.InputError(
                f"method exact cannot honour {name} = {checks.shown(value)}; "
                f"leave {name} out, or use a method that takes it"
            )
    with progress_bar("solving") as progress:
        return swarm.solve_exact(model, progress=progress, **problem)


def _write_details(out: Path, result: "Runs | ExactSolution", simulation: dict[str, Any]) -> None:
    from experiments.comparison import prediction
    from experiments.plots.runs import plot_outcomes, plot_paths, plot_times
    from experiments.plots.style import new_figure, save
    from experiments.storage import files
    from swarm import Runs

    table = "runs.csv" if isinstance(result, Runs) else "times.csv"
    files.write_csv(out / table, result.to_frame())
    pictures: dict[str, Any] = {"outcomes": (plot_outcomes, result), "times": (plot_times, result)}
    if isinstance(result, Runs):
        with progress_bar("drawing") as progress:
            paths = prediction.with_paths(result, simulation | {"progress": progress})
        pictures = {"paths": (plot_paths, paths)} | pictures
    for name, (plot, data) in pictures.items():
        figure = new_figure(PICTURE_WIDTHS[name])
        plot(data, figure.subplots())
        save(figure, out / name)
    complain(f"wrote summary.json, {table} and pictures ({', '.join(pictures)}) in {out}")

    written = {"summary.json", table, *(f"{name}.{kind}" for name in pictures for kind in ("png", "pdf"))}
    if older := [name for name in FILES if name not in written and (out / name).exists()]:
        complain(f"warning: left from an earlier run by another method: {', '.join(older)}")
