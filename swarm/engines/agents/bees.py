"""The state of a swarm, and what can happen to one bee in it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.engines.agents import alarms, draws, pools
from swarm.engines.agents.behaviour import Behaviour
from swarm.engines.agents.clocks import ratio_and_area
from swarm.engines.agents.contacts import Contacts
from swarm.jit.compiling import inlined
from swarm.results.history import UNCOMMITTED, ZEALOT

# 64 bytes, one line of the processor's cache: in a large swarm, fetching a bee is most of an event's cost.
BEE = np.dtype(
    [
        ("option", "i2"),
        ("zealot", "?"),
        ("stretch", "i4"),
        ("judgement", "f8"),  # its estimate over the truth
        ("origin", "f8"),  # its clock reads speed × (t − origin)
        ("speed", "f8"),
        ("area", "f8"),  # under its schedule, up to the reading at which it committed
        ("audience", "f8"),
        *((place, "i4") for place in ("uncommitted", "signalling", "abandoning", "alarm")),
    ],
    align=True,
)
ENTRY = np.dtype(
    [("time", "f8"), ("estimate", "f8"), *((name, "i4") for name in ("bee", "reaction", "option", "sender"))]
)
_COUNTERS = ("row", "under_way", "segment", "saved", "events", "logged", "options_held", "proposals")
PROGRESS = np.dtype([("time", "f8"), ("effort", "f8"), *((name, "i8") for name in _COUNTERS)])


class Swarm(NamedTuple):
    """All that is kept between calls of the compiled loop."""

    bees: NDArray[Any]
    clocks: Floats  # each bee's delay and pace
    counts: Ints
    uncommitted: pools.Pool
    signalling: pools.Pool
    abandoning: pools.Pool
    alarms: alarms.Alarms
    stream: NDArray[np.uint64]
    progress: NDArray[Any]  # one record; its `effort` is that of the commitments that have ended
    log: NDArray[Any]  # filled as far as it goes


def new_swarm(behaviour: Behaviour, contacts: Contacts, entries: int = 0) -> Swarm:
    size = len(contacts.audiences)
    # With a spare bee a column never counts as contiguous, so a swarm of one needs no compilation of its own.
    memory = np.zeros((size + 2) * BEE.itemsize, np.uint8)
    bees = np.frombuffer(memory.data, BEE, size + 1, offset=-memory.ctypes.data % BEE.itemsize)
    bees["audience"][:size] = contacts.audiences
    return Swarm(
        bees=bees[:size],
        clocks=np.tile([0.0, 1.0], (size, 1)),
        counts=np.zeros(len(behaviour.options), np.int64),
        uncommitted=pools.new_pool(bees["uncommitted"], 1.0, levels=1),
        signalling=pools.new_pool(bees["signalling"], behaviour.loudest * float(contacts.audiences.max())),
        abandoning=pools.new_pool(bees["abandoning"], behaviour.ficklest),
        alarms=alarms.new_alarms(bees["alarm"]),
        stream=np.zeros(4, np.uint64),
        progress=np.zeros(1, PROGRESS),
        log=np.zeros(entries, ENTRY),
    )


@inlined
def reset(swarm: Swarm, behaviour: Behaviour) -> None:
    """Leave every bee uncommitted, with a new clock."""
    pools.clear(swarm.uncommitted)
    pools.clear(swarm.signalling)
    pools.clear(swarm.abandoning)
    alarms.clear(swarm.alarms)
    for i in range(len(swarm.counts)):
        swarm.counts[i] = 0
    for who in range(len(swarm.bees)):
        bee = swarm.bees[who]
        bee.option, bee.zealot = UNCOMMITTED, False
        if behaviour.delay_spread or behaviour.pace_spread:
            swarm.clocks[who, 0] = behaviour.delay_spread * draws.uniform(swarm.stream)
            swarm.clocks[who, 1] = 1 + behaviour.pace_spread * (2 * draws.uniform(swarm.stream) - 1)
        pools.add(swarm.uncommitted, who, 1.0)


@inlined
def any_uncommitted(swarm: Swarm) -> int:
    return pools.draw(swarm.uncommitted, draws.uniform(swarm.stream))[0]


@inlined
def commit(swarm: Swarm, behaviour: Behaviour, who: int, choice: int, why: int) -> None:
    bee, option, progress = swarm.bees[who], behaviour.options[choice], swarm.progress[0]
    private = behaviour.delay_spread or behaviour.pace_spread
    delay, pace = (swarm.clocks[who, 0], swarm.clocks[who, 1]) if private else (0.0, 1.0)
    bee.option, bee.zealot, bee.judgement, bee.speed = choice, why == ZEALOT, 1.0, pace * option.speed
    if behaviour.noise and not bee.zealot:
        estimate = option.quality + behaviour.noise * draws.normal(swarm.stream)
        bee.judgement = min(max(estimate, behaviour.estimate_min), behaviour.estimate_max) / option.quality
        for _ in range(option.power):
            bee.speed *= bee.judgement
    bee.origin = delay + (progress.time if behaviour.from_commitment else 0.0)

    table, reading = behaviour.timetable, bee.speed * (progress.time - bee.origin)
    bee.area = ratio_and_area(table, option.first_piece, option.stop_piece, reading)[1]
    bee.stretch = draws.last_at_most(table.stretch_starts, option.first_stretch, option.stop_stretch, reading)
    _start_signalling(swarm, behaviour, who)
    pools.discard(swarm.uncommitted, who)
    if not bee.zealot:
        pools.add(swarm.abandoning, who, option.abandonment / bee.judgement)
    progress.options_held += swarm.counts[choice] == 0
    swarm.counts[choice] += 1


@inlined
def release(swarm: Swarm, behaviour: Behaviour, who: int) -> None:
    bee, progress = swarm.bees[who], swarm.progress[0]
    progress.effort += effort(bee, behaviour, progress.time)
    swarm.counts[bee.option] -= 1
    progress.options_held -= swarm.counts[bee.option] == 0
    bee.option = UNCOMMITTED
    _stop_signalling(swarm, who)
    pools.discard(swarm.abandoning, who)
    pools.add(swarm.uncommitted, who, 1.0)


@inlined
def enter_next_stretch(swarm: Swarm, behaviour: Behaviour, who: int) -> None:
    _stop_signalling(swarm, who)
    swarm.bees[who].stretch += 1
    _start_signalling(swarm, behaviour, who)


@inlined
def read_clock(bee: Any, behaviour: Behaviour, time: float) -> tuple[float, float]:
    """A committed bee's own r, and the area under its schedule so far."""
    option, reading = behaviour.options[bee.option], bee.speed * (time - bee.origin)
    return ratio_and_area(behaviour.timetable, option.first_piece, option.stop_piece, reading)


@inlined
def signal_rates(bee: Any, behaviour: Behaviour, r: float) -> tuple[float, float]:
    """A committed bee's rates of recruitment and of its strongest stop signal."""
    option, strength = behaviour.options[bee.option], r * bee.judgement
    return option.recruitment * strength, option.inhibition * (strength if behaviour.stops_follow else 1.0)


@inlined
def effort(bee: Any, behaviour: Behaviour, time: float) -> float:
    """The integral of a bee's rate of recruitment since it committed."""
    area = max(read_clock(bee, behaviour, time)[1] - bee.area, 0.0)
    return behaviour.options[bee.option].recruitment * bee.judgement * area / bee.speed


@inlined
def note(swarm: Swarm, behaviour: Behaviour, who: int, choice: int, why: int, sender: int) -> None:
    """Log a reaction that has just happened, if there is room."""
    progress = swarm.progress[0]
    if progress.logged < len(swarm.log):
        entry = swarm.log[progress.logged]
        entry.time, entry.bee, entry.reaction = progress.time, who, why
        entry.option, entry.sender = choice, sender
        entry.estimate = swarm.bees[who].judgement * behaviour.options[choice].quality
        progress.logged += 1


@inlined
def _start_signalling(swarm: Swarm, behaviour: Behaviour, who: int) -> None:
    bee, table = swarm.bees[who], behaviour.timetable
    recruiting, stopping = signal_rates(bee, behaviour, table.ceilings[bee.stretch])
    pools.add(swarm.signalling, who, max(recruiting, stopping) * bee.audience)
    ends = bee.origin + table.stretch_ends[bee.stretch] / bee.speed
    if ends < behaviour.edges[-1]:
        alarms.add(swarm.alarms, who, max(ends, swarm.progress[0].time))


@inlined
def _stop_signalling(swarm: Swarm, who: int) -> None:
    pools.discard(swarm.signalling, who)
    alarms.cancel(swarm.alarms, who)
