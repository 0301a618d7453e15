"""Draws the picture of the four reactions: python docs/reactions.py"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Patch

from experiments.plots.style import GREY, INK, option_colour

FREE, OAK, BARN = GREY, option_colour(0), option_colour(1)
# The name, what happens, the bees before and after (a sender comes first), and the rate.
REACTIONS = [
    ("Discovery", "A scout finds a site herself.", [FREE], [OAK], "good sites are found sooner: $v$"),
    ("Abandonment", "She gives it up unprompted.", [OAK], [FREE], "poor sites are left sooner: $1/v$"),
    (
        "Recruitment",
        "Her waggle dance wins a scout.",
        [OAK, FREE],
        [OAK, OAK],
        "more for good sites: $r\\,v$",
    ),
    (
        "Stop signal",
        "She butts a rival, who gives up.",
        [OAK, BARN],
        [OAK, FREE],
        "more for good sites: $r\\,v$",
    ),
]


def draw_bee(ax, x, colour, facing):
    for lean in (-0.13, 0.03):
        wing = (x + facing * lean, 0.27)
        ax.add_patch(Ellipse(wing, 0.2, 0.4, angle=facing * (12 - 200 * lean), fc="white", ec=INK, lw=0.8))
    body = ax.add_patch(Ellipse((x, 0), 0.66, 0.4, fc=colour, ec=INK))
    for stripe in (-0.16, 0.02):
        ax.plot([x + facing * stripe] * 2, [-0.2, 0.2], color=INK, lw=2.5)[0].set_clip_path(body)
    ax.add_patch(Ellipse((x + facing * 0.37, 0.02), 0.22, 0.22, fc=INK))


def draw_group(ax, middle, colours):
    if len(colours) == 1:
        draw_bee(ax, middle, colours[0], facing=1)
    else:
        draw_bee(ax, middle - 0.58, colours[0], facing=1)
        draw_bee(ax, middle + 0.58, colours[1], facing=-1)


figure = Figure(figsize=(8, 4), layout="constrained")
for ax, (name, story, before, after, rate) in zip(figure.subplots(2, 2).flat, REACTIONS, strict=True):
    ax.set(xlim=(-2.8, 2.8), ylim=(-0.95, 1.35), aspect="equal")
    ax.axis("off")
    ax.text(0, 1.05, name, ha="center", weight="bold", size=12)
    ax.text(0, 0.7, story, ha="center")
    draw_group(ax, -0.5 - 0.5 * len(before), before)
    ax.annotate("", (0.3, 0), (-0.3, 0), arrowprops={"arrowstyle": "-|>", "color": INK})
    draw_group(ax, 0.5 + 0.5 * len(after), after)
    ax.text(0, -0.6, rate, ha="center", color="#555555")
key = {"uncommitted": FREE, "committed to a site of quality $v$": OAK, "committed to another site": BARN}
patches = [Patch(color=colour, label=label) for label, colour in key.items()]
figure.legend(handles=patches, loc="outside lower center", ncols=3, frameon=False)
figure.savefig(Path(__file__).parent / "images" / "reactions.png", dpi=130)
