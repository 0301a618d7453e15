"""Engines for a finite swarm. Each is a `Sampler`, which takes a `Job` and fills `Outcomes` (see `job.py`).

Kernels are imported on first use: Numba is slow to load, and checking a problem has no need of it.
"""
