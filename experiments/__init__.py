"""What people run: comparisons, sweeps, strategy studies, pictures and the command line."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported on first use, so that the command line starts
# without Matplotlib or pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
