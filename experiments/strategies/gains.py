"""What a schedule gains over the constants at equal cost. docs/strategy.md gives the reasoning.

All that is chosen is chosen on the `tuning` scores, and all that is measured is measured on the `test`.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from experiments.strategies.front import rival
from experiments.strategies.ladder import RUNGS, rungs_among
from swarm.intervals import TAIL, Estimate

BETTER, WORSE, LEVEL, UNMATCHED = "better", "worse", "no clear difference", "cheaper than every constant"
_ROUND_OFF = 1e-9


class Gain(NamedTuple):
    gain: Estimate
    rivals: list[str]  # the constants that it is measured against
    promise: float  # the gain on the tuning runs, by which the best schedule is picked

    @property
    def verdict(self) -> str:
        if not self.rivals:
            return UNMATCHED
        return BETTER if self.gain.low > 0 else WORSE if self.gain.high < 0 else LEVEL


def gain_of(
    schedule: str, constants: list[str], tuning: pd.DataFrame, test: pd.DataFrame, among: int
) -> Gain:
    """The interval holds for all of `among` schedules at once."""
    cost, p_best = tuning.loc[constants, ["cost", "p_best"]].to_numpy().T
    found = rival(cost, p_best, tuning.at[schedule, "cost"])
    if found is None:
        return Gain(Estimate(), [], -math.inf)
    rivals, shares = [constants[place] for place in found.shares], np.array(list(found.shares.values()))

    # With cost charged at the front's slope, all points of the front near the rival are equally good.
    slope, z = found.slope, -ndtri(TAIL / among)
    net, tuned = (each["p_best"] - slope * each["cost"] for each in (test, tuning))
    variance = test["p_variance"] - 2 * slope * test["covariance"] + slope**2 * test["cost_variance"]
    variance = variance.clip(lower=0)

    value = net[schedule] - shares @ net[rivals]
    high = value + z * math.sqrt(variance[schedule] + shares**2 @ variance[rivals])
    # The tuning may have missed the strongest constant, so to be better is to beat each of them.
    low = (net[schedule] - net[constants] - z * np.sqrt(variance[schedule] + variance[constants])).min()
    low -= _between_rungs(net, tuned[constants])
    gain = Estimate(float(value), float(low) - _ROUND_OFF, float(high) + _ROUND_OFF)
    return Gain(gain, rivals, float(tuned[schedule] - shares @ tuned[rivals]))


def _between_rungs(net: pd.Series, tuned: pd.Series) -> float:
    """Twice the most that a parabola through the best rung and its neighbours can rise above them."""
    top = max(rungs_among(tuned.index), key=lambda rung: tuned[RUNGS[rung]], default=None)
    if top is None:
        return 0.0
    sides = [RUNGS[rung] for rung in (top - 1, top + 1) if RUNGS.get(rung) in net.index]
    return max(float((net[RUNGS[top]] - net[sides]).sum()) / 4, 0.0)
