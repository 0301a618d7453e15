from .bifurcation import FinalStates as FinalStates
from .bifurcation import final_states as final_states
from .comparing import compare as compare
from .result import Comparison as Comparison
from .scaling import Scaling as Scaling
