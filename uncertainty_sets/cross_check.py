"""Compare a closed form with the generic solver.

Two answers agree when both points lie in the set and their values match. The points
themselves may differ, because ties are the normal case.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ._display import show
from ._inputs import Array
from .errors import CrossValidationError
from .oracles import Oracle, apply_closed_form, dot_rows
from .solver import conic_form, solver_oracle
from .solver.membership import MEMBERSHIP_TOLERANCE, Membership

if TYPE_CHECKING:
    from .base import UncertaintySet


@dataclass(frozen=True, eq=False)
class Finding:
    """The row of a batch on which the two paths are furthest apart."""

    fault: str  # Empty when they agree.
    gap: float
    tolerance: float  # As a fraction of the row's largest |cost|.
    row: int
    rows: int
    costs: Array
    closed_form: Array
    solver: Array
    period: int | None = None
    state: int | None = None

    def __str__(self) -> str:
        place = f"row {self.row}" if self.state is None else f"state {self.state}"
        if self.period is not None:
            place = f"period {self.period}, {place}"
        return f"{self.fault} at {place}, costs {show(self.costs)}: {self.plays()}"

    def plays(self) -> str:
        return (
            f"the closed form plays {show(self.closed_form)} "
            f"(value {self.costs @ self.closed_form:.10g}) and the solver {show(self.solver)} "
            f"(value {self.costs @ self.solver:.10g})"
        )


def raise_on_fault(finding: Finding) -> None:
    if finding.fault:
        raise CrossValidationError(finding)


class Referee:
    """Judges proposed minimisers by the set's `constraints` alone."""

    def __init__(self, some_set: UncertaintySet) -> None:
        self._solver = solver_oracle(some_set)
        self._membership = Membership(conic_form(some_set))
        self._least_tolerance = 1e-9 if conic_form(some_set).is_linear else 2e-7

    @property
    def tolerance(self) -> float:
        """The gap allowed, as a fraction of a row's largest cost."""
        return max(self._least_tolerance, 10 * self._solver.accuracy)

    def judge(self, costs: Array, proposed: Array) -> tuple[Finding, Array]:
        """The worst row, and the proposed points with the solver's in place of faulty ones."""
        solved = self._solver.points(costs)
        finite = np.isfinite(proposed.sum(axis=1))
        points = np.where(finite[:, None], proposed, solved)
        outside = np.abs(points - solved).max(axis=1) > MEMBERSHIP_TOLERANCE / 2
        outside[outside] = self._membership.distances(points[outside]) > MEMBERSHIP_TOLERANCE

        gaps = np.where(finite, dot_rows(costs, points - solved), np.inf)
        sizes = np.abs(costs).max(axis=1)
        relative = np.abs(gaps) / np.where(sizes > 0, sizes, 1.0)
        tolerance = self.tolerance
        faulty = outside | (relative > tolerance)

        row = int(np.argmax(np.where(faulty | ~faulty.any(), np.abs(gaps), -1.0)))
        if not finite[row]:
            fault = "the closed form returned NaN or infinity"
        elif outside[row]:
            fault = "the closed form is infeasible (its point is outside the set)"
        elif faulty[row]:
            fault = f"the {'closed form' if gaps[row] > 0 else 'solver'} is suboptimal"
        else:
            fault = ""
        finding = Finding(
            fault=fault,
            gap=abs(float(gaps[row])),
            tolerance=tolerance,
            row=row,
            rows=len(costs),
            costs=costs[row].copy(),
            closed_form=proposed[row].copy(),
            solver=solved[row].copy(),
        )
        return finding, np.where(faulty[:, None], solved, points)


class CheckedOracle(Oracle):
    """Runs both paths on every row, and reports each batch's worst row to `observe`."""

    def __init__(self, some_set: UncertaintySet, observe: Callable[[Finding], None] | None) -> None:
        self._set, self._referee = some_set, Referee(some_set)
        self._observe = observe or raise_on_fault

    def points(self, costs: Array) -> Array:
        finding, points = self._referee.judge(costs, apply_closed_form(self._set, costs))
        self._observe(finding)
        return points
