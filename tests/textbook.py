"""Gillespie's direct method as the textbooks give it: a second opinion on the real engines.

It shares nothing with them. Every reaction has its own propensity, a changing r is met by thinning, and the
random numbers are NumPy's.
"""

import numba
import numpy as np


@numba.njit
def simulate(rng, runs, bees, quorum, t_max, discovery, abandonment, recruitment, inhibition, times, ratios):
    """Winners, times, signals and final counts. `ratios[i]` is r_i at `times`, linear in between."""
    n = len(discovery)
    winner, time, signals = np.full(runs, -1), np.full(runs, np.nan), np.zeros(runs)
    final = np.zeros((runs, n), np.int64)
    propensity = np.empty((n, 3 + n))
    highest = np.array([ratios[i].max() for i in range(n)])
    r = highest.copy()
    for run in range(runs):
        committed, t = final[run], 0.0
        while winner[run] < 0:
            rates = (discovery, abandonment, recruitment, inhibition)
            bound = fill(propensity, committed, bees, highest, *rates)
            wait = min(rng.standard_exponential() / bound if bound > 0 else np.inf, t_max - t)
            somewhen = t + rng.random() * wait  # an unbiased estimate of the integral
            for i in range(n):
                sent = level(somewhen, times, ratios[i]) * recruitment[i] * committed[i]
                signals[run] += sent / bees * wait
            if wait == t_max - t:
                break
            t += wait
            if len(times) > 1:
                for i in range(n):
                    r[i] = level(t, times, ratios[i])
                fill(propensity, committed, bees, r, *rates)
            target = rng.random() * bound
            for reaction in range(propensity.size):
                i, kind = divmod(reaction, 3 + n)
                target -= propensity[i, kind]
                if target < 0:
                    committed[i] += 1 if kind < 2 else -1
                    if committed[i] >= quorum:
                        winner[run], time[run] = i, t
                    break
    return winner, time, signals, final


@numba.njit(inline="always")
def level(t, times, values):
    for k in range(1, len(times)):
        if t < times[k]:
            return values[k - 1] + (values[k] - values[k - 1]) * (t - times[k - 1]) / (
                times[k] - times[k - 1]
            )
    return values[-1]


@numba.njit
def fill(propensity, committed, bees, r, discovery, abandonment, recruitment, inhibition):
    uncommitted = bees - committed.sum()
    for i in range(len(committed)):
        propensity[i, 0] = discovery[i] * uncommitted
        propensity[i, 1] = r[i] * recruitment[i] * committed[i] * uncommitted / bees
        propensity[i, 2] = abandonment[i] * committed[i]
        for j in range(len(committed)):
            propensity[i, 3 + j] = r[j] * inhibition[j, i] * committed[j] * (committed[i] - (i == j)) / bees
    return propensity.sum()
