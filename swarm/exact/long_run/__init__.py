"""The law that a swarm settles to. Start reading at `solver.py`."""
