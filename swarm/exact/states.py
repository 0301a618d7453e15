"""The undecided states of a swarm, laid out in rows.

Along a row only the count of one option, the axis, changes. A row is named by the counts of the others, which
are kept in falling order among equal options: that lumps the states which differ only by a swap.
"""

import math
from typing import NamedTuple

import numpy as np

from swarm.checks import Floats, Ints
from swarm.problem import Problem
from swarm.symmetry import equal_options

WIDTH = 8  # states that are updated together
_COUNTED_BEES = 10**6
_COUNTED_ROWS = 1e15  # doubles count exactly up to here


class Size(NamedTuple):
    states: float
    rows: float
    is_whole: bool  # false if the counting was given up, and there are more


class Links(NamedTuple):
    """Each way in which an option other than the axis gains or loses a bee, ordered by the row entered."""

    row: Ints  # that is left
    option: Ints
    gains: Ints  # 1 or 0
    ways: Ints  # the equal options that have this count, any of which leads to the same row


class Layout(NamedTuple):
    """Where things are in a vector of probabilities, which is cut into blocks of `WIDTH`.

    A row starts a block, and ends in at least one zero. Links that win enter a row that stands for the
    winning group; those rows are numbered after the real ones.
    """

    start: Ints  # in blocks; one more than there are rows
    length: Floats  # in states
    first_link: Ints  # the links into row i are those from first_link[i] up to first_link[i + 1]
    link_start: Ints  # of the row that the link leaves
    link_end: Ints


class States(NamedTuple):
    bees: int
    order: Ints  # the option of each column of `counts`; the axis is first
    counts: Ints  # (rows, options), with 0 for the axis
    links: Links
    layout: Layout
    initial: int  # the place of the first state in a vector


def lumps(problem: Problem) -> list[list[int]]:
    """Groups of options that can be swapped without changing anything, the smallest group first."""
    return sorted(equal_options(problem.rates, problem.initial), key=len)


def count_states(groups: list[list[int]], bees: int, quorum: int) -> Size:
    """The size of `lay_out`'s result, without building it."""
    sizes = [len(groups[0]) - 1, *map(len, groups[1:])]
    most = min(bees, sum(sizes) * (quorum - 1))
    is_whole = most <= _COUNTED_BEES
    # The rows by their number of committed bees: the coefficients of a Gaussian binomial for each group.
    rows = np.zeros(min(most, _COUNTED_BEES) + 1)
    rows[0] = 1
    for rank in (rank for size in sizes for rank in range(1, size + 1)):
        if rows.sum() > _COUNTED_ROWS:
            is_whole = False
            break
        shift = quorum - 1 + rank
        rows[shift:] = rows[shift:] - rows[:-shift]
        padded = np.append(rows, np.zeros(-len(rows) % rank))
        rows = padded.reshape(-1, rank).cumsum(axis=0).ravel()[: len(rows)]
    lengths = np.minimum(quorum, bees + 1 - np.arange(len(rows)))
    return Size(float(rows @ lengths), math.fsum(rows), is_whole)


def lay_out(groups: list[list[int]], bees: int, quorum: int, initial: Ints) -> States:
    order = np.concatenate(groups)
    group_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    lumped = np.append([False, False], np.diff(group_of[1:]) == 0)[: len(order)]  # with the column before
    counts = _rows(lumped, bees, quorum)
    free = bees - counts.sum(axis=1)

    length = np.minimum(quorum, free + 1)
    start = np.append(0, np.cumsum(length // WIDTH + 1))
    entered, links = _links(counts, free, lumped, group_of, quorum)
    first_link = np.searchsorted(entered, np.arange(len(counts) + len(groups) + 1))
    layout = Layout(start, length.astype(float), first_link, start[links.row], start[links.row + 1])
    first_row = (counts[:, 1:] == initial[order[1:]]).all(axis=1).argmax()
    return States(bees, order, counts, links, layout, int(WIDTH * start[first_row] + initial[order[0]]))


def _rows(lumped: np.ndarray, bees: int, quorum: int) -> Ints:
    """All rows in lexicographic order, grown as a tree with a level per option."""
    count = committed = np.zeros(1, np.int64)
    levels = []
    for follows in lumped[1:]:
        choices = np.minimum(count if follows else quorum - 1, bees - committed) + 1
        parent = np.repeat(np.arange(len(choices)), choices)
        count = np.arange(len(parent)) - (np.cumsum(choices) - choices)[parent]
        committed = committed[parent] + count
        levels.append((parent, count))
    counts = np.zeros((len(count), len(lumped)), np.int64)
    node = np.arange(len(count))
    for column in range(len(levels), 0, -1):
        parent, count = levels[column - 1]
        counts[:, column], node = count[node], parent[node]
    return counts


def _links(counts: Ints, free: Ints, lumped: np.ndarray, group_of: Ints, quorum: int) -> tuple[Ints, Links]:
    """The row that each link enters, and the links."""
    rows, n = counts.shape
    # Of a run of equal counts the first gains and the last loses, so that the falling order is kept.
    repeats = lumped & (counts == np.roll(counts, 1, axis=1))
    is_last = ~np.roll(repeats, -1, axis=1)
    columns = np.arange(n)
    first = np.maximum.accumulate(np.where(repeats, 0, columns), axis=1)
    last = np.minimum.accumulate(np.where(is_last, columns, n)[:, ::-1], axis=1)[:, ::-1]
    ways = last - first + 1

    found = [np.empty((4, 0), np.int64)]
    for j in range(1, n):
        can_gain = ~repeats[:, j] & (free > 0)
        wins = np.flatnonzero(can_gain & (counts[:, j] == quorum - 1))
        # Adding a bee keeps rows in order, so the k-th that can gain one becomes the k-th that can lose one.
        lower = np.flatnonzero(can_gain & (counts[:, j] < quorum - 1))
        upper = np.flatnonzero(is_last[:, j] & (counts[:, j] > 0))
        for link in ((upper, lower, j, 1), (lower, upper, j, 0), (rows + group_of[j], wins, j, 1)):
            found.append(np.array(np.broadcast_arrays(*link)))
    every = np.hstack(found)
    entered, row, option, gains = every[:, np.argsort(every[0], kind="stable")]
    return entered, Links(row, option, gains, ways[row, option])
