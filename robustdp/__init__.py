"""Robust dynamic programming: a controller plays against Nature, which picks the worst
probabilities from a set of `uncertainty_sets`.

The names in `__all__` are the public interface.
"""

from . import plots, theory
from .engine.cross_validation import CrossValidation, cross_validate
from .engine.problem import Problem
from .engine.solution import Solution
from .engine.solve import reach, solve
from .errors import CapacityWarning, ConvergenceError, ConversionWarning, MultichainError
from .evaluation.estimate import Estimate
from .evaluation.exact import Evaluation, evaluate
from .evaluation.policy import Policy, Thresholds
from .evaluation.simulation import Simulation, simulate
from .evaluation.sweep import SweepWarning, sweep
from .fitting import Fit, FitWarning, fit
from .io.files import load, save
from .io.sales_log import SalesLog, read_log
from .models.event_game import Explanation
from .models.events import Event, EventModel, Option
from .models.inventory import Rationing, RevenueManagement
from .models.mdp import MDP
from .models.mdp_game import MDPExplanation
from .models.rates import Uniformized, uniformize

__version__ = "0.1.0"

__all__ = [
    "MDP",
    "CapacityWarning",
    "ConvergenceError",
    "ConversionWarning",
    "CrossValidation",
    "Estimate",
    "Evaluation",
    "Event",
    "EventModel",
    "Explanation",
    "Fit",
    "FitWarning",
    "MDPExplanation",
    "MultichainError",
    "Option",
    "Policy",
    "Problem",
    "Rationing",
    "RevenueManagement",
    "SalesLog",
    "Simulation",
    "Solution",
    "SweepWarning",
    "Thresholds",
    "Uniformized",
    "cross_validate",
    "evaluate",
    "fit",
    "load",
    "plots",
    "reach",
    "read_log",
    "save",
    "simulate",
    "solve",
    "sweep",
    "theory",
    "uniformize",
]
