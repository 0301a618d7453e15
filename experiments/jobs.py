"""The long jobs: each computes what its folder lacks, and then asks for the report."""

import os
from collections.abc import Callable
from typing import Any

from experiments.inputs.cases import CasesLike
from experiments.inputs.spec import SpecLike
from experiments.storage.paths import folder_from
from experiments.strategies.design import design_of
from experiments.strategies.results import Study
from experiments.strategies.running import studied
from experiments.sweeps.pools import pool_for
from experiments.sweeps.results import Sweep
from experiments.sweeps.running import prepared, swept
from swarm.simulate import worker_count


def sweep(
    spec: SpecLike,
    out: str | os.PathLike[str],
    *,
    cases: "CasesLike | None" = None,
    n_jobs: int = -1,
    scheduler: Any = None,
    progress: Callable[[float], object] | None = None,
    report: bool = True,
) -> Sweep:
    """Compute the cells of `spec` that the folder `out` does not hold yet, and return all its results.

    spec: the path of a TOML file, or a dict with the same keys.
    cases: explicit rows, as the path of a table, a DataFrame or a list of dicts. Each is crossed with the
        axes of the spec that it does not set itself.
    n_jobs: cores to use; -1 is all of them.
    scheduler: the address of a Dask scheduler, or a Dask client or cluster, to work on in place of this
        machine's cores.
    progress: called now and then with the share of the work that is done.
    report: whether to write report.html and its pictures.
    """
    folder, cores = folder_from("out", out), worker_count(n_jobs)
    plan = prepared(spec, cases, folder)
    with pool_for(cores, scheduler) as pool, swept(plan, folder, pool, progress) as results:
        if report:
            from experiments.reports.sweep import write_report

            write_report(results)
    return results


def strategy(
    spec: "SpecLike | None" = None,
    out: str | os.PathLike[str] | None = None,
    *,
    cases: "CasesLike | None" = None,
    n_jobs: int = -1,
    scheduler: Any = None,
    progress: Callable[[float], object] | None = None,
    report: bool = True,
    **keys: Any,
) -> Study:
    """Test the entries of the spec's `r` against the best constant r, over the problems of the spec.

    spec: the path of a TOML file, or a dict with the same keys; None is the built-in study.
    out: the folder of the results. An earlier study in it goes on.
    keys: any key of a spec, in place of the spec's own, such as `optimise="ramp", budget=1.5`.
    cases, n_jobs, scheduler, progress, report: as for `sweep`.
    """
    folder, cores = folder_from("out", out), worker_count(n_jobs)
    design = design_of(spec, cases, keys, folder)
    with pool_for(cores, scheduler) as pool, studied(design, folder, pool, progress) as study:
        if report:
            from experiments.reports.study import write_report

            write_report(study, design.problems)
    return study
