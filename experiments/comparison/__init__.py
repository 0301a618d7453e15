"""The finite swarm held against the mean field."""

from experiments.comparison.bifurcation import FinalStates, final_states
from experiments.comparison.comparing import compare
from experiments.comparison.result import Comparison
from experiments.comparison.scaling import Scaling

__all__ = ["Comparison", "FinalStates", "Scaling", "compare", "final_states"]
