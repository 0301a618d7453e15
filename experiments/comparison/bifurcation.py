"""Final states sampled along a parameter, to be drawn over a bifurcation diagram."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import swarm
from meanfield.diagrams.family import member, parameter_names
from meanfield.steady.equilibrium import share_columns
from swarm import InputError, Model, checks
from swarm.checks import Floats
from swarm.simulate import MAX_STORED, checked_seed

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class FinalStates:
    """The shares `x` (values, runs, options) at `t_max`, for each value in `parameter`."""

    parameter: Floats
    x: Floats
    name: str  # of the parameter
    names: tuple[str, ...]  # of the options
    bees: int
    t_max: float
    seed: int

    def to_frame(self) -> "pd.DataFrame":
        """A row per run, with a column x[name] per option."""
        import pandas as pd

        values, runs, _ = self.x.shape
        where = {"bees": self.bees, self.name: self.parameter.repeat(runs), "run": np.arange(values * runs)}
        return pd.DataFrame(where | share_columns(self.names, self.x))

    def __repr__(self) -> str:
        values, runs, _ = self.x.shape
        return (
            f"States at t = {self.t_max:g} of {runs:,} runs of {self.bees:,} bees, seed {self.seed}, "
            f"for each of {values:,} values of {self.name} "
            f"from {self.parameter.min():g} to {self.parameter.max():g}"
        )


def final_states(
    family: Callable[[float], Model],
    values: ArrayLike,
    bees: int = 200,
    runs: int = 100,
    t_max: float = 20,
    seed: int | None = None,
    *,
    progress: Callable[[float], object] | None = None,
    **simulation: Any,
) -> FinalStates:
    """Simulate `family(value)` up to `t_max` for each of the `values`. Other arguments go to `simulate`."""
    (name,) = parameter_names(family, ("parameter",))
    parameter = checks.number_list("values", values, longest=10_000)
    for refused in simulation.keys() & {"quorum", "save_at", "first_run"}:
        raise InputError(
            f"final_states keeps only the state at t_max, of runs that it numbers; leave {refused} out"
        )
    models = [member(family, value) for value in parameter.tolist()]
    names = models[0].names
    if any(model.n != len(names) for model in models):
        raise InputError("family must keep the number of options; sample each number on its own")
    runs = checks.whole("runs", runs, most=MAX_STORED // (len(models) * len(names)))
    bees, t_max, seed = checks.bees(bees), checks.t_max(t_max), checked_seed(seed)

    x = np.empty((len(models), runs, len(names)))
    for i, model in enumerate(models):
        # Each value has runs of its own, so that neighbouring columns do not share their luck.
        x[i] = (
            swarm.simulate(model, bees, runs, t_max, None, seed, first_run=i * runs, **simulation).final
            / bees
        )
        if progress is not None:
            progress((i + 1) / len(models))
    return FinalStates(parameter, x, name, names, bees, t_max, seed)
