"""The state of a swarm: all that is kept between calls of the compiled loop."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.engines.agents import alarms, draws, pools
from swarm.engines.agents.behaviour import Behaviour
from swarm.engines.agents.contacts import Contacts
from swarm.results.history import NOBODY

BEE = np.dtype(
    [
        ("option", "i2"),
        ("zealot", "?"),
        ("signalling", "?"),  # committed, and back from its visit
        ("member", "u4"),  # its place in its row of `members`; then those in the pools and the alarms
        *((place, "i4") for place in ("sending", "leaving", "alarm")),
        ("error", "f8"),  # in its judgement
        ("r", "f8"),  # that it had learned when it last `reacted`
        ("reacted", "f8"),
        ("since", "f8"),  # its effort has been counted up to this time,
        ("area", "f8"),  # when the integral of its r was this
        ("strength", "f8"),  # r × judgement, if it is tallied
        ("silent_until", "f8"),
        ("origin", "f8"),  # its clock reads speed × (t − origin)
        ("speed", "f8"),
    ],
    align=True,
)
# Of an option's signallers: the sum of their strengths, their number, and how many have any strength.
TALLY = np.dtype([("strength", "f8"), ("signallers", "i8"), ("audible", "i8"), ("opposition", "f8")])
ENTRY = np.dtype(
    [(name, "f8") for name in ("time", "error", "r")]
    + [(name, "i4") for name in ("bee", "reaction", "option", "sender")]
)
_COUNTERS = ("row", "under_way", "segment", "saved", "events", "logged", "options_held", "signallers")
PROGRESS = np.dtype(
    [
        ("time", "f8"),
        ("effort", "f8"),  # up to each bee's `since`
        ("due", "f8"),  # when the run is decided, unless a count crosses the quorum first
        ("strongest", "f8"),  # of any tallied bee so far
        ("runaway", "i8"),  # whether a learned r has passed its limit
        ("proposals", "i8"),
        *((name, "i8") for name in _COUNTERS),
    ]
)

Proposal: TypeAlias = tuple[int, int, int, int]
"""The bee that reacts (or `NOBODY`), the option that it joins, the reaction, and who signalled."""
NOTHING = (NOBODY, 0, 0, NOBODY)


class Swarm(NamedTuple):
    bees: NDArray[Any]
    clocks: Floats  # each bee's delay and pace
    counts: Ints
    members: NDArray[np.uint32]  # a row of the uncommitted, then one for each option or one for them all
    sizes: Ints  # of those rows
    tallies: NDArray[Any]
    channels: Floats  # room for `tallies.total`
    spans: Ints  # room for `arena.look_around`
    sending: pools.Pool
    leaving: pools.Pool  # only those that are not calm
    alarms: alarms.Alarms
    stream: NDArray[np.uint64]
    stock: NDArray[Any]  # one record, of numbers drawn from it in advance
    aside: NDArray[np.uint64]  # a stream for what only a history asks, so that it is the same run
    progress: NDArray[Any]  # one record
    log: NDArray[Any]  # filled as far as it goes


def new_swarm(behaviour: Behaviour, contacts: Contacts, entries: int = 0) -> Swarm:
    size, n = len(contacts.audiences), len(behaviour.options)
    # With a spare bee a column never counts as contiguous, so a swarm of one needs no compilation of its own.
    bees, rows = np.zeros(size + 1, BEE), n + 1 if behaviour.tallied else 2
    return Swarm(
        bees=bees[:size],
        clocks=np.tile([0.0, 1.0], (size, 1)),
        counts=np.zeros(n, np.int64),
        members=np.empty((rows, size), np.uint32),
        sizes=np.zeros(rows, np.int64),
        tallies=np.zeros(n, TALLY),
        channels=np.zeros(2 * n + 1),
        spans=np.zeros((2, 2 * int(size**0.5) + 4), np.int64),
        sending=pools.new_pool(bees["sending"], behaviour.loudest * float(contacts.audiences.max())),
        leaving=pools.new_pool(bees["leaving"], behaviour.ficklest),
        alarms=alarms.new_alarms(bees["alarm"]),
        stream=np.zeros(4, np.uint64),
        stock=np.zeros(1, draws.STOCK),
        aside=np.zeros(4, np.uint64),
        progress=np.zeros(1, PROGRESS),
        log=np.zeros(entries, ENTRY),
    )
