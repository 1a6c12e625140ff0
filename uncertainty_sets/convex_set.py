"""A set given by a function that returns cvxpy constraints."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from . import _inputs
from ._display import Table
from .base import UncertaintySet
from .solver import require_non_empty

if TYPE_CHECKING:
    import cvxpy as cp


class ConvexSet(UncertaintySet):
    """Any DCP constraints on p.

    The function is called once, here. Later changes to the arrays or Parameters that it reads
    do not change the set.

    Args:
        dim: The number of events.
        constraints: Takes the cvxpy variable p, shape (dim,), and returns a list of constraints.
    """

    _p: Any
    _template: list[Any]

    def __init__(
        self, dim: int, constraints: Callable[[cp.Expression], list[cp.Constraint]]
    ) -> None:
        import cvxpy as cp

        from .solver.constraints import CVXPY_LOCK, checked_constraints, copy_constraints

        dim = _inputs.integer("dim", dim, 1)
        if not callable(constraints):
            raise ValueError("constraints must be a function of p, such as lambda p: [p <= 0.5]")
        with CVXPY_LOCK:
            p = cp.Variable(dim, name="p")
            given = checked_constraints(type(self).__name__, constraints, p)
            self._freeze(dim=dim, _p=p, _template=copy_constraints(given, p, p))
        require_non_empty(self)

    def constraints(self, p: cp.Expression) -> list[cp.Constraint]:
        from .solver.constraints import copy_constraints

        return copy_constraints(self._template, self._p, p)

    def _lines(self) -> list[str]:
        from .solver.constraints import describe

        return [describe(constraint) for constraint in self._template]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.dim}, [{', '.join(self._lines())}])"

    def _repr_html_(self) -> str:
        title = f"{type(self).__name__}: an uncertainty set over {self.dim} events"
        return Table(title, ["constraint"], [[line] for line in self._lines()]).html()
