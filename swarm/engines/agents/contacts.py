"""A fixed network, from the sender's side or from the listener's.

A bee with d neighbours hears each of them 1/d of the time. So a sender reaches each of its listeners at its
own rate over that listener's d, and the sum of those fractions is the size of its audience. Where d keeps
changing, because bees move or hear signallers only, there is no such sum, and the listener chooses.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats, Ints
from swarm.engines.agents.draws import last_at_most
from swarm.engines.job import Job
from swarm.jit.compiling import inlined
from swarm.networks import Family, Moving, Network


class Contacts(NamedTuple):
    audiences: Floats  # all 1, unless the links are the sender's
    starts: Ints  # (bees + 1,), where each bee's links begin; empty with no fixed network
    others: NDArray[np.int32]  # a sender's listeners, or a listener's neighbours
    attention: Floats  # the sum of 1/d over all earlier links of senders


def contacts_of(network: Network | None, bees: int, by_listener: bool) -> Contacts:
    if network is None:
        return Contacts(np.ones(bees), np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))
    links = network.links
    owners, others = links[np.argsort(links[:, 1], kind="stable"), ::-1].T if by_listener else links.T
    starts = np.searchsorted(owners, np.arange(bees + 1)).astype(np.int64)
    if by_listener:
        return Contacts(np.ones(bees), starts, others.astype(np.int32), np.empty(0))
    attention = np.cumsum(np.append(0, 1 / np.bincount(others, minlength=bees)[others]))
    return Contacts(np.diff(attention[starts]), starts, others.astype(np.int32), attention)


@inlined
def listener(contacts: Contacts, sender: int, share: float) -> int:
    """The bee that lies this far into the sender's audience."""
    first, stop = contacts.starts[sender], contacts.starts[sender + 1]
    target = contacts.attention[first] + share
    return int(np.int64(contacts.others[last_at_most(contacts.attention, first, stop, target)]))


def network_of(setting: Network | Family | Moving | None, job: Job, run: int) -> Network | None:
    """The fixed network that run number `run` takes place on, if any."""
    if isinstance(setting, Moving):
        return None
    return setting.draw(job.bees, job.key.tolist(), run) if isinstance(setting, Family) else setting


class Surroundings:
    """The contacts of each run of a job. It warns, once, of a network that cannot carry a quorum."""

    def __init__(self, setting: Network | Family | Moving | None, job: Job, by_listener: bool) -> None:
        self.shared = not (isinstance(setting, Family) and setting.per_run)
        self._setting, self._job, self._by_listener = setting, job, by_listener
        self._kept: Contacts | None = None
        self._watching = job.quorum <= job.bees

    def contacts(self, run: int) -> Contacts:
        if self._kept is not None:
            return self._kept
        network, quorum = network_of(self._setting, self._job, run), self._job.quorum
        if network is not None and self._watching and (largest := network.largest_part()) < quorum:
            self._watching = False
            where = "" if self.shared else f" in run {run}, and perhaps in others"
            warnings.warn(
                f"network = {self._setting} is split{where}: its largest part has {largest:,} of the "
                f"{quorum:,} bees that make a quorum, so signalling alone cannot bring a decision",
                stacklevel=2,
            )
        contacts = contacts_of(network, self._job.bees, self._by_listener)
        if self.shared:
            self._kept = contacts
        return contacts
