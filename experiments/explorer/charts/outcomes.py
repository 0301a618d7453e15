"""The share of runs that chose each option or none, with intervals."""

from experiments.comparison.text import percent
from experiments.explorer.charts.chart import Chart, Drawing, columns
from experiments.plots.style import GREY, INK, option_colour
from swarm.results.intervals import Estimate

Shares = dict[str, Estimate]  # by option, and "undecided" last
_NAMED = 12
_COLUMNS = "y height value low high colour fill label about"


def chart() -> Chart:
    made = Chart("share of runs")
    made.figure.yaxis.visible = False
    made.figure.xaxis.bounds = (0, 1)
    style = {"color": "colour", "fill_alpha": "fill"}
    made.explain(made.add("bars", "hbar", f"y height value; {_COLUMNS}", **style))
    made.add("bars", "segment", "low y high y", color=INK, line_width=1.5)
    names = {"text_align": "right", "text_baseline": "middle", "text_font_size": "12px", "x_offset": -6}
    made.add("names", "text", "x y text", text_color=INK, **names)
    made.add("bars", "text", "high y label", text_color=INK, **names | {"text_align": "left", "x_offset": 5})
    return made


def drawing(shares: Shares, pinned: Shares | None = None) -> Drawing:
    names = [*(name for name in shares | (pinned or {}) if name != "undecided"), "undecided"]
    sets = [(shares, 0.0, 0.7, 1)] if pinned is None else [(shares, 0.2, 0.38, 1), (pinned, -0.2, 0.3, 0)]
    rows = []
    for estimates, offset, height, fill in sets:
        for i, (name, (value, low, high)) in enumerate(estimates.items()):
            colour = GREY if name == "undecided" else option_colour(i)
            label = percent(value) * (len(names) * len(sets) <= _NAMED)
            about = f"{name}: {percent(value)} ({percent(low)} to {percent(high)})"
            rows.append((offset - names.index(name), height, value, low, high, colour, fill, label, about))
    stride = -(-len(names) // _NAMED)
    labels = [(0, -i, name if len(name) < 12 else f"{name[:10]}…") for i, name in enumerate(names)]
    layers = {"bars": columns(_COLUMNS, rows), "names": columns("x y text", labels[::-stride])}
    return Drawing(layers, (-0.32, 1.22), (0.4 - len(names), 0.6))
