"""The infinite swarm: its ODE, equilibria, bifurcations and linear noise."""

from meanfield.diagrams.bifurcation import bifurcation_diagram
from meanfield.diagrams.diagram import Bifurcation, Branch, Diagram
from meanfield.diagrams.maps import PhaseMap, phase_map
from meanfield.field import VectorField, vector_field
from meanfield.noise import Noise, linear_noise, stationary_noise
from meanfield.ode import Path, solve
from meanfield.steady.equilibrium import Equilibria, Equilibrium, equilibria
from meanfield.steady.formulas import pais_threshold, recruitment_thresholds, seeley_threshold, thresholds
from meanfield.steady.limits import just_noticeable_difference, largest_solvable_kappa
from meanfield.steady.phases import phase
from meanfield.steady.reduction import Reduced, reduced

__all__ = [
    "Bifurcation",
    "Branch",
    "Diagram",
    "Equilibria",
    "Equilibrium",
    "Noise",
    "Path",
    "PhaseMap",
    "Reduced",
    "VectorField",
    "bifurcation_diagram",
    "equilibria",
    "just_noticeable_difference",
    "largest_solvable_kappa",
    "linear_noise",
    "pais_threshold",
    "phase",
    "phase_map",
    "recruitment_thresholds",
    "reduced",
    "seeley_threshold",
    "solve",
    "stationary_noise",
    "thresholds",
    "vector_field",
]
