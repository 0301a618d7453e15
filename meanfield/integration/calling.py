"""Calls the stepper: as plain Python at first, and compiled once there is enough work to pay for that.

Compiling takes seconds, and one small decision takes a tenth of a second without it. Both ways do the same
arithmetic, so they agree to the bit.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from meanfield.integration import stepper
from swarm.checks import Floats

PATIENCE = 0.5  # seconds of plain Python in a process
_MOST_WORK, _MOST_PLAIN_WORK = 10**7, 1000  # cost × steps in one call; Ctrl-C cannot interrupt a compiled one


def most_steps(cost: int) -> int:
    """The `cost` of a step is about its number of terms."""
    return 2 + _MOST_WORK // cost


class Advance:
    """`stepper.advance`, whose first four arguments are `fixed`."""

    def __init__(self) -> None:
        self.compiled: Callable[..., int] | None = None  # the types never change, and a look-up is slow
        self._spent = 0.0

    def prefer_compiled(self) -> None:
        """For a caller that times its calls, or that would rather wait at the start than later."""
        self._spent = math.inf

    def __call__(
        self, fixed: tuple[Any, ...], point: Floats, times: Floats, bars: Floats, points: Floats, cost: int
    ) -> int:
        arguments = *fixed, point, times, bars, points, most_steps(cost)
        if self.compiled is None:
            is_small = self._spent < PATIENCE and 4 * cost <= _MOST_PLAIN_WORK
            if is_small and (self._spent or not stepper.advance.is_compiled_for(*arguments)):
                began, start = time.thread_time(), point.copy()
                # Python raises where compiled code goes on with an infinity.
                with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
                    filled = stepper.advance.interpreted(*arguments[:-1], _MOST_PLAIN_WORK // cost)
                    self._spent += time.thread_time() - began
                    return filled
                point[:] = start
            self.compiled = stepper.advance.for_arguments(*arguments)
        return self.compiled(*arguments)


advance = Advance()
