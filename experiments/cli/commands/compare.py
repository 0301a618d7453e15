from typing import Annotated, Any

from experiments.cli.options import Jobs, Json, Out, Overwrite, Start, Stop, option, takes
from experiments.cli.terminal import print_blocks, progress_bar, say_written
from experiments.inputs.parameters import PARAMETERS

_VARY = "Also draw final states over a bifurcation diagram in this, such as r."


@takes(*PARAMETERS)
def compare(
    given: dict[str, Any],
    vary: Annotated[str | None, option("NAME", _VARY)] = None,
    start: Start = None,
    stop: Stop = None,
    jobs: Jobs = -1,
    json: Json = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Hold the swarm against the mean field, and say if that misleads.

    Give several sizes, as in --bees 100,400,1600, to see how fast the gap closes.
    """
    from experiments.analysis.diagrams import diagram_of, varied
    from experiments.comparison.attractors import last_moment
    from experiments.comparison.bifurcation import RUNS_EACH, sample_along, values_along
    from experiments.comparison.comparing import comparisons_of, sizes_of
    from experiments.comparison.ensemble import Sampling
    from experiments.comparison.scaling import Scaling
    from experiments.inputs.build import problem_from
    from experiments.storage import files
    from swarm import InputError, checks
    from swarm.problem import BEES, RUNS

    bees = given.get("bees", BEES)
    problems = [problem_from(given | {"bees": size}) for size in sizes_of(bees)]
    if vary is None and (start, stop) != (None, None):
        raise InputError(
            "start and stop give the range of a bifurcation diagram; add --vary r, or another name"
        )
    if vary is not None and out is None:
        raise InputError(f"vary = {vary} draws a picture, which needs a folder; add --out DIR")
    if vary is not None and given.get("zealots") is not None:
        raise InputError(
            f"vary = {vary} draws the mean field, which knows only shares; give zealots as zealot_share"
        )
    if out is not None:
        from experiments.reports import comparison as report

        files.output_folder(out, report.FILES, overwrite)
    diagram = None if vary is None else diagram_of(given, last_moment(problems[0].t_max), vary, start, stop)
    with progress_bar("simulating") as progress:
        found = comparisons_of(problems, Sampling(given.get("runs", RUNS), given.get("seed"), jobs, progress))
    result = Scaling(found) if checks.is_list(bees) else found[0]
    print_blocks([files.to_json(result.to_dict())] if json else result.blocks())
    if out is None:
        return

    report.write(out, result)
    if diagram is not None:
        name, values, samples = diagram.name, values_along(diagram), []
        for runs in (each.runs for each in found):
            to_the_end, count = given | {"bees": runs.bees, "quorum": None}, min(len(runs), RUNS_EACH)
            along = [problem_from(varied(to_the_end, runs.model.n, name, each)) for each in values.tolist()]
            with progress_bar(f"varying {name}") as progress:
                samples.append(sample_along(name, values, along, Sampling(count, runs.seed, jobs, progress)))
        report.write_bifurcation(out, diagram, samples)
    say_written(out, report.FILES)
