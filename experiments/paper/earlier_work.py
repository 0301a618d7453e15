"""Figures 5 and 6: the model beside that of Pais et al. (2013)."""

import functools
from typing import Any

import numpy as np

import meanfield
from experiments.paper.sheet import Sheet, name_panel
from experiments.plots.bifurcation import STABLE, UNSTABLE, parameter_label
from experiments.plots.phases import plot_phase_boundaries
from experiments.plots.style import PALETTE, axes, entry
from swarm import Model

QUALITY = 5  # the paper does not give figure 5's


def _three_equal(r: float, beta: float) -> Model:
    return Model.pais([QUALITY] * 3, beta, r)


def pais_deadlock() -> Sheet:
    sheet = Sheet("the form of Pais et al. keeps three equal options deadlocked at r = 1", 11, 5.2)
    grid = sheet.figure.add_gridspec(1, 2, width_ratios=[1.5, 1])
    space: Any = sheet.figure.add_subplot(grid[0], projection="3d")
    stable, unstable = {"color": STABLE["color"]}, {"color": UNSTABLE["color"], "alpha": 0.6}
    for beta in np.linspace(0.5, 10, 20).tolist():
        diagram = meanfield.bifurcation_diagram(functools.partial(_three_equal, beta=beta), 0, 10, samples=51)
        for branch in diagram.branches:
            style = stable if branch.stable else unstable
            for x in np.unique(branch.x, axis=1).T:
                space.plot(branch.parameter, np.full(len(x), beta), x, linewidth=0.8, **style)
        sheet.keep_diagram("a", diagram, beta=beta)
    betas = np.linspace(0.1, 10, 100)
    level = [meanfield.equilibria(_three_equal(1, beta))[0].x[0] for beta in betas]
    cut = space.plot(np.ones_like(betas), betas, level, color=PALETTE[5], lw=2, zorder=5, label="$r = 1$")
    sheet.keep("a", "r = 1", r=1.0, beta=betas, **{"x[site 1]": level})
    space.set(xlabel="$r$", ylabel=r"$\beta$", zlabel="$x_1$", xlim=(0, 10), ylim=(0, 10), zlim=(0, 1))
    space.view_init(elev=16, azim=-108)
    space.set_yticks([2, 6, 10])
    for axis in (space.yaxis, space.zaxis):
        axis.set_rotate_label(False)
    name_panel(space, "a", rf"equilibria at twenty values of $\beta$; $N = 3$, $v = {QUALITY}$")

    phases = meanfield.phase_map(_three_equal, np.linspace(0, 10, 21), np.linspace(0.05, 10, 21))
    plane = plot_phase_boundaries(phases, sheet.figure.add_subplot(grid[1]), labels=False)
    for r in (0.5, 2.8, 7):
        plane.text(r, 6, meanfield.phase(_three_equal(r, 6)), ha="center", weight="bold")
    plane.axvline(1, color=PALETTE[5], linewidth=2)
    name_panel(plane, "b", "phases")
    sheet.keep_boundaries("b", phases)
    sheet.key([entry("stable", **stable), entry("unstable", **unstable), *cut])
    return sheet


def two_options() -> Sheet:
    sheet = Sheet("two options: where deadlock breaks, and Weber's law", 9.5, 4)
    boundary, weber = sheet.figure.subplots(1, 2)

    axes(boundary, xlabel=r"$r$ or $\beta$", ylabel=parameter_label("v"), xlim=(0, 10), ylim=(0, 10))
    name_panel(boundary, "a", "equal options")
    v = np.geomspace(0.3, 10, 400)
    r = [meanfield.thresholds(2, each).r1 for each in v]
    boundary.plot(r, v, color=PALETTE[0], label="value-sensitive, against $r$")
    sheet.keep("a", "value-sensitive", v=v, r=r)
    v = v[v > 1.2]
    beta = [meanfield.pais_threshold(each) for each in v]
    boundary.plot(beta, v, color=PALETTE[1], linestyle="--", label=r"Pais et al., against $\beta$")
    sheet.keep("a", "Pais et al.", v=v, beta=beta)
    boundary.text(0.25, 0.3, "deadlock")
    boundary.text(5, 5, "decision")
    boundary.legend(frameon=False)

    axes(weber, xlabel=r"mean quality, $\bar v$", ylabel=r"just-noticeable difference, $\Delta v$")
    name_panel(weber, "b", "one attractor above each line")
    for ratio, colour in zip((1.8, 1.4, 1, 0.6), PALETTE, strict=False):
        onset = 1 / (np.sqrt(1 + ratio) - 1)  # the quality whose threshold is this ratio
        v = onset + (50 - onset) * np.linspace(0, 1, 40) ** 2
        difference = [meanfield.just_noticeable_difference(each, ratio) for each in v]
        weber.plot(v, difference, color=colour, label=f"$r = {ratio}$")
        sheet.keep("b", "just-noticeable difference", v=v, r=float(ratio), difference=difference)
    weber.set(xlim=(0, 50), ylim=(0, None))
    weber.legend(frameon=False)
    return sheet
