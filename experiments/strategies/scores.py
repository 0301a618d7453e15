"""From a sweep with a cell for each strategy and problem to each strategy's figures over the environment.

Every cell has a seed of its own, so errors add in quadrature.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from experiments.sweeps.results import Sweep
from swarm.checks import Floats
from swarm.results.intervals import TAIL, Estimate, Z, combined, share
from swarm.results.measures import ENDS

MEASURES = ("p_best", "p_undecided", "time_restricted_mean", "value", "signals")
_RUNS_AT_ONCE = 2_000_000


def estimates(table: pd.DataFrame, measure: str) -> Floats:
    return table[[measure + end for end in ENDS]].to_numpy(float)


def over_environment(cells: pd.DataFrame, weights: Floats) -> dict[str, float]:
    """One strategy's `MEASURES` and `worst_p_best` with their intervals, from a row per problem."""
    cells, weights = cells[weights > 0], weights[weights > 0]
    figures = {name: combined(weights, estimates(cells, name)) for name in MEASURES}
    for name in ("p_best", "p_undecided"):  # sums of weights can pass 1 by round-off
        figures[name] = Estimate(*np.clip(figures[name], 0, 1).tolist())
    figures |= {"value": _value(cells, weights), "worst_p_best": _worst(cells)}
    return {name + end: each for name in figures for end, each in zip(ENDS, figures[name], strict=True)}


def _value(cells: pd.DataFrame, weights: Floats) -> Estimate:
    """A mean over the decided runs, so a problem counts for less if it is often undecided."""
    decided = weights * (1 - cells["p_undecided"].to_numpy())
    counts = (decided > 0) & cells["value"].notna().to_numpy()
    if not counts.any():
        return Estimate()
    values, undecided = (estimates(cells[counts], name) for name in ("value", "p_undecided"))
    total = decided[counts].sum()
    mean = float(decided[counts] @ values[:, 0] / total)
    # To first order, by both what each problem's runs choose and how many of them decide.
    factors = np.concatenate([decided[counts], weights[counts] * (mean - values[:, 0])]) / total
    linear = combined(factors, np.vstack([values, undecided]))
    return Estimate(*(mean + each - linear.value for each in linear))


def _worst(cells: pd.DataFrame) -> Estimate:
    """The least of many estimates is too low, so its upper end allows for the number of problems."""
    worst = cells.iloc[int(cells["p_best"].argmin())]
    high = worst["p_best_high"]
    if not pd.isna(runs := worst["runs"]):
        high = share(round(worst["p_best"] * runs), int(runs), TAIL / len(cells)).high
    return Estimate(float(worst["p_best"]), float(cells["p_best_low"].min()), float(high))


def scores_of(sweep: Sweep, strategies: Sequence[str], weights: Floats, cost: str) -> pd.DataFrame:
    """By strategy: `p_best`, `p_undecided`, the measure `cost`, and the variance of `p_best`."""
    cells = sweep.summary
    p_best = cells["p_best"].to_numpy()
    if cells["runs"].isna().all():
        variance = _exact_variance(cells, "p_best")
    else:  # with one more hit and one more miss (Agresti and Caffo), so that 0 and 1 are in doubt too
        runs = cells["runs"].to_numpy(float)
        shrunk = (p_best * runs + 1) / (runs + 2)
        variance = shrunk * (1 - shrunk) / (runs + 2)
    columns = {
        "p_best": _pooled(p_best, weights),
        "p_undecided": _pooled(cells["p_undecided"].to_numpy(), weights),
        "cost": _pooled(cells[cost].to_numpy(), weights),
        "p_variance": _pooled(variance, weights**2),
    }
    return pd.DataFrame(columns, index=list(strategies))


def cost_errors(sweep: Sweep, weights: Floats, cost: str) -> dict[str, Floats]:
    """Two more columns for `scores_of`: the variance of the cost, and its covariance with `p_best`."""
    cells = sweep.summary
    if cells["runs"].isna().all():
        variance, covariance = _exact_variance(cells, cost), np.zeros(len(cells))
    else:
        runs = int(cells["runs"].iloc[0])
        step = max(_RUNS_AT_ONCE // runs, 1)
        blocks = (_moments(sweep, cells[at : at + step], cost, runs) for at in range(0, len(cells), step))
        variance, covariance = np.hstack(list(blocks)) / runs
        # The cost's interval allows for a long run that is too rare to be among these.
        variance = np.maximum(variance, ((cells[f"{cost}_high"] - cells[cost]).to_numpy() / Z) ** 2)
    return {"cost_variance": _pooled(variance, weights**2), "covariance": _pooled(covariance, weights**2)}


def _moments(sweep: Sweep, cells: pd.DataFrame, cost: str, runs: int) -> Floats:
    column = "signals" if cost == "signals" else "time"
    table = sweep.runs_of(cells["cell"], ["best", column])
    best, spent = (table[name].to_numpy(float).reshape(len(cells), runs) for name in ("best", column))
    spent = np.where(np.isnan(spent), cells[["t_max"]].to_numpy(float), spent)
    spent -= spent.mean(axis=1, keepdims=True)
    return np.array([(spent * spent).sum(axis=1), (spent * best).sum(axis=1)]) / (runs - 1)


def _exact_variance(cells: pd.DataFrame, measure: str) -> Floats:
    """An error estimate is treated as a standard error."""
    return ((cells[f"{measure}_high"] - cells[f"{measure}_low"]).to_numpy() / 2) ** 2


def _pooled(by_cell: Floats, weights: Floats) -> Floats:
    return by_cell.reshape(-1, len(weights)) @ weights
