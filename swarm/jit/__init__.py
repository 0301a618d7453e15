"""Compiling with Numba: the cache, vector lanes and random streams."""
