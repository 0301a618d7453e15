"""The infinite swarm: its ODE, equilibria, bifurcations and linear noise."""

from meanfield.equilibrium import Equilibria, Equilibrium, equilibria
from meanfield.formulas import pais_threshold, recruitment_thresholds, seeley_threshold, thresholds
from meanfield.ode import Path, solve
from meanfield.phases import phase

__all__ = [
    "Equilibria",
    "Equilibrium",
    "Path",
    "equilibria",
    "pais_threshold",
    "phase",
    "recruitment_thresholds",
    "seeley_threshold",
    "solve",
    "thresholds",
]
