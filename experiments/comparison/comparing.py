"""`compare`: check the arguments, then hold each swarm size against the mean field."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

import meanfield
import swarm
from experiments.comparison import ensemble
from experiments.comparison.attractors import attractors_of
from experiments.comparison.result import Comparison
from experiments.comparison.scaling import Scaling
from meanfield.noise import linear_noise
from swarm import InputError, Model, checks
from swarm.checks import MIN_T_MAX, Floats, Ints, shown
from swarm.model import checked_model
from swarm.simulate import MAX_FIRST_RUN, MAX_STORED, checked_seed

MAX_SIZES = 30


@overload
def compare(model: Model, bees: int = ..., *more: Any, **named: Any) -> Comparison: ...
@overload
def compare(model: Model, bees: Sequence[int] | Ints, *more: Any, **named: Any) -> Scaling: ...
def compare(
    model: Model,
    bees: int | Sequence[int] | Ints = 200,
    runs: int = 10_000,
    t_max: float = 20,
    quorum: float | None = 0.75,
    seed: int | None = None,
    method: str = "gillespie",
    n_jobs: int = -1,
    save_at: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    *,
    first_run: int = 0,
    progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> Comparison | Scaling:
    """Hold simulated swarms against the mean field and its linear noise. Arguments are as for `simulate`.

    Every run goes on to `t_max`, whether or not it has decided.

    bees: one size gives a `Comparison`; a list gives a `Scaling`, with a comparison for each.
    save_at: more times to compare. There are always about 300, closer where the mean field moves fast, so
        that the findings speak for the whole path.
    initial: counts of bees, the same at every size.
    """
    model, t_max, sizes = checked_model(model), checks.t_max(t_max), _checked_sizes(bees)
    runs = checks.whole("runs", runs, least=2, most=MAX_STORED // (len(sizes) * (5 + 2 * model.n)))
    first_run = checks.whole("first_run", first_run, least=0, most=MAX_FIRST_RUN - runs)
    wanted = checks.save_at(save_at, t_max)
    if isinstance(method, str) and method == "exact":
        raise InputError(
            "method exact gives no single runs to compare; use gillespie, which samples the same law"
        )
    simulation: dict[str, Any] = {
        "quorum": quorum,
        "seed": checked_seed(seed),
        "method": method,
        "n_jobs": n_jobs,
    }
    simulation |= {"initial": initial, **settings}
    # An instant of each size, so that bad input is refused before any of the long work.
    starts = [swarm.simulate(model, size, 1, MIN_T_MAX, **simulation).initial / size for size in sizes]

    omitted: dict[str, str] = {}
    try:
        attractors = attractors_of(model, t_max)
    except InputError as error:
        attractors, omitted["no_attractors"] = None, f"The attractors are left out: {error}."

    comparisons, theories = [], {}
    for size, start, before in zip(sizes, starts, itertools.accumulate([0, *sizes]), strict=False):
        if start.tobytes() not in theories:
            theories[start.tobytes()] = _theory(model, t_max, quorum, wanted, start)
        path, noise, excuse = theories[start.tobytes()]

        def report(share: float, size: int = size, before: int = before) -> None:
            if progress is not None:
                progress((before + share * size) / sum(sizes))

        found = ensemble.sample(path, runs, first_run, report, bees=size, t_max=t_max, **simulation)
        comparisons.append(
            Comparison(
                path=path, noise=noise, _attractors=attractors, _omitted=omitted | excuse, **found._asdict()
            )
        )
    return Scaling(tuple(comparisons)) if checks.is_list(bees) else comparisons[0]


def _checked_sizes(bees: Any) -> list[int]:
    if not checks.is_list(bees):
        return [checks.bees(bees)]
    if not 1 <= len(bees) <= MAX_SIZES:
        raise InputError(f"bees must be one size, or a list of 1 to {MAX_SIZES} sizes, got {shown(bees)}")
    sizes = sorted(map(checks.bees, bees))
    if len(set(sizes)) < len(sizes):
        raise InputError(f"bees must be different sizes, got {shown(bees)}; remove the repeats")
    return sizes


def _theory(
    model: Model, t_max: float, quorum: float | None, wanted: Floats | None, start: Floats
) -> tuple[meanfield.Path, Any, dict[str, str]]:
    """The mean field and its linear noise at the times to compare, or else why the latter is missing."""
    steps = meanfield.solve(model, t_max, quorum, None, start)
    times = np.union1d(ensemble.telling_times(steps), [0, t_max, np.nan_to_num(steps.time)])
    times = np.union1d(times, [] if wanted is None else wanted)
    if len(times) * model.n > ensemble.BATCH_NUMBERS:
        raise InputError(
            f"save_at has {len(times):,} times for {model.n} options, and their product can be at most "
            f"{ensemble.BATCH_NUMBERS:,}; compare at fewer times"
        )
    path = meanfield.solve(model, t_max, quorum, times, start)
    try:
        return path, linear_noise(model, t_max, times, start), {}
    except InputError as error:
        return path, None, {"no_band": f"The linear-noise band is left out: {error}."}
