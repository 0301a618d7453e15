"""Marshall et al. 2009: scouts that convert each other directly weigh evidence as an ideal test would."""

import pandas as pd

import swarm
from swarm import Model

QUALITIES = [5, 4.5]


def switching(bees=50, quorum=0.75):
    """Scouts change sides only by giving up first (indirect), or also by being converted (direct)."""
    rows = []
    for name, conversion in [("indirect", 0), ("direct", QUALITIES)]:
        model = Model.from_rates(
            discovery=QUALITIES,
            abandonment=[1 / v for v in QUALITIES],
            recruitment=QUALITIES,
            inhibition=0,
            conversion=conversion,
            qualities=QUALITIES,
        )
        exact = swarm.solve_exact(model, bees, t_max=500, quorum=quorum)
        rows.append([name, exact.p_best, exact.time_restricted_mean])
    return pd.DataFrame(rows, columns=["switching", "p_best", "time"])


def ideal_test(bees=50, leads=(5, 10, 20)):
    """Conversion alone, from an even split, until one site has won `lead` bees from the other.

    Each conversion is a piece of evidence. The sequential probability ratio test, which needs the fewest
    pieces for its accuracy, stops at just such a lead, and is right with the chance in `ideal`.
    """
    model = Model.from_rates([0, 0], 0, 0, 0, conversion=QUALITIES, qualities=QUALITIES)
    half, rows = bees // 2, []
    for lead in leads:
        exact = swarm.solve_exact(model, bees, t_max=500, quorum=(half + lead) / bees, initial=[half, half])
        ideal = 1 / (1 + (QUALITIES[1] / QUALITIES[0]) ** lead)
        rows.append([lead, exact.p_best, ideal, exact.time_mean])
    return pd.DataFrame(rows, columns=["lead", "p_best", "ideal", "time"])


if __name__ == "__main__":
    for table in switching(), ideal_test():
        print(table.round(4).to_string(index=False), end="\n\n")
