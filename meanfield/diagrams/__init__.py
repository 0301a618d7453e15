"""Equilibria along one parameter or two: bifurcation diagrams, phase maps and their boundaries."""
