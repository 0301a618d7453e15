"""The compiled loop: steps of the uniformised chain (see `uniformisation.py`)."""

import numpy as np

from swarm.checks import Floats
from swarm.compiling import Kernel, inlined
from swarm.exact.states import Layout
from swarm.exact.transitions import Transitions

_UNDERFLOW = 1e-250  # taken as zero: processors are slow on numbers near the smallest double


@Kernel
def take_steps(
    layout: Layout,
    rates: Transitions,
    slopes: Transitions,
    is_sloped: bool,
    clock: float,
    first: int,
    terms: Floats,
    weights: Floats,
    total: Floats,
    absorbed: Floats,
) -> None:
    """Take a step for each row of `absorbed`, from step number `first` on. Term k is in `terms[k % 3]`.

    Each term is added to `total` with its weight, and what it loses to the collectors is noted in `absorbed`.
    """
    rows = len(rates.free)
    collectors = layout.start[rows]
    for step in range(len(absorbed)):
        k = first + step
        before, now, after = terms[(k + 2) % 3], terms[k % 3], terms[(k + 1) % 3]
        weight = weights[step]
        if weight > 0:
            for i in range(len(total)):
                total[i] += weight * now[i]
        after[collectors:] = 0.0
        _flow(layout, rates, 1 / clock, now, after, False)
        if is_sloped and k > 0:
            _flow(layout, slopes, k / clock**2, before, after, True)
        for collector in range(absorbed.shape[1]):
            start = layout.start[rows + collector]
            absorbed[step, collector] = after[start : start + layout.length[rows + collector]].sum()


@inlined
def _flow(layout: Layout, rates: Transitions, dt: float, old: Floats, new: Floats, adds: bool) -> None:
    """new = old + dt · Q old, or else new += dt · Q old. Unsigned indices let the loops be vectorised."""
    rows, one = len(rates.free), np.uint64(1)
    discovery, recruitment = dt * rates.discovery, dt * rates.recruitment
    self_inhibition = dt * rates.self_inhibition
    signals = np.uint64(layout.start[-1])
    for row in range(len(layout.start)):
        start, length = np.uint64(layout.start[row]), np.uint64(layout.length[row])
        if row < rows:
            free, loss, sent = rates.free[row], dt * rates.loss[row], dt * rates.others_signals[row]
            others_gain, others_loss = dt * rates.others_gain[row], dt * rates.others_loss[row]
            inhibited = dt * rates.others_inhibited[row]
            for place in range(length):
                i, a = start + place, np.float64(np.int32(place))
                from_below = (discovery + recruitment * (a - 1)) * (free - a + 1)
                from_above = (loss + self_inhibition * a) * (a + 1)
                gained = (discovery + others_gain + recruitment * a) * (free - a)
                lost = (loss + inhibited + self_inhibition * (a - 1)) * a + others_loss
                change = from_below * old[i - one] + from_above * old[i + one] - (gained + lost) * old[i]
                value = (new[i] if adds else old[i]) + change
                new[i] = value if abs(value) > _UNDERFLOW else 0.0
                new[signals + place] += (sent + recruitment * a) * old[i]
            # A gain at the end of a row is a win for the axis, unless no bee is left to gain.
            a = np.float64(length - one)
            new[layout.start[rows]] += (discovery + recruitment * a) * (free - a) * old[start + length - one]
        for link in range(layout.first_link[row], layout.first_link[row + 1]):
            base, slope = dt * rates.link_base[link], dt * rates.link_slope[link]
            source = np.uint64(layout.link_start[link])
            for place in range(np.uint64(layout.link_length[link])):
                new[start + place] += (base + slope * np.float64(np.int32(place))) * old[source + place]
