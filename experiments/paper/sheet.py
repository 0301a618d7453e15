"""A figure together with the numbers that it shows."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from experiments.plots.bifurcation import plot_bifurcation
from experiments.plots.style import legend_below, new_figure
from meanfield import Diagram, PhaseMap
from meanfield.steady.equilibrium import share_columns


class Sheet:
    def __init__(self, title: str, width: float, height: float) -> None:
        self.title, self.figure = title, new_figure(width, height)
        self._tables: list[pd.DataFrame] = []

    def keep(self, panel: str, series: str, **columns: Any) -> None:
        """Add rows to the data. A column with one value has it in every row."""
        self._tables.append(pd.DataFrame({"panel": panel, "series": series} | columns))

    def data(self) -> pd.DataFrame:
        """Cells are empty in the columns that a series does not have."""
        table = pd.concat(self._tables, ignore_index=True)
        return table.astype(
            {name: "Int64" for name in ("n", "branch", "multiplicity", "curve") if name in table}
        )

    def keep_diagram(self, panel: str, diagram: Diagram, **constants: float) -> None:
        self.keep(panel, "equilibria", **constants, **diagram.to_frame())
        for point in diagram.points:
            shares = share_columns(diagram.names, point.x)
            self.keep(panel, point.kind, **constants, **{diagram.name: point.parameter}, **shares)

    def keep_boundaries(self, panel: str, phases: PhaseMap, **constants: float) -> None:
        for index, (x, y) in enumerate(curve.T for curve in phases.boundaries):
            self.keep(panel, "boundary", **constants, curve=index, **{phases.x_name: x, phases.y_name: y})

    def keep_map(self, panel: str, phases: PhaseMap, **constants: float) -> None:
        self.keep(panel, "map", **constants, **phases.to_frame())
        self.keep_boundaries(panel, phases, **constants)

    def draw_diagram(self, panel: str, ax: Axes, diagram: Diagram, caption: str, **constants: float) -> None:
        plot_bifurcation(diagram, ax, legend=False).set_ylabel("$x_1$")
        name_panel(ax, panel, caption)
        self.keep_diagram(panel, diagram, **constants)

    def key(self, handles: list[Any]) -> None:
        legend_below(self.figure, handles)


def name_panel(ax: Axes, panel: str, caption: str) -> None:
    ax.set_title(f"({panel}) {caption}", loc="left", fontsize="medium")
