"""The infinite swarm: its ODE, equilibria, bifurcations and linear noise."""

from meanfield.ode import Path, solve

__all__ = ["Path", "solve"]
