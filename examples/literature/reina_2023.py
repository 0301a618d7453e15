"""Reina, Zakir, De Masi and Ferrante 2023: stop signals keep a majority where voters lose it to zealots."""

import pandas as pd

import meanfield
import swarm
from swarm import Model

RULES = ["stop signal", "voter"]


def model_of(rule, bees, qualities=(1, 1)):
    """Nobody discovers or abandons a site. The authors divide encounters by S - 1, where we divide by S."""
    signal = [v * bees / (bees - 1) for v in qualities]
    inhibition, conversion = (signal, 0) if rule == "stop signal" else (0, signal)
    return Model.from_rates([0, 0], 0, signal, inhibition, conversion=conversion, qualities=qualities)


def breaking_points():
    """The share of zealots in each camp, and the rate of lone changes of mind, that end the majority."""
    families = [lambda z: Model.from_rates([0, 0], 0, 1, 1, zealot_share=z)]
    families += [lambda w: Model.from_rates([w, w], w, 1, 1)]
    return [meanfield.bifurcation_diagram(family, 0.01, 0.45).points[0].parameter for family in families]


def majority(bees=200, camps=(2, 10, 20, 30, 40)):
    """Two equal sites, each with a camp of zealots: the leader's mean share in the long run."""
    table = pd.DataFrame(index=pd.Index(camps, name="camp"))
    for rule in RULES:
        model = model_of(rule, bees)
        laws = [swarm.stationary(model, bees, initial=[bees - 2 * z, 0], zealots=[z, z]) for z in camps]
        table[rule] = [law.consensus for law in laws]
    return table


def change_of_mind(bees=200, camps=(10, 20, 30), runs=400):
    """All others start on the worse site. How many swarms give the better a lasting majority, and when?"""
    rows = []
    for rule in RULES:
        for z in camps:
            summary = swarm.simulate(
                model_of(rule, bees, qualities=(1.1, 1)), bees, runs, seed=1, t_max=500,
                zealots=[z, z], initial=[0, bees - 2 * z], quorum=0.5, target="best", hold=10,
            ).summary()  # fmt: skip
            times = summary.time_median, summary.time_median_low, summary.time_median_high
            rows.append([rule, z, summary.p_best, *times])
    return pd.DataFrame(rows, columns=["rule", "camp", "moved", "median time", "low", "high"])


if __name__ == "__main__":
    print("The majority ends at zealots = {:.4f}, or at noise = {:.4f}\n".format(*breaking_points()))
    print(majority().round(3), end="\n\n")
    print(change_of_mind().round(2).to_string(index=False))
