"""The shadow prices of a set's constraints at a worst case."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._display import Displayed, Table
from ._inputs import Array
from .errors import SolverError
from .solver import conic_form

if TYPE_CHECKING:
    from .base import UncertaintySet


@dataclass(frozen=True, eq=False, repr=False)
class ShadowPrices(Displayed):
    """What each constraint is worth to the controller. `result[i]` is `result.prices[i]`.

    Where several constraints meet in one point, prices are not unique; this is one valid choice.

    Attributes:
        value: The worst-case value.
        constraints: As text: the set's own in order, then p ≥ 0 and Σp ≤ 1.
        prices: For each, shaped like the constraint. An inequality's is the rise in the value
            for each unit by which it is tightened; an equality's, for each unit added to its
            right side. A cone's is its dual variable.
    """

    value: float
    constraints: list[str]
    prices: list[Any]

    def __getitem__(self, index: int) -> Any:
        return self.prices[index]

    def _tables(self) -> list[Table]:
        rows = list(zip(self.constraints, self.prices, strict=True))
        return [
            Table(
                f"Shadow prices at the worst-case value {self.value:.6g}",
                ["constraint", "price"],
                rows,
            )
        ]


def shadow_prices(some_set: UncertaintySet, costs: Array) -> ShadowPrices:
    import cvxpy as cp

    from .solver.constraints import CVXPY_LOCK, describe

    size, value = np.abs(costs).max() or 1.0, some_set.worst_case(costs, "solver").values
    with CVXPY_LOCK:
        problem = some_set.problem(costs / size)
        if conic_form(some_set).is_linear:
            problem.solve(cp.SCIPY)  # The simplex method, whose prices are exact.
        else:
            problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
    if problem.status != cp.OPTIMAL or abs(problem.value - value / size) > 1e-6:
        raise SolverError(f"no reliable shadow prices were found (status {problem.status})")
    prices = []
    for constraint in problem.constraints:
        dual = constraint.dual_value
        dual = np.concatenate([np.ravel(d) for d in dual]) if isinstance(dual, list) else dual
        sign = -1 if isinstance(constraint, cp.constraints.Equality) else 1
        price = sign * size * np.where(np.abs(dual) > 1e-8, dual, 0.0) + 0.0
        prices.append(price if price.ndim else float(price))
    return ShadowPrices(value, [describe(each) for each in problem.constraints], prices)
