"""The model as SBML Level 3, for other simulators."""

from experiments.sbml.network import to_sbml

__all__ = ["to_sbml"]
