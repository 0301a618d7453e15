from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.options import Json, Overwrite, takes
from experiments.cli.terminal import complain, print_table
from experiments.inputs.parameters import MODEL, in_group

if TYPE_CHECKING:
    from meanfield import Diagram, Equilibria, PhaseMap
    from swarm import Model

FILES = (
    *("analysis.json", "equilibria.csv"),
    *(f"{name}.{kind}" for name in ("bifurcation", "phases") for kind in ("png", "pdf", "csv")),
)
_MOST_ROWS = 40
_LANDMARKS = {
    "r1": "were all options as good as the best, decisions would appear at this r",
    "r2": "and deadlock would turn unstable at this one",
    "rho1": "decisions appear at this rate of recruitment",
    "rho2": "deadlock turns unstable at this one",
    "beta_threshold": "deadlock breaks above this rate of inhibition",
    "largest_solvable_kappa": "up to here the best option has the only attractor, with a quorum",
    "just_noticeable_difference": "the least gap between the two qualities that leaves one attractor",
}


@takes(*in_group(MODEL), "quorum")
def analyse(
    given: dict[str, Any],
    at: Annotated[
        float | None, typer.Option(metavar="TIME", help="Freeze rates that change at this time.")
    ] = None,
    vary: Annotated[str, typer.Option(metavar="NAME", help="The bifurcation diagram's parameter.")] = "r",
    start: Annotated[float | None, typer.Option(metavar="0", help="Its lowest value.")] = None,
    stop: Annotated[float | None, typer.Option(metavar="25", help="Its highest value.")] = None,
    json: Json = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write tables and pictures here.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Analyse the mean field: equilibria, phase, thresholds and bifurcations."""
    import meanfield
    from experiments.analysis import landmarks
    from experiments.inputs import build
    from experiments.storage import files
    from swarm import checks

    quorum = checks.quorum(given.pop("quorum", 0.75))
    model = build.model_from(given)
    found = meanfield.equilibria(model, at=at, up_to_symmetry=True)
    if out is not None:
        files.output_folder(out, FILES, overwrite)
    diagram = landmarks.diagram_of(given, at, vary, start, stop)
    marks = {"phase": landmarks.phase_of(model, found, at), "quorum": quorum}
    record = landmarks.record(model, at, found, marks | landmarks.landmarks(model, at, quorum), diagram)

    if json:
        print(files.to_json(record))
    else:
        _show(model, record, found, diagram)
    if out is not None:
        phases = landmarks.map_of(given, at)
        for name in FILES:  # or an earlier model's phase map could stay behind
            (out / name).unlink(missing_ok=True)
        files.write_text(out / "analysis.json", files.to_json(record | {"versions": files.versions()}) + "\n")
        files.write_csv(out / "equilibria.csv", found.to_frame())
        _draw(out, diagram, phases)
        complain(f"wrote {', '.join(name for name in FILES if (out / name).exists())} in {out}")


def _show(model: "Model", record: dict[str, Any], found: "Equilibria", diagram: "Diagram") -> None:
    import contextlib
    import math

    import meanfield
    from meanfield.steady.equilibrium import count_text, shares_text
    from meanfield.steady.phases import MEANINGS
    from swarm import InputError

    def table(header: list[str], rows: list[list[str]]) -> None:
        print_table(header, rows[:_MOST_ROWS])
        if len(rows) > _MOST_ROWS:
            print(f"and {len(rows) - _MOST_ROWS:,} more, which --json lists")

    at, letter = record["at"], record["phase"]
    print(f"{model!r}{'' if at is None else f', frozen at t = {at:g}'}")
    print(f"phase {letter}: {MEANINGS[letter]}" if letter else "no phase: no equilibrium is stable")
    print(f"\n{found._heading()}")
    rows = [
        [
            "stable" if each.stable else "unstable",
            shares_text(each.x),
            f"{each.eigenvalues[-1]:.4g}",
            count_text(each.multiplicity),
        ]
        for each in found
    ]
    table(["", "shares", "leading eigenvalue", "copies"], rows)

    marks = [(name, record[name], text) for name, text in _LANDMARKS.items() if name in record]
    if marks:
        print()
        rows = [
            [name, f"{value:.7g}" if math.isfinite(value) else "none", text] for name, value, text in marks
        ]
        table(["landmark", "value", ""], rows)
    if model.n > 2:
        with contextlib.suppress(InputError):  # only a best-of-N problem has one
            print(
                f"\nreduced system (A is {model.names[0]}, B the rest)\n{meanfield.reduced(model, at=at)!r}"
            )

    span = f"for {diagram.name} from {diagram.start:g} to {diagram.stop:g}"
    if diagram.name == "r" and not isinstance(record["r"], float):
        span += " (constant, and the same for all options)"
    print(f"\n{'' if diagram.points else 'no '}bifurcations {span}")
    if diagram.points:
        rows = [[each.kind, f"{each.parameter:.8g}", shares_text(each.x)] for each in diagram.points]
        table(["", diagram.name, "shares"], rows)


def _draw(out: Path, diagram: "Diagram", phases: "PhaseMap | None") -> None:
    from experiments.plots.bifurcation import plot_bifurcation
    from experiments.plots.phases import plot_phase_map
    from experiments.plots.style import new_figure, save
    from experiments.storage.files import write_csv

    pictures: list[Any] = [("bifurcation", plot_bifurcation, diagram), ("phases", plot_phase_map, phases)]
    for name, plot, data in pictures:
        if data is not None:
            figure = new_figure(6.6, 4)
            plot(data, figure.subplots())
            save(figure, out / name)
            write_csv(out / f"{name}.csv", data.to_frame())
