"""Which series to try in the next window of time, and for how long. Only the speed depends on it.

Windows are measured in ticks of the clock. Uniformisation takes a step for each, and about 10 √ticks more.
"""

import math

from swarm.exact.chebyshev import was_strained
from swarm.exact.series import Solved

_LONGEST = 20_000
_SHORTEST_CHEBYSHEV, _LONGEST_CHEBYSHEV = 500, 200_000
_QUICK, _SLOW, _BACK = 2.5, 1.25, 0.6  # from one window's length to the next
_MOST_DECAY = 4.5  # Chebyshev's terms do not shrink as the swarm decides, so a fall by exp(this) costs digits


class Pace:
    """Uniformisation goes first, while the probability spreads. Chebyshev windows then grow quickly until one
    loses digits, and slowly after that. If even the shortest is too long, uniformisation has another turn."""

    def __init__(self, can_expand: bool) -> None:
        self.ticks: float = _SHORTEST_CHEBYSHEV if can_expand else _LONGEST
        self._can_expand, self._is_expanding = can_expand, False
        self._gain, self._turn = _QUICK, 4 * _SHORTEST_CHEBYSHEV

    def expands(self, ticks: float) -> bool:
        return self._is_expanding and ticks > _SHORTEST_CHEBYSHEV / 2

    def after(self, solved: Solved | None, ticks: float, survival: float) -> None:
        """`solved` is None if the window failed. `survival` is the share of the undecided that still is."""
        if not self._can_expand:
            return
        if not self._is_expanding:
            wish, self._gain = float(_SHORTEST_CHEBYSHEV), _QUICK
        elif solved is None:
            wish, self._gain = _BACK * ticks, _SLOW
        else:
            self._gain = _SLOW if was_strained(solved) else self._gain
            wish = self._gain * ticks
        if survival < 1:
            wish = min(wish, ticks * _MOST_DECAY / -math.log(max(survival, 1e-300)))
        self._is_expanding = wish >= _SHORTEST_CHEBYSHEV
        if self._is_expanding:
            self.ticks = min(wish, _LONGEST_CHEBYSHEV)
        else:
            self.ticks, self._turn = self._turn, min(2 * self._turn, _LONGEST)
