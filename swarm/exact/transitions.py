"""The rates of the four reactions, as a few numbers per row. No matrix over the states is ever stored."""

from typing import NamedTuple

import numpy as np

from swarm.checks import Floats
from swarm.exact.states import States
from swarm.rates import Rates


class Transitions(NamedTuple):
    """With a bees committed to the axis, and so U = free − a uncommitted:

    the axis gains a bee at    (discovery + recruitment · a) · U
    the axis loses one at      (loss + self_inhibition · (a − 1)) · a
    another option changes at  others_gain · U + others_loss + others_inhibited · a
    which is, link by link,    link_base + link_slope · a
    signals are sent at        others_signals + recruitment · a
    """

    discovery: float
    recruitment: float
    self_inhibition: float
    free: Floats
    loss: Floats
    others_gain: Floats
    others_loss: Floats
    others_inhibited: Floats
    others_signals: Floats
    link_base: Floats
    link_slope: Floats


def transitions(states: States, rates: Rates) -> Transitions:
    """They are linear in the rates, so the slopes of the rates give the slopes of the transitions."""
    order, counts, links = states.order, states.counts, states.links
    discovery, abandonment = rates.discovery[order], rates.abandonment[order]
    recruitment = rates.recruitment[order] / states.bees
    inhibition = rates.constants("inhibition")[order][:, order] / states.bees
    own = inhibition.diagonal()

    free = (states.bees - counts.sum(axis=1)).astype(float)
    gain = discovery + recruitment * counts
    loss_per_bee = abandonment + counts @ (inhibition - np.diag(own)) + own * np.maximum(counts - 1, 0)
    loss, inhibited = counts * loss_per_bee, counts * inhibition[0]
    at = links.row, links.option
    return Transitions(
        discovery=float(discovery[0]),
        recruitment=float(recruitment[0]),
        self_inhibition=float(own[0]),
        free=free,
        loss=loss_per_bee[:, 0].copy(),
        others_gain=gain[:, 1:].sum(axis=1),
        others_loss=loss.sum(axis=1),
        others_inhibited=inhibited.sum(axis=1),
        others_signals=counts @ recruitment,
        link_base=np.where(links.gains, gain[at] * free[links.row], loss[at]) * links.ways,
        link_slope=np.where(links.gains, -gain[at], inhibited[at]) * links.ways,
    )


def fastest(states: States, rates: Transitions) -> float:
    """The highest rate at which any state is left. Along a row that rate is a parabola."""
    gain = rates.discovery + rates.others_gain
    constant = gain * rates.free + rates.others_loss
    linear = (
        rates.recruitment * rates.free - gain + rates.loss - rates.self_inhibition + rates.others_inhibited
    )
    square = rates.self_inhibition - rates.recruitment
    end = states.layout.length - 1
    top = np.clip(linear, 0, -2 * square * end) / (-2 * square) if square < 0 else end
    return float(np.max(constant + np.maximum(0, (linear + square * top) * top)))
