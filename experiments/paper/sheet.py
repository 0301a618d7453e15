"""A figure together with the numbers that it shows."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from experiments.plots.bifurcation import name_phases, plot_bifurcation
from experiments.plots.style import legend_below, new_figure
from experiments.plots.titles import entitle
from meanfield import Diagram, PhaseMap, bifurcation_diagram, phase
from meanfield.steady.equilibrium import share_columns
from swarm import Model

SHARE = "share on option 1, $x_1$"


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

    def draw_diagram(
        self,
        panel: str,
        ax: Axes,
        family: Callable[[float], Model],
        stop: float,
        caption: str,
        **constants: float,
    ) -> list[str]:
        """The equilibria of `family(r)` for r up to `stop`. Return the letters of its phases."""
        diagram = bifurcation_diagram(family, 0, stop, name="r")
        plot_bifurcation(diagram, ax, legend=False).set_ylabel(SHARE)
        name_panel(ax, panel, caption)
        self.keep_diagram(panel, diagram, **constants)
        return name_phases(ax, diagram, lambda r: phase(family(r)))

    def key(self, handles: list[Any], columns: int | None = None) -> None:
        legend_below(self.figure, handles, columns, fontsize=9)

    def titled(self, number: int) -> "Sheet":
        entitle(self.figure, f"After figure {number} of Reina et al. (2017): {self.title}", {})
        return self


def name_panel(ax: Axes, panel: str, caption: str) -> None:
    ax.set_title(f"({panel}) {caption}", loc="left", fontsize="medium")
