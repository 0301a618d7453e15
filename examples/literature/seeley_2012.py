"""Seeley et al. 2012: only a stop signal aimed at the rival site breaks a tie between two equal sites."""

import meanfield
from swarm import Model

RATES = {"discovery": [3, 3], "abandonment": 1 / 3, "recruitment": 3}


def variants(strength):
    """Three things that a bee might do to a dancer that it meets."""
    half = strength / 2
    return {
        "direct switching": Model.from_rates(**RATES, inhibition=0, conversion=strength),
        "stop any dancer": Model.from_rates(**RATES, inhibition=[[half, half], [half, half]]),
        "stop rivals only": Model.from_rates(**RATES, inhibition=strength),
    }


def attractors(model):
    """The shares at which an infinite swarm can come to rest."""
    return [each.x for each in meanfield.equilibria(model) if each.stable]


def threshold():
    """The weakest stop signal that breaks the tie."""
    diagram = meanfield.bifurcation_diagram(lambda beta: variants(beta)["stop rivals only"], 0.5, 5)
    return diagram.points[0].parameter


if __name__ == "__main__":
    for name, model in variants(10).items():
        print(f"{name}:", *(x.round(4) for x in attractors(model)))
    print(f"The tie breaks above beta = {threshold():.4f}")
