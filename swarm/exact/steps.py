"""The compiled loop: the terms of a series, one step of the chain after another."""

from typing import NamedTuple

import numpy as np

from swarm.checks import Floats, Ints
from swarm.exact.moves import Layout
from swarm.exact.states import WIDTH
from swarm.exact.transitions import Transitions
from swarm.jit.compiling import Kernel, inlined
from swarm.jit.simd import filled, fma, lanes_at, rows, where

_LANES = (0,) * WIDTH
_ONE = np.uint64(1)
_UNDERFLOW = 1e-250  # taken as zero: processors are slow on numbers near the smallest double


class Recurrence(NamedTuple):
    """How a term follows from the last two: see `uniformisation.py` and `chebyshev.py`."""

    rates: Transitions
    slopes: Transitions
    clock: float
    is_sloped: bool
    is_chebyshev: bool


class Vectors(NamedTuple):
    terms: Floats  # (3, blocks, WIDTH), used in turn; the third only under a slope
    total: Floats  # (blocks, WIDTH)
    passed: Floats  # through each exit
    axis: Floats  # one block: 0, 1, 2…


@Kernel
def take_steps(
    layout: Layout,
    series: Recurrence,
    vectors: Vectors,
    parts: Ints,
    first: int,
    weights: Floats,
    lasting: Floats,
    absorbed: Floats,
) -> None:
    """Take a step for each of the `weights`, from step `first` on, in the rows between each two `parts`.

    A term is added to the total with its weight, and what leaves it to `passed` with its `lasting`. What
    leaves is also added to `absorbed[step, part]`, as a block for each group and one for the signals.
    """
    clock, turn = series.clock, 3 if series.is_sloped else 2
    for step in range(len(weights)):
        k = first + step
        before, now, after = (
            vectors.terms[(k + turn - 1) % turn],
            vectors.terms[k % turn],
            vectors.terms[(k + 1) % turn],
        )
        for part in range(len(parts) - 1):
            these, tally = range(parts[part], parts[part + 1]), absorbed[step, part]
            keep, back = (2.0, -1.0) if series.is_chebyshev and k > 0 else (1.0, 0.0)
            signals = _flow(
                layout, series.rates, vectors, these, now, after, keep, back, keep / clock, weights[step]
            )
            _leave(layout, series.rates, vectors, these, now, 1 / clock, lasting[step], signals, tally)
            if series.is_sloped and k > 0:
                dt = k / clock**2
                signals = _flow(layout, series.slopes, vectors, these, before, after, 0.0, 1.0, dt, 0.0)
                _leave(layout, series.slopes, vectors, these, before, dt, lasting[step], signals, tally)


@inlined
def _flow(
    layout: Layout,
    rates: Transitions,
    vectors: Vectors,
    these: range,
    term: Floats,
    into: Floats,
    keep: float,
    back: float,
    dt: float,
    weight: float,
) -> Floats:
    """into = keep · term + back · into + dt · Q term, and total += weight · term. Returns the signals."""
    old, new, total = rows(term, _LANES), rows(into, _LANES), rows(vectors.total, _LANES)
    axis = rows(vectors.axis, _LANES)[0]
    discovery, recruitment, self_inhibition = rates.discovery, rates.recruitment, rates.self_inhibition
    signals, bend = filled(axis, 0.0), self_inhibition - recruitment
    for row in range(np.uint64(these.start), np.uint64(these.stop)):  # unsigned indices are quicker
        free, loss, length = rates.free[row], rates.loss[row], layout.length[row]
        leaving, leaving_slope, others_signals = (
            rates.leaving[row],
            rates.leaving_slope[row],
            rates.signals[row],
        )
        links = range(np.uint64(layout.first_link[row]), np.uint64(layout.first_slant[row]))
        slants = range(links.stop, np.uint64(layout.first_link[row + _ONE]))
        start, a = layout.start[row], axis
        for block in range(start // WIDTH, layout.start[row + _ONE] // WIDTH):
            p, place = old[block], block * WIDTH
            change = fma(recruitment, a - 1.0, discovery) * (free + 1.0 - a) * lanes_at(old, place - 1)
            change = fma(fma(self_inhibition, a, loss) * (a + 1.0), lanes_at(old, place + 1), change)
            change = fma(fma(fma(-bend, a, -leaving_slope), a, -leaving), p, change)
            for link in links:  # what is read past the end of a shorter row is masked below
                rate = fma(rates.link_slope[link], a, rates.link_base[link])
                change = fma(rate, lanes_at(old, layout.link_source[link] + place - start), change)
            for link in slants:
                rate = fma(rates.link_slope[link], a + layout.link_shift[link], rates.link_base[link])
                change = fma(rate, lanes_at(old, layout.link_source[link] + place - start), change)
            value = fma(dt, change, fma(keep, p, back * new[block]))
            new[block] = where((a < length) & ((value > _UNDERFLOW) | (value < -_UNDERFLOW)), value, 0.0)
            if weight > 0:
                total[block] = fma(weight, p, total[block])
            signals = fma(fma(recruitment, a, others_signals), p, signals)
            a += float(WIDTH)
    return signals


@inlined
def _leave(
    layout: Layout,
    rates: Transitions,
    vectors: Vectors,
    these: range,
    term: Floats,
    dt: float,
    lasting: float,
    signals: Floats,
    tally: Floats,
) -> None:
    for way in range(np.uint64(layout.first_exit[these.start]), np.uint64(layout.first_exit[these.stop])):
        place = np.uint64(layout.exit_source[way])
        flow = dt * rates.exit_rate[way] * term.flat[place]
        vectors.passed[way] += lasting * flow
        tally[layout.exit_group[way], way % np.uint64(WIDTH)] += flow  # spread out, so that no sum waits
    blocks = rows(tally, _LANES)
    blocks[len(tally) - 1] = fma(dt, signals, blocks[len(tally) - 1])
