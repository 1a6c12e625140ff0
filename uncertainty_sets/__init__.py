"""Nature's side of a robust decision problem: minimise c·p over a set of probabilities.

Every set lies in {p ≥ 0, Σp ≤ 1}. The names in `__all__` are the public interface.
"""

from .base import UncertaintySet, WorstCase
from .convex_set import ConvexSet
from .ellipsoid import Ellipsoid
from .errors import CrossValidationError, EmptySetError, NoClosedFormError, SolverError
from .intersection import Intersection
from .interval import Interval
from .linear_constraint import LinearConstraint
from .point import Point
from .polytope import Polytope
from .s_robust import SRobust

__all__ = [
    "ConvexSet",
    "CrossValidationError",
    "Ellipsoid",
    "EmptySetError",
    "Intersection",
    "Interval",
    "LinearConstraint",
    "NoClosedFormError",
    "Point",
    "Polytope",
    "SRobust",
    "SolverError",
    "UncertaintySet",
    "WorstCase",
]
