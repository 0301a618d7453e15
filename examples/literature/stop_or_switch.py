"""When does the stop signal beat direct switching? It prints its tables and draws stop-or-switch.png.

100 bees choose between sites of quality 5 and 4.5. Every figure is exact, except for five sites (4,000 runs).
"""

import pandas as pd
from matplotlib import pyplot

import swarm
from swarm import Model

BEES = 100
RULES = {"stop signal": 0, "direct switching": 1}  # the value of `direct`
COLOURS = {"stop signal": "#D55E00", "direct switching": "#0072B2"}


def speed_and_accuracy(n, direct, r, quorum=0.75):
    model = Model.best_of_n(n, v=5, kappa=0.9, r=r, direct=direct)
    if n == 2:
        result = swarm.solve_exact(model, BEES, quorum=quorum)
    else:
        result = swarm.simulate(model, BEES, runs=4000, quorum=quorum, seed=1).summary()
    return {"time": result.time_restricted_mean, "p_best": result.p_best, "signals": result.signals}


def against_zealots(direct, zealots, r=3):
    """With zealots on the worse site: is the better one chosen, and, once all others hold it, kept?"""
    model, camps = Model.from_qualities([5, 4.5], r=r, direct=direct), [0, zealots]
    choosing = swarm.solve_exact(model, BEES, zealots=camps)
    keeping = swarm.solve_exact(model, BEES, zealots=camps, initial=[BEES - zealots, 0], quorum=None)
    return {"p_best": choosing.p_best, "kept": keeping.share[0]}


def after_a_change(direct, quality, r=3):
    """Everyone is on a site that has just fallen to `quality`, while the other is worth 4.5."""
    model = Model.from_qualities([quality, 4.5], r=r, direct=direct)
    exact = swarm.solve_exact(model, BEES, initial=[BEES, 0], target="best")
    return {"moved": exact.p_best, "time": exact.time_restricted_mean}


def table(experiment, name, values, **fixed):
    """The experiment under both rules, at each of the values."""
    return pd.DataFrame(
        {"rule": rule, name: value} | experiment(direct=direct, **{name: value}, **fixed)
        for rule, direct in RULES.items()
        for value in values
    )


def draw(ax, results, x, y, linestyle="-", **labels):
    for rule, rows in results.groupby("rule", sort=False):
        ax.plot(rows[x], rows[y], marker="o", markersize=3, linestyle=linestyle, color=COLOURS[rule])
    ax.set(**labels)
    ax.spines[["top", "right"]].set_visible(False)


def main():
    ratios = [0.7, 1, 1.5, 2, 3, 4, 5, 6, 7, 10, 20, 40]
    fallen = [0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 3.5, 4]
    tables = {
        "two sites": table(speed_and_accuracy, "r", ratios, n=2),
        "two sites, quorum 0.9": table(speed_and_accuracy, "r", ratios, n=2, quorum=0.9),
        "five sites": table(speed_and_accuracy, "r", ratios[1:], n=5),
        "five sites, quorum 0.9": table(speed_and_accuracy, "r", ratios[1:], n=5, quorum=0.9),
        "zealots": table(against_zealots, "zealots", [0, 1, 2, 3, 5, 7, 10, 13, 16, 20]),
        "a change, r = 3": table(after_a_change, "quality", fallen),
        "a change, r = 1": table(after_a_change, "quality", fallen, r=1),
    }
    for title, results in tables.items():
        print(title, results.round(3).to_string(index=False), sep="\n", end="\n\n")
    two, two_strict, five, five_strict, zealots, strong, weak = tables.values()

    figure, panels = pyplot.subplots(2, 3, figsize=(11, 6.2), layout="constrained")
    a, b, c, d, e, f = panels.T.flat
    front = {"xscale": "log", "xlabel": "mean time to decide, as r falls", "ylabel": "chose the best site"}
    draw(a, two, "time", "p_best", title="(a) Two sites", ylim=(0.6, 1.01), **front)
    draw(a, two_strict, "time", "p_best", linestyle=":")
    draw(b, five, "time", "p_best", title="(b) Five sites", ylim=(0, 1.02), **front)
    draw(b, five_strict, "time", "p_best", linestyle=":")
    share = {"xlabel": "zealots for the worse site", "ylim": (0, 1.02), "xticks": range(0, 21, 5)}
    draw(c, zealots, "zealots", "p_best", title="(c) Choosing", ylabel="chose the better site", **share)
    draw(d, zealots, "zealots", "kept", title="(d) Keeping", ylabel="share still on the better site", **share)
    move = {
        "xlabel": "the old site's new quality",
        "ylabel": "mean time to move (at most 20)",
        "ylim": (0, 21),
    }
    draw(e, strong, "quality", "time", title="(e) Moving, at r = 3", **move)
    draw(f, weak, "quality", "time", title="(f) Moving, at r = 1", **move)
    key = [pyplot.Line2D([], [], color=colour, label=rule) for rule, colour in COLOURS.items()]
    key.append(pyplot.Line2D([], [], color="grey", linestyle=":", label="quorum 0.9, in place of 0.75"))
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig("stop-or-switch.png", dpi=100)


if __name__ == "__main__":
    main()
