"""What is asked: networks, problems and their scoring, generators, file formats and the library."""

from .allocation import Allocation
from .errors import InputError, InputWarning
from .files import load_allocation, load_network, save_network
from .generators import generate
from .network import Network
from .problems import PROBLEMS, Problem, Score, make_problem

__all__ = [
    "PROBLEMS",
    "Allocation",
    "InputError",
    "InputWarning",
    "Network",
    "Problem",
    "Score",
    "generate",
    "load_allocation",
    "load_network",
    "make_problem",
    "save_network",
]
