"""The exact simulation of individual bees, by thinning.

Reactions are proposed at rates that stay level between events and are never below the true ones. Each is
accepted with the true rate, at that very moment, over the proposed one. So no rate is ever held still.
"""

import math
from collections.abc import Iterator

from swarm.engines.agents import alarms, bees, draws, pools
from swarm.engines.agents.bees import Swarm
from swarm.engines.agents.behaviour import Behaviour
from swarm.engines.agents.contacts import Contacts, listener
from swarm.engines.job import UNDECIDED, Job, Outcomes
from swarm.jit import streams
from swarm.jit.compiling import Kernel, compiled, inlined
from swarm.results import history
from swarm.results.history import NOBODY, UNCOMMITTED

_STEPS_PER_CALL = 200_000  # some tens of milliseconds, and more in a swarm too large for the cache


def run(
    behaviour: Behaviour,
    contacts: Contacts,
    job: Job,
    first_run: int,
    outcomes: Outcomes,
    swarm: Swarm | None = None,
) -> Iterator[float]:
    """As an `Engine` does. Pass a new `swarm` to look at it afterwards."""
    swarm = swarm or bees.new_swarm(behaviour, contacts)
    progress, runs = swarm.progress[0], len(outcomes.winner)
    arguments = (swarm, behaviour, contacts, job, first_run, outcomes, _STEPS_PER_CALL)
    advance = _advance.for_arguments(*arguments)
    while progress["row"] < runs:
        advance(*arguments)
        yield float(progress["row"] + progress["under_way"] * progress["time"] / behaviour.edges[-1])


@Kernel
def _advance(
    swarm: Swarm,
    behaviour: Behaviour,
    contacts: Contacts,
    job: Job,
    first_run: int,
    outcomes: Outcomes,
    steps: int,
) -> None:
    progress, t_max = swarm.progress[0], behaviour.edges[-1]
    while steps > 0 and progress.row < len(outcomes.winner):
        if not progress.under_way:
            _begin(swarm, behaviour, job, first_run + progress.row)
            steps -= job.bees
        undecided = outcomes.winner[progress.row] == UNDECIDED
        quorum = job.quorum if undecided else job.bees + 1
        next_save = job.save_at[progress.saved] if progress.saved < len(job.save_at) else math.inf

        leader = _leader(swarm)
        reached = swarm.counts[leader] >= quorum
        while steps > 0 and not reached and progress.time < t_max and (undecided or next_save < math.inf):
            steps -= 1
            who, choice, why, sender = _propose(swarm, behaviour, contacts)
            if progress.time > next_save:
                next_save = _save(swarm, job, outcomes, progress.time)
            if who != NOBODY:
                if why <= history.RECRUITMENT:
                    bees.commit(swarm, behaviour, who, choice, why)
                    leader, reached = choice, swarm.counts[choice] >= quorum
                else:
                    bees.release(swarm, behaviour, who)
                bees.note(swarm, behaviour, who, choice, why, sender)
                progress.events += 1

        out_of_time = progress.time >= t_max
        if undecided and (reached or out_of_time):
            _conclude(swarm, behaviour, outcomes, leader if reached else UNDECIDED)
        if out_of_time:
            _save(swarm, job, outcomes, math.inf)
        if out_of_time or (next_save == math.inf and (reached or not undecided)):
            progress.row, progress.under_way = progress.row + 1, False


@inlined
def _propose(swarm: Swarm, behaviour: Behaviour, contacts: Contacts) -> tuple[int, int, int, int]:
    """Move time on to the next proposal or change of rates.

    Returns the bee that reacts then (or `NOBODY`), the option, the reaction, and who signalled.
    """
    progress, stream, n = swarm.progress[0], swarm.stream, len(swarm.counts)
    size, uncommitted = len(swarm.bees), swarm.uncommitted.sizes[0]
    found = behaviour.discovery[progress.segment]
    # With no rival left, signals to committed bees do nothing; a well-mixed swarm can leave them out.
    unopposed = contacts.well_mixed and progress.options_held < 2 and not behaviour.stops_itself
    discovering = uncommitted * found[n]
    spontaneous = discovering + pools.total(swarm.abandoning)
    total = spontaneous + pools.total(swarm.signalling) * (uncommitted / size if unopposed else 1.0)

    then = progress.time + draws.exponential(stream) / total
    alarm, owner = alarms.earliest(swarm.alarms)
    edge = behaviour.edges[progress.segment + 1]
    if then >= min(alarm, edge):  # waiting has no memory, so it starts afresh from there
        progress.time = min(alarm, edge)
        if alarm < edge:
            bees.enter_next_stretch(swarm, behaviour, owner)
        else:
            progress.segment += 1
        return NOBODY, 0, 0, NOBODY
    progress.time = then
    progress.proposals += 1

    target = draws.uniform(stream) * total
    if target < discovering:
        choice = draws.last_at_most(found, 0, n, draws.uniform(stream) * found[n])
        return bees.any_uncommitted(swarm), choice, history.DISCOVERY, NOBODY
    if target < spontaneous:
        who, ceiling = pools.draw(swarm.abandoning, draws.uniform(stream))
        bee = swarm.bees[who]
        accepted = draws.uniform(stream) * ceiling * bee.judgement < behaviour.options[bee.option].abandonment
        return who if accepted else NOBODY, int(bee.option), history.ABANDONMENT, NOBODY
    return _signal(swarm, behaviour, contacts, unopposed)


@inlined
def _signal(
    swarm: Swarm, behaviour: Behaviour, contacts: Contacts, unopposed: bool
) -> tuple[int, int, int, int]:
    stream = swarm.stream
    sender, ceiling = pools.draw(swarm.signalling, draws.uniform(stream))
    if unopposed:
        who = bees.any_uncommitted(swarm)
    elif contacts.well_mixed:
        who = int(draws.uniform(stream) * len(swarm.bees))
    else:
        who = listener(contacts, sender, draws.uniform(stream) * swarm.bees[sender].audience)

    speaker, hearer = swarm.bees[sender], swarm.bees[who]
    is_free = hearer.option == UNCOMMITTED
    reach = 1.0 if is_free else behaviour.reach[speaker.option, hearer.option]
    if not reach or hearer.zealot or who == sender:
        return NOBODY, 0, 0, NOBODY
    r = bees.read_clock(speaker, behaviour, swarm.progress[0].time)[0]
    recruiting, stopping = bees.signal_rates(speaker, behaviour, r)
    if is_free:
        rate, choice, why = recruiting, int(speaker.option), history.RECRUITMENT
    else:
        rate, choice, why = stopping * reach, int(hearer.option), history.STOP_SIGNAL
    accepted = draws.uniform(stream) * ceiling < rate * speaker.audience
    return who if accepted else NOBODY, choice, why, sender


@compiled
def _begin(swarm: Swarm, behaviour: Behaviour, job: Job, run: int) -> None:
    """Zealots, and bees that start committed, are chosen at random."""
    progress, stream = swarm.progress[0], swarm.stream
    stream[0], stream[1], stream[2], stream[3] = streams.start(job.key, run)
    progress.time = progress.effort = 0.0
    progress.segment = progress.saved = progress.events = progress.logged = progress.options_held = 0
    progress.under_way = True
    bees.reset(swarm, behaviour)
    for choice in range(len(swarm.counts)):
        zealots = job.zealots[choice]
        for placed in range(job.initial[choice]):
            who, why = bees.any_uncommitted(swarm), history.ZEALOT if placed < zealots else history.INITIAL
            bees.commit(swarm, behaviour, who, choice, why)
            bees.note(swarm, behaviour, who, choice, why, NOBODY)


@inlined
def _leader(swarm: Swarm) -> int:
    leader = 0
    for i in range(len(swarm.counts)):
        if swarm.counts[i] > swarm.counts[leader]:
            leader = i
    return leader


@compiled
def _save(swarm: Swarm, job: Job, outcomes: Outcomes, time: float) -> float:
    """Store the counts for every saving time before `time`, and return the next."""
    progress = swarm.progress[0]
    while progress.saved < len(job.save_at):
        if job.save_at[progress.saved] >= time:
            return job.save_at[progress.saved]
        for i in range(len(swarm.counts)):
            outcomes.counts[progress.row, progress.saved, i] = swarm.counts[i]
        progress.saved += 1
    return math.inf


@compiled
def _conclude(swarm: Swarm, behaviour: Behaviour, outcomes: Outcomes, winner: int) -> None:
    progress = swarm.progress[0]
    row, effort = progress.row, progress.effort
    for who in range(len(swarm.bees)):
        if swarm.bees[who].option != UNCOMMITTED:
            effort += bees.effort(swarm.bees[who], behaviour, progress.time)
    for i in range(len(swarm.counts)):
        outcomes.final[row, i] = swarm.counts[i]
    outcomes.signals[row], outcomes.events[row] = effort / len(swarm.bees), progress.events
    if winner != UNDECIDED:
        outcomes.winner[row], outcomes.time[row] = winner, progress.time
