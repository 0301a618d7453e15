"""The stationary law of a chain in which every state leads to every other.

States are taken out one by one, as Grassmann, Taksar and Heyman do it: with no subtraction, so that each
probability keeps its digits however rarely the chain passes from one attractor to another. Nested dissection
gives the order. Each block of states is eliminated in a small dense matrix, its front, which also holds the
later states that it touches.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from swarm.checks import Floats, Ints
from swarm.exact.long_run import wide

_BLOCK = 64  # states that are not worth cutting further
_ROWS_PER_CALL = 100  # between calls, Ctrl-C can act


def weights(rates: sparse.csr_array, counts: Ints) -> Floats:
    """In proportion to the law, as wide numbers. `rates` is [from, to].

    `counts` has a row for each state but the last, which may be linked to any other.
    """
    blocks = list(_dissected(counts, np.arange(len(counts))))
    order = np.concatenate([*blocks, [len(counts)]])
    ends = np.cumsum([0, *map(len, blocks)])
    moves = rates[order][:, order].tocoo()
    # A move is first needed by the block of its earlier state.
    earlier = np.minimum(moves.row, moves.col)
    by_block = np.argsort(earlier, kind="stable")
    first_move = np.searchsorted(earlier[by_block], ends)
    pairs, values = np.array(moves.coords)[:, by_block], wide.widened(moves.data[by_block]).T

    passed_on: dict[int, list[tuple[Ints, Floats]]] = defaultdict(list)
    eliminated = []
    for block, count in enumerate(map(len, blocks)):
        own, inherited = slice(*first_move[block : block + 2]), passed_on.pop(block, [])
        touched = [np.arange(*ends[block : block + 2]), pairs[:, own].ravel()]
        states = np.unique(np.concatenate([*touched, *(later for later, _ in inherited)]))
        front = np.tile(wide.widened(np.zeros(len(states))), (len(states), 1, 1))
        source, target = np.searchsorted(states, pairs[:, own])
        front[source, :, target] = values[own]
        for later, corner in inherited:
            wide.add_into(front, np.searchsorted(states, later), corner)
        for first in range(0, len(front), _ROWS_PER_CALL):
            wide.eliminate(front, count, first, first + _ROWS_PER_CALL)
        eliminated.append((front[:, :, :count].copy(), states))
        heir = int(np.searchsorted(ends, states[count], side="right")) - 1
        passed_on[heir].append((states[count:], front[count:, :, count:].copy()))

    found = wide.widened(np.ones(len(order)))
    for columns, states in reversed(eliminated):
        wide.restore(columns, states, found)
    return found[:, np.argsort(order)]


def _dissected(counts: Ints, states: Ints) -> Iterator[Ints]:
    """Blocks in order. No move changes a count by more than 1, so the states at one value part the rest."""
    if len(states) > _BLOCK:
        here = counts[states]
        sides = np.sign(here - np.partition(here, len(here) // 2, axis=0)[len(here) // 2])
        side = sides[:, np.count_nonzero(sides, axis=0).argmax()]  # the thinnest wall
        yield from _dissected(counts, states[side < 0])
        yield from _dissected(counts, states[side > 0])
        states = states[side == 0]
    if len(states):
        yield states
