"""What people run: comparisons, sweeps, strategy studies, pictures and the command line."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.plots.runs import plot_outcomes as plot_outcomes
    from experiments.plots.runs import plot_paths as plot_paths
    from experiments.plots.runs import plot_times as plot_times

# Each name is imported on first use, so that the command line starts without Matplotlib or pandas.
_HOMES = {
    "compare": "comparison",
    "load": "sweeps",
    "strategy": "strategies",
    "sweep": "sweeps",
    "read_network": "networks",
    "to_sbml": "sbml",
    "animate_network": "plots.bees",
    "plot_network": "plots.bees",
    "plot_raster": "plots.bees",
    "plot_outcomes": "plots.runs",
    "plot_paths": "plots.runs",
    "plot_times": "plots.runs",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
