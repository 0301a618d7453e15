"""Bees that walk in the unit square, and where to look for those near one of them.

A bee is moved only when its place is asked for. It turns by a random stream of its own, so its path is the
same whoever asks and when. Paths run on an endless plane, and are folded or wrapped into the square.

Now and then the bees are sorted into the cells of a grid. Whoever is within the radius of a point was, when
sorted, within the radius plus the way that a bee has walked since. So the search widens as the grid ages,
and the bees are sorted again once that has cost as much as sorting does.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.engines.agents import draws
from swarm.jit.compiling import Kernel, compiled, inlined
from swarm.networks import Moving

# A straight piece of a path: where and when it begins, the velocity, and when it ends.
LEG = np.dtype([(name, "f8") for name in ("x", "y", "begins", "dx", "dy", "ends")])
# `work` is in steps of the loop, which returns to Python after so many.
GRID = np.dtype([("sorted_at", "f8"), ("wasted", "f8"), ("work", "i8")])


class Arena(NamedTuple):
    radius: float
    speed: float
    turning: float
    walls: bool
    side: int  # of the grid, in cells
    key: NDArray[np.uint64]  # all that a run's paths depend on
    legs: NDArray[Any]  # by bee; empty if the bees do not move
    streams: NDArray[np.uint64]
    cells: NDArray[np.int32]  # by bee
    order: NDArray[np.int32]  # the bees, cell by cell and row by row
    starts: Ints  # where each cell begins in that
    grid: NDArray[Any]  # one record


def new_arena(moving: Moving | None, bees: int) -> Arena:
    bees, moving = (0, Moving(0.0, 0.0, 0.0, True)) if moving is None else (bees, moving)
    side = max(int(1 / max(moving.radius, 1 / math.sqrt(bees + 1))), 1)
    return Arena(
        radius=moving.radius,
        speed=moving.speed,
        turning=moving.turning if moving.speed else 0.0,
        walls=moving.walls,
        side=side,
        key=np.zeros(4, np.uint64),
        legs=np.zeros(bees, LEG),
        streams=np.zeros((bees, 4), np.uint64),
        cells=np.zeros(bees, np.int32),
        order=np.zeros(bees, np.int32),
        starts=np.zeros(side * side + 1, np.int64),
        grid=np.zeros(1, GRID),
    )


@compiled
def scatter(arena: Arena) -> None:
    """Put the bees where they are at time 0."""
    for who in range(len(arena.legs)):
        leg, stream = arena.legs[who], arena.streams[who]
        draws.start(stream, arena.key, who)
        leg.x, leg.y = draws.uniform(stream), draws.uniform(stream)
        leg.begins = leg.ends = leg.dx = leg.dy = 0.0
    arena.grid[0].wasted = math.inf  # so the first search sorts them


@inlined
def place(arena: Arena, who: int, time: float) -> tuple[float, float]:
    """The time must not go back."""
    leg = arena.legs[who]
    if leg.ends <= time:
        arena.grid[0].work += _turn(leg, arena.streams[who], arena.speed, arena.turning, time)
    x, y = leg.x + leg.dx * (time - leg.begins), leg.y + leg.dy * (time - leg.begins)
    if arena.walls:
        return abs(x - 2 * np.rint(x / 2)), abs(y - 2 * np.rint(y / 2))
    return x - np.floor(x), y - np.floor(y)


@inlined
def is_near(arena: Arena, who: int, time: float, x: float, y: float) -> bool:
    own_x, own_y = place(arena, who, time)
    across, up = own_x - x, own_y - y
    if not arena.walls:
        across, up = across - np.rint(across), up - np.rint(up)
    return across * across + up * up <= arena.radius * arena.radius


@inlined
def look_around(arena: Arena, time: float, x: float, y: float, firsts: Ints, before: Ints) -> int:
    """The number of spans of `order` that hold all the bees near this point, and some others.

    Span i begins at `firsts[i]`, and `before[i]` bees are in the spans before it.
    """
    grid, side = arena.grid[0], arena.side
    if grid.wasted > 2 * len(arena.legs):
        _sort(arena, time)
    reach = min(arena.radius + arena.speed * (time - grid.sorted_at), 1.0)
    (left, right), (bottom, top) = _cells(arena, x, reach), _cells(arena, y, reach)
    spans = 0
    for row in range(bottom, top):
        corner = (row - side * (row >= side)) * side
        for first, stop in ((left, min(right, side)), (0, right - side)):
            if first < stop:
                firsts[spans] = arena.starts[corner + first]
                before[spans + 1] = before[spans] + arena.starts[corner + stop] - firsts[spans]
                spans += 1
    return spans


@inlined
def charge(arena: Arena, time: float, tries: int) -> None:
    """Count the work of a search, and the part of it that a fresh grid would have saved."""
    grid = arena.grid[0]
    grid.work += tries // 4
    walked = arena.speed * (time - grid.sorted_at)
    grid.wasted += tries * walked / (walked + 1 / arena.side)


@inlined
def _cells(arena: Arena, middle: float, reach: float) -> tuple[int, int]:
    """The first cell within reach along one axis, and the one past the last, which may have wrapped round."""
    side = arena.side
    first, stop = math.floor((middle - reach) * side), math.floor((middle + reach) * side) + 1
    if arena.walls:
        return min(max(first, 0), side - 1), min(stop, side)
    if stop - first >= side:
        return 0, side
    return (first + side, stop + side) if first < 0 else (first, stop)


@compiled
def _turn(leg: Any, stream: Any, speed: float, turning: float, time: float) -> int:
    """Walk on to the leg that has this time, and return how many turns that took."""
    turns = 0
    while leg.ends <= time:
        leg.x += leg.dx * (leg.ends - leg.begins)
        leg.y += leg.dy * (leg.ends - leg.begins)
        cosine, sine = draws.direction(stream)
        leg.dx, leg.dy, leg.begins = speed * cosine, speed * sine, leg.ends
        leg.ends += draws.exponential(stream) / turning
        turns += 1
    return turns


@compiled
def _sort(arena: Arena, time: float) -> None:
    starts, side = arena.starts, arena.side
    for cell in range(len(starts)):
        starts[cell] = 0
    for who in range(len(arena.legs)):
        x, y = place(arena, who, time)
        arena.cells[who] = min(int(y * side), side - 1) * side + min(int(x * side), side - 1)
        starts[arena.cells[who]] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for who in range(len(arena.legs)):
        starts[arena.cells[who]] -= 1
        arena.order[starts[arena.cells[who]]] = who
    arena.grid[0].sorted_at, arena.grid[0].wasted = time, 0.0


@dataclass(frozen=True, eq=False)
class Paths:
    """The paths of one run. Called with bees and rising times, it gives a place for each pair."""

    moving: Moving
    bees: int
    key: NDArray[np.uint64]

    def __call__(self, who: Ints, times: Floats) -> Floats:
        arena, places = new_arena(self.moving, self.bees), np.empty((len(who), 2))
        arena.key[:] = self.key
        _trace(arena, np.array(who, np.int64), np.array(times, float), places)
        return places


@Kernel
def _trace(arena: Arena, who: Ints, times: Floats, places: Floats) -> None:
    scatter(arena)
    for i in range(len(who)):
        places[i, 0], places[i, 1] = place(arena, who[i], times[i])
