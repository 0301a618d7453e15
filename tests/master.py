"""The master equation of a small swarm as a dense matrix, made from the law and from no engine."""

import itertools

import numpy as np
from scipy.linalg import expm

from swarm import law


def states_of(n, bees):
    return np.array([each for each in itertools.product(range(bees + 1), repeat=n) if sum(each) <= bees])


def generator(rates, bees):
    """The states, and the rate from each [row] to each [column]."""
    reactions = law.channels(rates)
    states = states_of(reactions.n, bees)
    place = {tuple(state): i for i, state in enumerate(states)}
    one, matrix = np.eye(reactions.n + 1, reactions.n, dtype=int), np.zeros((len(states),) * 2)
    for i, state in enumerate(states):
        for rate, change in zip(
            reactions.propensities(state, bees), one[reactions.joins] - one[reactions.leaves], strict=True
        ):
            if rate:
                matrix[i, place[tuple(state + change)]] += rate
    return states, matrix - np.diag(matrix.sum(axis=1))


def wins(problem):
    """Each option's chance to have won by t_max, at constant rates."""
    states, matrix = generator(problem.rates.at(0), problem.bees)
    won = states >= problem.quorum_count
    matrix[won.any(axis=1)] = 0
    return expm(matrix * problem.t_max)[(states == problem.initial).all(axis=1).argmax()] @ won
