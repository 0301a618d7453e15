"""The one form of a schedule: straight pieces, with jumps allowed between them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from swarm.checks import Floats, InputError

PROBES = 4096
MAX_PIECES = 100_000


@dataclass(frozen=True, eq=False)
class Polyline:
    """Linear between the points and level outside them. A time given twice is a jump."""

    times: Floats
    values: Floats

    @classmethod
    def through(cls, times: ArrayLike, values: ArrayLike) -> "Polyline":
        return cls(np.asarray(times, dtype=float), np.asarray(values, dtype=float))

    def value_and_slope(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """What holds from each time `t` onwards: at a jump, the new value."""
        after = np.searchsorted(self.times, t, side="right")
        left, right = np.maximum(after - 1, 0), np.minimum(after, len(self.times) - 1)
        span = self.times[right] - self.times[left]
        slope = (self.values[right] - self.values[left]) / np.where(span > 0, span, np.inf)
        value = self.values[left] + slope * np.subtract(t, self.times[left])
        return np.maximum(value, 0.0), slope  # round-off can undershoot at the foot of a falling piece

    def corners(self) -> Floats:
        """The times that matter: all but those inside a level stretch."""
        moves = np.diff(self.values) != 0
        return self.times[np.append(moves, False) | np.append(False, moves)]


def tabulate(function: Callable[[float], float], horizon: float, tolerance: float) -> Polyline:
    """Halve pieces until each follows `function` to `tolerance` × max(1, value) wherever it is probed.

    A piece is probed at three points of its own and at those of an even grid that fall in it. One that
    still fails at 2^-44 of the horizon holds a jump.
    """
    grid = np.linspace(0, horizon, PROBES + 1)
    on_grid = np.array([function(t) for t in grid.tolist()])
    # Uneven, so that a periodic function cannot agree with a straight line at all of them.
    inner = np.array([0.21, 0.5, 0.83])

    def follows(start: float, first: float, end: float, last: float) -> bool:
        own = start + inner * (end - start)
        inside = slice(*np.searchsorted(grid, [start, end]))
        t = np.concatenate([own, grid[inside]])
        true = np.concatenate([[function(each) for each in own.tolist()], on_grid[inside]])
        line = first + (last - first) * (t - start) / (end - start)
        # Half the tolerance is kept for what lies between the probes.
        return bool(np.all(np.abs(line - true) <= tolerance / 2 * np.maximum(1, true)))

    points, ahead = [(0.0, on_grid[0])], [(horizon, on_grid[-1])]
    while ahead:
        (start, first), (end, last) = points[-1], ahead[-1]
        if follows(start, first, end, last):
            points.append(ahead.pop())
        elif end - start <= horizon * 2.0**-44:
            points += [(end, first), ahead.pop()]
        else:
            middle = (start + end) / 2
            ahead.append((middle, function(middle)))
        if len(points) > MAX_PIECES:
            raise InputError(
                f"r needs more than {MAX_PIECES:,} straight pieces to be followed to a tolerance of "
                f"{tolerance:g}; if the function is not random, pass Tabulated(function, tolerance=...) "
                "with a larger tolerance"
            )
    return Polyline.through(*zip(*points, strict=True))
