"""List et al. 2009 and March-Pons et al. 2024: no stop signals, only longer dances for a better site."""

import pandas as pd

import swarm
from swarm import Model

BEES = 35
DANCES = [7, 10]  # how long a dance for each site lasts, on average


def model_of(imitation):
    """A free bee copies a dancer with the weight `imitation`, and otherwise searches alone."""
    return Model.from_rates(
        discovery=[0.3 * (1 - imitation)] * 2,
        abandonment=[1 / steps for steps in DANCES],
        recruitment=imitation,
        inhibition=0,
    )


def long_run(imitations=(0, 0.3, 0.6, 0.9)):
    """The mean shares, and the share of the time that the better site has over twice the other's bees."""
    rows = []
    for imitation in imitations:
        law = swarm.stationary(model_of(imitation), BEES)
        worse, better = law.counts.T
        rows.append([imitation, *law.share, law.share_sd[1], law.p[better > 2 * worse].sum()])
    return pd.DataFrame(rows, columns=["imitation", "worse", "better", "sd", "two to one"])


def in_an_arena(radii=(0.05, 0.1, 0.2, 0.4), speeds=(0, 0.1), runs=1000):
    """The better site's share at time 200 among strong imitators, who stand still or walk."""
    rows = []
    for speed in speeds:
        for radius in radii:
            arena = {"kind": "moving", "radius": radius, "speed": speed, "turning": 1}
            summary = swarm.simulate(
                model_of(0.9), BEES, runs, t_max=200, quorum=None, seed=1, method="agents", network=arena
            ).summary()
            rows.append([speed, radius, summary.share[1], summary.share_low[1], summary.share_high[1]])
    return pd.DataFrame(rows, columns=["speed", "radius", "better", "low", "high"])


if __name__ == "__main__":
    for table in long_run(), in_an_arena():
        print(table.round(3).to_string(index=False), end="\n\n")
