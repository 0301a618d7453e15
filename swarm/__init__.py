"""The model of nest-site selection, its schedules, and the engines for a finite swarm."""

from swarm.checks import InputError
from swarm.cost import SlowJobWarning
from swarm.exact.solution import ExactSolution
from swarm.exact.solver import solve_exact
from swarm.history import History
from swarm.model import Model
from swarm.runs import Runs
from swarm.schedules import ByQuality, Piecewise, Ramp, Schedule, Step, Tabulated
from swarm.simulation import simulate
from swarm.summary import Summary

__all__ = [
    "ByQuality",
    "ExactSolution",
    "History",
    "InputError",
    "Model",
    "Piecewise",
    "Ramp",
    "Runs",
    "Schedule",
    "SlowJobWarning",
    "Step",
    "Summary",
    "Tabulated",
    "simulate",
    "solve_exact",
]
