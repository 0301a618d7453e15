"""Strategy studies: spec → design → tuning → searches → a test on fresh seeds → verdict and report."""

from experiments.strategies.results import Study, load_study
from experiments.strategies.running import strategy

__all__ = ["Study", "load_study", "strategy"]
