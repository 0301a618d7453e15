"""Parameter sweeps: spec and cases → checked cells → tasks → parts on disk → tables and a report."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.sweeps.results import Sweep as Sweep
    from experiments.sweeps.results import load as load
    from experiments.sweeps.running import sweep as sweep

# Imported on first use, so that a worker starts without pandas and PyArrow.
_HOMES = {"Sweep": "results", "load": "results", "sweep": "running"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
