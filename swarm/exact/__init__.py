"""The master equation, solved without sampling. Start reading at `solver.py`."""
