"""Pais et al. 2013: a swarm sticks to its choice, and needs less stop signal to choose among good sites."""

import pandas as pd

import meanfield
import swarm
from swarm import Model, Ramp


def hysteresis(mean=4, beta=4):
    """The differences in quality beyond which a swarm must leave the worse site."""
    diagram = meanfield.bifurcation_diagram(lambda d: Model.pais([mean + d / 2, mean - d / 2], beta), -1, 1)
    return sorted(point.parameter for point in diagram.points)


def rising_signal(qualities=(2, 3, 5), bees=200, runs=4000):
    """Two equal sites, and a stop signal that grows slowly: how strong is it when the swarm decides?"""
    beta, rows = Ramp(start=0, end=10, duration=100), []
    for v in qualities:
        model = Model.pais([v, v], beta)
        summary = swarm.simulate(model, bees, runs, t_max=100, quorum=0.7, seed=1).summary()
        median = beta([summary.time_median, summary.time_median_low, summary.time_median_high])
        rows.append([v, meanfield.pais_threshold(v), *median])
    return pd.DataFrame(rows, columns=["v", "threshold", "beta", "low", "high"])


if __name__ == "__main__":
    print("Both sites can hold the swarm between differences of {:.3f} and {:.3f}".format(*hysteresis()))
    print(rising_signal().round(2).to_string(index=False))
