from .results import Sweep as Sweep
from .results import load as load
from .running import sweep as sweep
