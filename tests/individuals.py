"""Two second opinions on the agent engine, which share nothing with it.

Both take the listener's side, as the model is stated: a bee hears one of `hears[bee]`, chosen evenly.
"""

import itertools
from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp


def master_equation(hears, kinds, discovery, r, zealots, initial, quorum, t_max):
    """The chance that each option wins, and the mean of min(time, t_max), over the states of all the bees.

    A committed bee is one of `kinds`: each has an `option`, the `chance` that a newcomer to that option is
    of this kind, `abandonment`, `recruitment`, and `inhibition` by the listener's option. `zealots` and
    `initial` list a kind for each such bee, and every way to place them is as likely.
    """
    bees, n = len(hears), len(discovery)
    starts = list(itertools.permutations(range(bees), len(zealots) + len(initial)))
    states, numbers, moves = [], {}, []

    def number(state):
        counts = np.bincount([kinds[kind].option for kind, _ in filter(None, state)], minlength=n)
        if counts.max() >= quorum:
            return counts.argmax()
        if state not in numbers:
            numbers[state] = n + len(states)
            states.append(state)
        return numbers[state]

    placed = [(kind, True) for kind in zealots] + [(kind, False) for kind in initial]
    first = [number(tuple(map(dict(zip(at, placed, strict=True)).get, range(bees)))) for at in starts]
    for state in states:  # which grows as they are found
        for bee, own in enumerate(state):
            heard = [kinds[state[other][0]] for other in hears[bee] if state[other] and other != bee]
            share = 1 / max(len(hears[bee]), 1)
            changes = []
            if own is None:
                for k, kind in enumerate(kinds):
                    dancing = share * sum(each.recruitment for each in heard if each.option == kind.option)
                    changes.append(((k, False), kind.chance * discovery[kind.option], kind.chance * dancing))
            elif not own[1]:
                kind = kinds[own[0]]
                stopping = share * sum(each.inhibition[kind.option] for each in heard)
                changes.append((None, kind.abandonment, stopping))
            for new, *rates in changes:
                if any(rates):
                    moves.append((numbers[state], number((*state[:bee], new, *state[bee + 1 :])), *rates))

    size = n + len(states)
    source, target, *rates = map(np.array, zip(*moves, strict=True))
    flows = [sparse.csr_array((each, (target, source)), shape=(size, size)) for each in rates]
    alone, signalled = (each - sparse.diags_array(each.sum(axis=0)) for each in flows)

    def change(t, y):
        return np.append(alone @ y[:-1] + r(t) * (signalled @ y[:-1]), y[n:-1].sum())

    start = np.bincount(first, minlength=size + 1) / len(first)
    end = solve_ivp(change, (0, t_max), start, t_eval=[t_max], rtol=1e-6, atol=1e-9).y[:, 0]
    return end[:n], end[-1]


def plain_runs(runs, hears, qualities, r, r_max, quorum, t_max, beta=None, **given):
    """Value-sensitive bees with k = 1, thinned against one bound for all. `r(reading, estimate)` is a bee's
    own ratio. All runs take a step at once."""
    rng, bees, qualities = np.random.default_rng(5), len(hears), np.array(qualities, float)
    low, high = given["estimate_min"], given["estimate_max"]
    bound = qualities.sum() + 1 / low + max(r_max * high, beta or 0)
    delay = rng.uniform(0, given.get("delay_spread", 0), (runs, bees))
    pace = 1 + given.get("pace_spread", 0) * rng.uniform(-1, 1, (runs, bees))
    option, estimate, since = np.full((runs, bees), -1), np.ones((runs, bees)), np.zeros((runs, bees))
    winner, time, signals = np.full(runs, -1), np.zeros(runs), np.zeros(runs)
    degrees, neighbours = (
        np.array([len(each) for each in hears]),
        np.array([np.resize(h, bees) for h in hears]),
    )

    def dancing(run, bee):
        reading = pace[run, bee] * (time[run] - since[run, bee] - delay[run, bee])
        return (option[run, bee] >= 0) * estimate[run, bee] * r(reading, estimate[run, bee])

    run = np.arange(runs)
    while len(run):
        time[run] += rng.exponential(1 / (bound * bees), len(run))
        run = run[time[run] < t_max]
        bee, target = rng.integers(bees, size=len(run)), rng.uniform(0, bound, len(run))
        signals[run] += dancing(run, bee) / (bound * bees)  # an unbiased estimate of the integral
        other = neighbours[bee, rng.integers(degrees[bee])]
        own, theirs, signal = option[run, bee], option[run, other], dancing(run, other)

        found = np.searchsorted(qualities.cumsum(), target)
        joins = np.where(
            found < len(qualities), found, np.where(target < qualities.sum() + signal, theirs, -1)
        )
        stop = (signal if beta is None else beta) * ((theirs >= 0) & (theirs != own))
        option[run, bee] = np.where(own < 0, joins, np.where(target < 1 / estimate[run, bee] + stop, -1, own))

        new = (own < 0) & (joins >= 0)
        there, who, choice = run[new], bee[new], joins[new]
        estimate[there, who] = np.clip(rng.normal(qualities[choice], given["noise"]), low, high)
        if given.get("clock") == "commitment":
            since[there, who] = time[there]
        decided = (option[there] == choice[:, None]).sum(axis=1) >= quorum
        winner[there[decided]] = choice[decided]
        run = run[winner[run] < 0]
    return SimpleNamespace(winner=winner, time=np.minimum(time, t_max), signals=signals)
