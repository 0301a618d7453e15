"""Parameter sweeps: spec and cases → checked cells → tasks → parts on disk → tables and a report."""

from experiments.sweeps.results import Sweep, load
from experiments.sweeps.running import sweep

__all__ = ["Sweep", "load", "sweep"]
