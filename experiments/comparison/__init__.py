"""The finite swarm held against the mean field."""

import lazy_loader

# Imported on first use, so that `prediction` alone is quick to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
