"""Parameter sweeps: spec and cases → checked cells → tasks → parts on disk → tables and a report."""

import lazy_loader

# Imported on first use, so that a worker starts without pandas and PyArrow.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
