"""How large a problem can be, and how far along its solution is."""

import math
from collections.abc import Callable

import numpy as np

from swarm.checks import InputError
from swarm.exact.states import WIDTH, Size
from swarm.rates import RateTable

MAX_BYTES = 2e9
# Work is counted in updates of one state, which take about a nanosecond. Counting it in place of seconds
# means that every machine accepts the same problems.
MAX_WORK = 5e12
TRIAL_WORK = 2e9
_TRIAL_STEPS = 5000  # a trial of fewer steps would show nothing
_WORK_PER_LINK = 5
_WORK_PER_HOUR = 3.6e12
_INSTEAD = "or sample with method gillespie or tau_leap"


class Budget:
    """Refuses what is too large or too slow, and passes progress on.

    A solution often ends long before t_max, once all has been decided. So a small problem that would take
    too long to reach t_max gets a short trial, and goes on as long as it decides fast enough.
    """

    def __init__(
        self, size: Size, groups: int, table: RateTable, bees: int, progress: Callable[[float], object] | None
    ) -> None:
        n = len(table.zealots)
        self._problem = f"bees = {bees:,} with {n} option{'s' * (n > 1)} gives {_count(size)} states"
        memory = 32 * (size.states + WIDTH * size.rows) + 200 * size.rows * n
        if memory > MAX_BYTES:
            about = "about" if size.is_whole else "over"
            raise InputError(
                f"{self._problem}, which would take {about} {memory / 1e9:.3g} GB, "
                f"and the exact method can use {MAX_BYTES / 1e9:g} GB; lower bees, {_INSTEAD}"
            )

        self._edges, self._progress, self._share = table.edges, progress, 0.0
        self._steps_by_edge = _expected_steps(table, bees)
        work_per_step = size.states + _WORK_PER_LINK * 2 * size.rows * n + 100
        self._hours = self._steps_by_edge[-1] * work_per_step / _WORK_PER_HOUR
        # Each step leaves a number per group in the result.
        self._most_steps = min(MAX_WORK / work_per_step, MAX_BYTES / 8 / (groups + 1))
        self._trial_steps = math.inf
        if self._steps_by_edge[-1] > self._most_steps:
            self._trial_steps = min(TRIAL_WORK / work_per_step, self._most_steps / 100)
            if self._trial_steps < _TRIAL_STEPS:
                raise self._too_slow()

    def report(self, steps: int, t: float, undecided: float) -> None:
        by_time = np.interp(t, self._edges, self._steps_by_edge) / self._steps_by_edge[-1]
        by_decisions = math.log10(max(undecided, 1e-300)) / -20  # the work stops at about 1e-20
        self._share = min(max(self._share, float(by_time), by_decisions), 1.0)
        if steps > self._trial_steps and steps > self._share * self._most_steps:
            raise self._too_slow()
        if self._progress is not None:
            self._progress(self._share)

    def _too_slow(self) -> InputError:
        hours = f" ({self._hours:.2g} hours)" if self._hours > 1 else ""
        return InputError(
            f"{self._problem}, and at these rates t_max = {self._edges[-1]:g} is about "
            f"{self._steps_by_edge[-1]:.2g} steps away{hours}, where the exact method can take "
            f"{self._most_steps:.2g}; lower t_max, bees or r, {_INSTEAD}"
        )


def _count(size: Size) -> str:
    if size.is_whole and size.states < 1e15:
        return f"{size.states:,.0f}"
    return f"{'' if size.is_whole else 'over '}{size.states:.2g}"


def _expected_steps(table: RateTable, bees: int) -> np.ndarray:
    """By each edge, roughly: the busiest of a swarm that is uncommitted, half committed or evenly split."""
    spans = np.diff(table.edges)
    recruitment = (table.recruitment + table.recruitment_slope * spans[:, None] / 2).max(axis=1)
    heard = table.reach.mean(axis=1) if table.reach.size else 1 - 1 / len(table.zealots)
    inhibition = ((table.inhibition + table.inhibition_slope * spans[:, None] / 2) * heard).sum(axis=1)
    discovery, abandonment = table.discovery.sum(axis=1), table.abandonment.max()
    split = abandonment + inhibition / len(table.zealots)
    busiest = np.maximum.reduce([discovery, discovery / 2 + recruitment / 4 + split / 4, split])
    is_sloped = table.recruitment_slope.any(axis=1) | table.inhibition_slope.any(axis=1)
    # A slope doubles the cost of a step and shortens the windows; no window is without steps.
    return np.append(0, np.cumsum(bees * busiest * spans * np.where(is_sloped, 3, 1) + 20))
