"""The generic path: compile a set's cvxpy constraints once, then call HiGHS or Clarabel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..oracles import Oracle

if TYPE_CHECKING:
    from ..base import UncertaintySet
    from .conic import ConicForm


def conic_form(some_set: UncertaintySet) -> ConicForm:
    """The set's compiled constraints, kept on the set."""
    from .conic import compile_set

    if "form" not in some_set._cache:
        form = compile_set(some_set)
        some_set._cache["form"] = form
    return some_set._cache["form"]


def solver_oracle(some_set: UncertaintySet) -> Oracle:
    """A new LP or cone solver for the set. It never touches `closed_form`."""
    form = conic_form(some_set)
    if form.is_linear:
        from .linear import LinearOracle

        return LinearOracle(form)
    from .cone import ConeOracle

    return ConeOracle(form)


def require_non_empty(some_set: UncertaintySet) -> None:
    """Compile the set now, and raise `EmptySetError` if nothing meets its constraints."""
    solver_oracle(some_set).points(np.ones((1, some_set.dim)))
