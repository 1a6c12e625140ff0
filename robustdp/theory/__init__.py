"""The claims of Turgay, Karaesmen and Örmeci (2014) as checks, for any uncertainty set."""

from .checks import check, compare, verify
from .claims import CLAIMS, Claim, claim
from .families import FAMILIES
from .hunt import Search, search
from .independence import StateIndependence, state_independence
from .instance import Instance, StateDependent
from .results import Report, Result, Witness
from .study import Study
from .trials import Survey, survey

__all__ = [
    "CLAIMS",
    "FAMILIES",
    "Claim",
    "Instance",
    "Report",
    "Result",
    "Search",
    "StateDependent",
    "StateIndependence",
    "Study",
    "Survey",
    "Witness",
    "check",
    "claim",
    "compare",
    "search",
    "state_independence",
    "survey",
    "verify",
]
