"""Every table and picture of docs/findings.md: python examples/findings/reproduce.py DIR [NAME ...]

Each spec gets a folder in DIR, and goes on from what is there. The pictures are written to DIR itself.
"""

import sys
from pathlib import Path

import numpy as np

import meanfield
import swarm
from experiments import plot_fronts, plot_learning, plot_problems, plot_schedules, strategy, sweep
from experiments.plots.style import INK, PALETTE, axes, new_figure

HERE = Path(__file__).parent
FIVE_T = "ramp(start=0, end=100, duration=20)"
FADING = swarm.Learned(start=0.5, discovery=8, recruitment=4, fade=8.5)
TIME = 2  # that the tuned constant may take


def options(out):
    """The least constant that decides within TIME. Among unequal options, a greater one only errs more."""
    summary = sweep(HERE / "options.toml", out / "options", report=False).summary
    rows = []
    for (kappa, n), cells in summary.groupby(["kappa", "n"]):
        first = int((cells["time_restricted_mean"] <= TIME).argmax())
        ends = cells.iloc[[first, first - 1]]
        place = np.log(TIME), np.log(ends["time_restricted_mean"])
        r, p_best = np.exp(np.interp(*place, np.log(ends["r"]))), np.interp(*place, ends["p_best"])
        rows.append((kappa, n, r))
        print(
            f"kappa {kappa:g}, n {n}: r {r:.3g}, p_best {p_best:.3f}, r2 {meanfield.thresholds(n, 5)[1]:.3g}"
        )

    figure = new_figure(5.5, 3.4)
    ax = axes(figure.subplots(), xlabel="options, $N$", ylabel=f"least $r$ that decides in time {TIME}")
    table = np.array(rows)
    for kappa, label, colour in [
        (1, "equal options", PALETTE[1]),
        (0.9, r"one best, $\kappa$ = 0.9", PALETTE[0]),
    ]:
        _, n, r = table[table[:, 0] == kappa].T
        ax.plot(n, r, "o-", color=colour, label=label)
        print(f"kappa {kappa:g}: r per added option {(np.diff(r) / np.diff(n)).round(1)}")
    every = range(2, int(n[-1]) + 1)
    ax.plot(
        every, [meanfield.thresholds(n, 5)[1] for n in every], ":", color=INK, label="$r_2$, infinite swarm"
    )
    ax.set_ylim(0, 1.3 * table[:, 2].max())
    ax.legend(frameon=False)
    figure.savefig(out / "strategy-options.png", dpi=110)


def unseen(out):
    summary = sweep(HERE / "unseen.toml", out / "unseen", cases=HERE / "unseen.csv", report=False).summary
    columns = ["label", "r", "p_best", "p_best_low", "p_best_high", "p_undecided", "time_restricted_mean"]
    print(summary[columns].round(3).to_string(index=False))


def draw_learning(study, out):
    figure = new_figure(7.2, 3.6)
    plot_fronts(study, figure.subplots()).set_title("An unknown one of five problems")
    figure.savefig(out / "strategy-learning.png", dpi=110)

    figure = new_figure(9, 3.2)
    for ax, n in zip(figure.subplots(1, 2), (2, 7), strict=True):
        runs = swarm.simulate(swarm.Model.best_of_n(n, 5, 0.9, FADING), runs=5, seed=1, method="agents")
        plot_learning(runs, ax, legend=n == 7).set(title=f"{n} options", ylim=(0, 35))
    figure.savefig(out / "strategy-ratios.png", dpi=110)


def draw(studies, out):
    if "learned" in studies:
        draw_learning(studies["learned"], out)
    if {"known", "mix"} <= studies.keys():
        figure = new_figure(9, 3.4)
        for ax, name, title in zip(
            figure.subplots(1, 2),
            ["known", "mix"],
            ["One known problem", "An unknown one of five"],
            strict=True,
        ):
            plot_fronts(studies[name], ax, legend=name == "mix").set_title(title)
        figure.savefig(out / "strategy-fronts.png", dpi=110)
    for name, plot, stem in [
        ("learned", plot_problems, "problems"),
        ("optimised", plot_schedules, "schedules"),
    ]:
        if name in studies:
            figure = new_figure(8.5, 3.6)
            plot(studies[name], figure.subplots())
            figure.savefig(out / f"strategy-{stem}.png", dpi=110)


SWEEPS = {"options": options, "unseen": unseen}


def main(folder, *names):
    out, studies = Path(folder), {}
    for name in names or sorted(spec.stem for spec in HERE.glob("*.toml")):
        if name in SWEEPS:
            SWEEPS[name](out)
            continue
        study = strategy(HERE / f"{name}.toml", out / name, report=name == "mix")
        if name == "optimised":  # a spec has one number of knots, so the study grows by a second search
            study = strategy(HERE / f"{name}.toml", out / name, optimise="piecewise", knots=10, report=False)
        studies[name] = study
        print(study, end="\n\n")
        for found in study.optimised if name == "optimised" else []:
            print(f"{found} less r = 5t: {study.difference(found, FIVE_T)}")
    draw(studies, out)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
