"""Cutting the work into tasks of about equal length, whatever the sizes of the cells.

Nobody knows what a run costs before it is made. Sizes start from a guess, then follow measured times.
"""

import threading
from collections import deque
from collections.abc import Iterable

from experiments.sweeps.cells import Cell
from experiments.sweeps.work import Done, Piece
from swarm.problem import Method

LONGEST, SHORTEST = 1.0, 0.05  # seconds for a task; they shorten towards the end, so that no core idles
MOST_NUMBERS = 500_000  # in the result of a task
CELL_SECONDS = 0.003  # what a cell costs besides its runs
_FIRST_PIECE = 5.0  # seconds, by the guess, that a cell of unknown cost is given at most
_LANES = 16  # the engine makes this many runs in nearly the time of one


def effort(cell: Cell, runs: int) -> float:
    """The guessed seconds. Only their proportions matter once there are measurements."""
    return CELL_SECONDS + cell.effort * max(runs, 1)


def numbers_in(cell: Cell, runs: int) -> int:
    return (runs + 20) * (4 + cell.options)


class Backlog:
    """The pieces still to do. Tasks are taken in joblib's threads while results are noted in ours."""

    def __init__(self) -> None:
        self._waiting: deque[Piece] = deque()
        self._lock = threading.Lock()
        self._timed: dict[type[Method], tuple[float, float]] = {}  # recent seconds, and their effort
        self._cell_pace: dict[str, float] = {}  # for cells that are cut into pieces
        self._effort: dict[type[Method], float] = {}  # of what is waiting
        self.numbers_out = 0  # in tasks that were taken, and whose results have not been noted

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, pieces: Iterable[Piece]) -> None:
        with self._lock:
            for piece in pieces:
                self._waiting.append(piece)
                self._count(piece, 1)

    def seconds_left(self) -> float:
        """For one core."""
        return sum(waiting * self._pace(method) for method, waiting in list(self._effort.items()))

    def take(self, workers: int) -> list[Piece]:
        """The next task: many small cells, or a part of a large one."""
        with self._lock:
            budget = min(max(self.seconds_left() / (4 * workers), SHORTEST), LONGEST)
            task: list[Piece] = []
            seconds = numbers = 0.0
            while self._waiting and seconds < budget and numbers < MOST_NUMBERS:
                piece = self._waiting.popleft()
                self._count(piece, -1)
                cell, runs = piece.cell, piece.stop - piece.start
                pace = self._cell_pace.get(cell.id) or self._pace(cell.method)
                size = self._size(cell, runs, budget / pace, workers)
                if size < runs:
                    rest = Piece(cell, piece.start + size, piece.stop)
                    piece = Piece(cell, piece.start, piece.start + size)
                    self._waiting.appendleft(rest)
                    self._count(rest, 1)
                task.append(piece)
                seconds += pace * effort(cell, size)
                numbers += numbers_in(cell, size)
            self.numbers_out += int(numbers)
            return task

    def note(self, task: list[Piece], results: list[Done]) -> None:
        """Learn from the times, and take back what the worker did not get to."""
        with self._lock:
            self.numbers_out -= sum(numbers_in(piece.cell, piece.stop - piece.start) for piece in task)
            self._timed = {method: (s / 2, e / 2) for method, (s, e) in self._timed.items()}
            for piece, done in zip(task, results, strict=False):
                guess = effort(piece.cell, piece.stop - piece.start)
                seconds, guessed = self._timed.get(piece.cell.method, (0.0, 0.0))
                self._timed[piece.cell.method] = (seconds + done.seconds, guessed + guess)
                if not piece.whole:
                    self._cell_pace[piece.cell.id] = done.seconds / guess
        self.add(task[len(results) :])

    def _size(self, cell: Cell, runs: int, affordable: float, workers: int) -> int:
        if cell.id not in self._cell_pace:
            affordable = min(affordable, _FIRST_PIECE)
        size = max(int(affordable / cell.effort), min(_LANES, -(-runs // workers)), 1)
        size = runs if 2 * runs <= 3 * size else size  # a small remainder is not worth a piece
        return min(size, MOST_NUMBERS // (4 + cell.options))

    def _pace(self, method: type[Method]) -> float:
        """Real seconds per guessed second."""
        seconds, guessed = self._timed.get(method, (0.0, 0.0))
        return seconds / guessed if seconds > 0 and guessed > 0 else 1.0

    def _count(self, piece: Piece, sign: int) -> None:
        change = sign * effort(piece.cell, piece.stop - piece.start)
        self._effort[piece.cell.method] = self._effort.get(piece.cell.method, 0.0) + change
