from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.options import Jobs, Json, Overwrite, takes
from experiments.cli.terminal import complain, print_table, progress_bar
from experiments.inputs.parameters import PARAMETERS

if TYPE_CHECKING:
    from experiments.comparison import Comparison, FinalStates, Scaling
    from meanfield import Diagram
    from swarm import Runs

FILES = (
    *("compare.json", "curves.csv", "attractors.csv", "scaling.csv", "bifurcation.csv", "final_states.csv"),
    *(f"{name}.{kind}" for name in ("compare", "scaling", "bifurcation") for kind in ("png", "pdf")),
)
VALUES, RUNS_EACH = 40, 100  # sampled along a bifurcation diagram


@takes(*PARAMETERS)
def compare(
    given: dict[str, Any],
    vary: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Also draw final states over a bifurcation diagram in this, such as r."
        ),
    ] = None,
    start: Annotated[float | None, typer.Option(metavar="0", help="Its lowest value.")] = None,
    stop: Annotated[float | None, typer.Option(metavar="25", help="Its highest value.")] = None,
    jobs: Jobs = -1,
    json: Json = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write tables and pictures here.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Hold the swarm against the mean field, and say if that misleads.

    Give several sizes, as in --bees 100,400,1600, to see how fast the gap closes.
    """
    from experiments import comparison
    from experiments.analysis import landmarks
    from experiments.comparison.attractors import last_moment
    from experiments.inputs import build
    from experiments.storage import files
    from swarm import InputError, checks

    model, simulation = build.split(given)
    simulation["n_jobs"] = jobs
    if vary is None and (start, stop) != (None, None):
        raise InputError(
            "start and stop give the range of a bifurcation diagram; add --vary r, or another name"
        )
    if vary is not None and out is None:
        raise InputError(f"vary = {vary} draws a picture, which needs a folder; add --out DIR")
    if out is not None:
        files.output_folder(out, FILES, overwrite)
    at = last_moment(checks.t_max(simulation.get("t_max", 20)))
    diagram = None if vary is None else landmarks.diagram_of(given, at, vary, start, stop)
    with progress_bar("simulating") as progress:
        result: Comparison | Scaling = comparison.compare(model, progress=progress, **simulation)

    if json:
        print(files.to_json(result.to_dict()))
    else:
        _show(result)
    if out is not None:
        from experiments.reports.comparison import write_bifurcation, write_comparison

        sizes = result.comparisons if isinstance(result, comparison.Scaling) else [result]
        samples = [_along(diagram, given, simulation, each.runs) for each in sizes if diagram is not None]
        for name in FILES:  # or an earlier comparison's pictures could stay behind
            (out / name).unlink(missing_ok=True)
        write_comparison(out, result)
        if diagram is not None:
            write_bifurcation(out, diagram, samples)
        complain(f"wrote {', '.join(name for name in FILES if (out / name).exists())} in {out}")


def _show(result: "Comparison | Scaling") -> None:
    from experiments.comparison.text import wrapped

    heading, tables, sentences = result._report()
    print(heading, end="\n\n")
    for header, *rows in tables:
        print_table(header, rows)
        print()
    print(wrapped(sentences))


def _along(
    diagram: "Diagram", given: dict[str, Any], simulation: dict[str, Any], like: "Runs"
) -> "FinalStates":
    import dataclasses

    import numpy as np

    from experiments.comparison import final_states
    from experiments.landmarks.landmarks import family_in

    values = diagram.start + (np.arange(VALUES) + 0.5) / VALUES * (diagram.stop - diagram.start)
    own = {"bees": like.bees, "runs": min(len(like), RUNS_EACH), "seed": like.seed}
    arguments = {name: value for name, value in simulation.items() if name != "quorum"} | own
    with progress_bar(f"varying {diagram.name}") as progress:
        states = final_states(family_in(given, diagram.name), values, progress=progress, **arguments)
    return dataclasses.replace(states, name=diagram.name)
