from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import experiments
from experiments.cli.options import Jobs, Report, Scheduler, option
from experiments.cli.terminal import complain, print_table, resumable

if TYPE_CHECKING:
    from experiments.sweeps.estimate import Estimate

_SPEC = "Parameters; each list or range is an axis."


def sweep(
    spec: Annotated[Path | None, typer.Argument(metavar="SPEC.toml", help=_SPEC, show_default=False)] = None,
    out: Annotated[
        Path | None, option("DIR", "Folder of the results; an earlier sweep in it goes on.")
    ] = None,
    cases: Annotated[
        Path | None, option("TABLE.csv", "Explicit rows, crossed with the spec's other axes.")
    ] = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the cells and estimate the time; write nothing.")
    ] = False,
    report: Report = True,
) -> None:
    """Simulate every combination of the parameters in a spec, and draw the results."""
    from experiments.sweeps.estimate import estimate
    from swarm import InputError
    from swarm.simulate import worker_count

    if spec is None and cases is None:
        raise InputError("a sweep needs a spec or a table of cases: nestsite sweep SPEC.toml --out DIR")
    cores = worker_count(jobs, "jobs")
    if dry_run:
        return _print_estimate(estimate(spec or {}, cases, out), cores)
    if out is None:
        raise InputError("a sweep needs a folder for its results; add --out DIR")

    with resumable("sweeping") as progress:
        results = experiments.sweep(
            spec or {}, out, cases=cases, n_jobs=cores, scheduler=scheduler, progress=progress, report=report
        )
    print(results)
    complain(f"\nwrote summary.csv{', report.html, figures/' * report} and runs/ in {out}")


def _print_estimate(estimate: "Estimate", cores: int) -> None:
    from experiments.sweeps.table import listed

    table = estimate.plan.table
    print_table(["parameter", "values"], ([key, listed(table[key])] for key in table.columns.drop("cell")))
    about = "about " * ("precision" in table)
    print(f"\n{len(table):,} cells; {estimate.cells:,} to compute, with {about}{estimate.runs:,} runs")
    times = (f"{_duration(estimate.seconds / n)} on {n} core{'s' * (n > 1)}" for n in sorted({1, cores}))
    print(f"estimated time: {', '.join(times)}")
    for advice in estimate.plan.advice:
        print(f"\n{advice}")


def _duration(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e12)))) if seconds >= 60 else f"{seconds:.2g} s"
