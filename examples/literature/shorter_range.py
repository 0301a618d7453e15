"""Talamali et al. 2021 and Aust et al. 2022: do robots that hear less far adapt better to a change?

In both, 50 robots start on the worse of two options, and attend only to neighbours that are signalling.
It prints the tables and draws shorter-range.png.
"""

import pandas as pd
from matplotlib import pyplot

import swarm
from swarm import Model

ROBOTS = {"bees": 50, "initial": [50, 0], "target": "best", "method": "agents", "listen": "signallers"}


def talamali(radius, visit=38, rule="compare", runs=100):
    """Direct switching on a torus of side 1. Time is in the authors' steps."""
    qualities = [0.7, 0.8]
    passing = 2 * 0.2 * 0.005  # how often a robot comes upon a site: the site's width times the speed
    if rule == "compare":  # it leaves the worse site for the better, through an instant of no commitment
        alone, t_max = {"discovery": [0, 1000], "abandonment": [passing * 0.8, 0]}, 10_000
    else:  # "resample": once in a hundred times it takes the other site, better or not
        alone, t_max = {"discovery": [0, 0], "abandonment": 0, "switching": passing * 0.75 / 100}, 50_000
    model = Model.from_rates(**alone, recruitment=0, inhibition=0, conversion=qualities, qualities=qualities)
    arena = {"kind": "moving", "radius": radius, "speed": 0.005, "turning": 1 / 20, "walls": False}
    return swarm.simulate(
        model, runs=runs, seed=1, t_max=t_max, quorum=0.8, network=arena, assessment=visit, **ROBOTS
    )


def aust(cells, sampling=60, kappa=0.7, runs=100):
    """Stop signals on a floor of 2 square metres, heard over so many cells of 5 cm. Time is in seconds."""
    qualities = [2 * kappa / (1 + kappa), 1]  # how often a robot speaks for the rarer and the commoner colour
    signal = [quality / 2 for quality in qualities]  # a robot acts on one message every 2 s
    model = Model.from_rates(
        discovery=[0.5 / sampling] * 2,
        abandonment=0,
        recruitment=signal,
        inhibition=signal,
        switching=0.25
        / sampling,  # half its estimates are of the other colour, and half of those look better
        qualities=qualities,
    )
    side = 141  # cm
    arena = {"kind": "moving", "radius": (5 * cells - 2.5) / side, "speed": 1 / side, "turning": 1 / 70}
    silence = sampling / 2  # in place of a voice that grows evenly while the robot samples
    return swarm.simulate(
        model,
        runs=runs,
        seed=1,
        t_max=2400,
        quorum=0.7,
        hold=300,
        network=arena,
        assessment=silence,
        **ROBOTS,
    )


def curve(ax, label, study, ranges, **settings):
    """Print and draw the share of swarms that adapted, at each range."""
    summaries = [study(each, **settings).summary() for each in ranges]
    rows = [[s.p_best, s.p_best_low, s.p_best_high, s.time_median] for s in summaries]
    table = pd.DataFrame(rows, index=ranges, columns=["adapted", "low", "high", "median time"])
    print(f"{study.__name__}: {label}", table.round(2), sep="\n", end="\n\n")
    (line,) = ax.plot(ranges, table["adapted"], "o-", markersize=3, label=label)
    ax.fill_between(ranges, table["low"], table["high"], color=line.get_color(), alpha=0.2, linewidth=0)


def main():
    pyplot.style.use("tableau-colorblind10")
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
    radii, cells = [0.01, 0.02, 0.035, 0.05, 0.1, 0.2, 0.5], [1, 2, 3, 4, 5, 7, 10, 20, 45]
    curve(left, "compare, with a silent visit", talamali, radii)
    curve(left, "compare, no visit", talamali, radii, visit=0)
    curve(
        left,
        "resample, with a silent visit",
        talamali,
        [0.01, 0.02, 0.035, 0.1, 0.5],
        rule="resample",
        runs=20,
    )
    curve(right, "sampling for 60 s", aust, cells)
    curve(right, "for 15 s", aust, cells, sampling=15)
    curve(right, "for 60 s, κ = 0.9", aust, cells, kappa=0.9)
    left.set(title="After Talamali et al. 2021", xlabel="range, in sides of the arena", ylabel="adapted")
    right.set(title="After Aust et al. 2022", xlabel="range, in cells of 5 cm")
    for ax, ticks in (left, radii), (right, cells):
        ax.set_xscale("log")
        ax.set_xticks(ticks, map(str, ticks))
        ax.minorticks_off()
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False, loc="center right", fontsize="small")
    figure.savefig("shorter-range.png", dpi=100)


if __name__ == "__main__":
    main()
