"""The constants that a study adds: rungs of a geometric ladder, set closer wherever the front is used."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from experiments.strategies.front import rivals
from swarm.schedules import as_text

PER_DOUBLING = 16  # rungs, which are so 4.4% apart
_STRIDE = 8  # rungs between the first that are tried
RUNGS = {rung: as_text(float(f"{2 ** (rung / PER_DOUBLING):.3g}")) for rung in range(-112, 193)}
FIRST = [RUNGS[rung] for rung in range(-16, 97, _STRIDE)]  # from 0.5 to 64
_HOPELESS = 0.1  # below the best constant's p_best


def rungs_among(strategies: Iterable[str]) -> list[int]:
    known = set(strategies)
    return [rung for rung, text in RUNGS.items() if text in known]


def next_constants(scores: pd.DataFrame, budgets: Iterable[float]) -> list[str]:
    """What to try so that the front at each budget rests on rungs whose neighbours have been tried.

    `scores` has `cost` and `p_best` by strategy.
    """
    tried = rungs_among(scores.index)
    cost, p_best = scores.loc[[RUNGS[rung] for rung in tried], ["cost", "p_best"]].to_numpy().T
    if not p_best.any() and tried[-1] <= 7 * PER_DOUBLING + _STRIDE:  # deadlock may yet break
        return [RUNGS[tried[-1] + 2 * PER_DOUBLING]]
    wanted = set()
    for budget in budgets if p_best.any() else []:
        for place in rivals(cost, p_best, budget):
            rung = tried[place]
            below = tried[place - 1] if place else rung - 2 * PER_DOUBLING
            above = tried[place + 1] if place + 1 < len(tried) else rung + 2 * PER_DOUBLING
            wanted |= {(below + rung + 1) // 2, (rung + above) // 2}
    return [RUNGS[rung] for rung in sorted(wanted - set(tried)) if rung in RUNGS]


def hopeless(scores: pd.DataFrame) -> set[str]:
    """Rungs that are dearer than the best one and far less accurate. They take longest, and cannot matter."""
    rungs = scores.loc[[RUNGS[rung] for rung in rungs_among(scores.index)]]
    best = rungs.loc[rungs["p_best"].idxmax()]
    doubt = 5 * np.sqrt(rungs["p_variance"] + best["p_variance"])
    return set(
        rungs.index[(rungs["cost"] > best["cost"]) & (best["p_best"] - rungs["p_best"] > _HOPELESS + doubt)]
    )
