"""Reina and Marshall 2020: foragers that stop their own side share out two patches more reliably."""

import swarm
from swarm import Model

PATCHES = [0.8, 0.4]  # so two thirds of the foragers should be on the first
MODELS = {
    "recruitment alone": Model.from_rates(PATCHES, abandonment=0.001, recruitment=100, inhibition=0),
    "with self-inhibition": Model.from_rates(
        PATCHES,
        abandonment=0.001,
        recruitment=[200 * quality for quality in PATCHES],
        inhibition=[[3.4, 0], [0, 3.4]],
    ),
}


def foragers(model, runs=4000):
    """Where 200 foragers are at time 10."""
    return swarm.simulate(model, bees=200, runs=runs, t_max=10, quorum=None, seed=1)


if __name__ == "__main__":
    for name, model in MODELS.items():
        print(name, foragers(model).summary(), sep="\n", end="\n\n")
