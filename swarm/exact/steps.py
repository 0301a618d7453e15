"""The compiled loop: steps of the uniformised chain (see `uniformisation.py`)."""

from typing import Any, NamedTuple

import numpy as np

from swarm.checks import Floats
from swarm.exact.states import WIDTH, Layout
from swarm.exact.transitions import Transitions
from swarm.jit import simd
from swarm.jit.compiling import Kernel, inlined
from swarm.jit.simd import filled, fma, rows, where

_LANES = (0,) * WIDTH
_UNDERFLOW = 1e-250  # taken as zero: processors are slow on numbers near the smallest double


class Vectors(NamedTuple):
    """Probabilities in blocks. Term k of the series is `terms[k % 3]`."""

    terms: Floats
    below: Floats  # the same memory, seen from one state lower
    above: Floats  # and from one higher
    total: Floats
    places: Floats  # one block: 0, 1, 2…

    @classmethod
    def zeros(cls, blocks: int) -> "Vectors":
        memory, size = simd.zeros(4 * blocks + 2, WIDTH).ravel(), blocks * WIDTH
        for start in range(0, len(memory), 2**20):
            memory[start : start + 2**20] = 0  # first use is slow: in pieces, Ctrl-C need not wait for it
        terms, below, above = (
            memory[WIDTH + shift :][: 3 * size].reshape(3, -1, WIDTH) for shift in (0, -1, 1)
        )
        return cls(terms, below, above, memory[-size:].reshape(-1, WIDTH), np.arange(float(WIDTH))[None])


@Kernel
def take_steps(
    layout: Layout,
    rates: Transitions,
    slopes: Transitions,
    is_sloped: bool,
    clock: float,
    vectors: Vectors,
    first: int,
    weights: Floats,
    absorbed: Floats,
) -> None:
    """Take a step for each of the `weights`, with which the term is added to the total, from step `first` on.

    What a step absorbs is added to `absorbed[step]`, as a block for each group and one for the signals.
    """
    total = rows(vectors.total, _LANES)
    for step in range(len(weights)):
        k = first + step
        before, now, after = (k + 2) % 3, k % 3, (k + 1) % 3
        if weights[step] > 0:
            term = rows(vectors.terms[now], _LANES)
            for block in range(len(vectors.total)):
                total[block] = fma(weights[step], term[block], total[block])
        _flow(layout, rates, 1 / clock, vectors, now, now, after, absorbed[step])
        if is_sloped and k > 0:
            _flow(layout, slopes, k / clock**2, vectors, before, after, after, absorbed[step])


@inlined
def _flow(
    layout: Layout,
    rates: Transitions,
    dt: float,
    vectors: Vectors,
    of: int,
    onto: int,
    to: int,
    absorbed: Any,
) -> None:
    """terms[to] = terms[onto] + dt · Q terms[of]"""
    old, base, new = (
        rows(vectors.terms[of], _LANES),
        rows(vectors.terms[onto], _LANES),
        rows(vectors.terms[to], _LANES),
    )
    below, above = rows(vectors.below[of], _LANES), rows(vectors.above[of], _LANES)
    places = rows(vectors.places, _LANES)[0]
    discovery, recruitment, self_inhibition = rates.discovery, rates.recruitment, rates.self_inhibition
    won = signals = filled(places, 0.0)
    for row in range(len(layout.length)):
        free, loss, last = rates.free[row], rates.loss[row], layout.length[row] - 1
        others_gain, others_loss = rates.others_gain[row], rates.others_loss[row]
        inhibited, others_signals = rates.others_inhibited[row], rates.others_signals[row]
        links = range(np.uint64(layout.first_link[row]), np.uint64(layout.first_link[row + 1]))
        start, a = layout.start[row], places
        for block in range(start, layout.start[row + 1]):
            p, uncommitted = old[block], free - a
            gain, fall = fma(recruitment, a, discovery), fma(self_inhibition, a - 1.0, loss)
            change = fma(recruitment, a - 1.0, discovery) * (uncommitted + 1.0) * below[block]
            change = fma((fall + self_inhibition) * (a + 1.0), above[block], change)
            change -= fma(gain + others_gain, uncommitted, fma(fall + inhibited, a, others_loss)) * p
            for link in links:  # what is read past the end of a shorter row is masked below
                source = old[layout.link_start[link] + block - start]
                change = fma(fma(rates.link_slope[link], a, rates.link_base[link]), source, change)
            value = fma(dt, change, base[block])
            new[block] = where((a < last + 1) & ((value > _UNDERFLOW) | (value < -_UNDERFLOW)), value, 0.0)
            # A gain at the end of a row is a win for the axis; with no bee left to gain, its rate is 0.
            won += where(a >= last, gain * uncommitted * p, 0.0)
            signals = fma(fma(recruitment, a, others_signals), p, signals)
            a += float(WIDTH)

    tally, groups = rows(absorbed, _LANES), len(absorbed) - 1
    for group in range(groups):
        row = len(layout.length) + group
        for link in range(layout.first_link[row], layout.first_link[row + 1]):
            a = places
            for block in range(layout.link_start[link], layout.link_end[link]):
                won = fma(fma(rates.link_slope[link], a, rates.link_base[link]), old[block], won)
                a += float(WIDTH)
        tally[group] = fma(dt, won, tally[group])
        won = filled(places, 0.0)  # the axis belongs to the first group alone
    tally[groups] = fma(dt, signals, tally[groups])
