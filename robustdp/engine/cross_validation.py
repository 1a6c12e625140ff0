"""Solve every one of Nature's problems both ways, and report where the two are furthest apart."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from uncertainty_sets._display import Displayed, Table
from uncertainty_sets._inputs import Array
from uncertainty_sets.cross_check import Finding

from .game import Model
from .problem import Problem
from .solve import run


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Displayed):
    """The report of `cross_validate`. It is true when `ok` is.

    The place described is that of the largest gap: among the faults, if there are any.

    Attributes:
        ok: Whether both paths gave points in the set, with matching values, on every row.
        max_gap: The largest difference between their values; infinite for a NaN.
        period: Periods to go; None in the long run.
        state: The state.
        costs: The cost row.
        closed_form: The closed form's point.
        solver: The solver's point.
        fault: What is wrong there; empty when `ok`.
        tolerance: The gap allowed, as a fraction of a row's largest cost.
        rows: How many of Nature's problems were compared.
    """

    ok: bool
    max_gap: float
    period: int | None
    state: int | None
    costs: Array
    closed_form: Array
    solver: Array
    fault: str
    tolerance: float
    rows: int

    def __bool__(self) -> bool:
        return self.ok

    def _tables(self) -> list[Table]:
        verdict = f"FAILED: {self.fault}" if self.fault else "the closed form and the solver agree"
        rows = [
            ("problems compared", f"{self.rows:,}"),
            ("largest gap", f"{self.max_gap:.3g}"),
            *([("periods to go", self.period)] if self.period else []),
            ("state", self.state),
            ("costs", self.costs),
            ("closed form plays", self.closed_form),
            ("solver plays", self.solver),
        ]
        return [Table(f"Cross-validation: {verdict}", [], rows)]


def cross_validate(
    model: Model, nature: Any, horizon: float | None = None, **options: Any
) -> CrossValidation:
    """Compare the set's closed form with the generic solver in every period and state.

    Unlike `method="checked"` it does not stop at a fault: it goes on with the solver's answer.
    `options` are those of `solve`.
    """
    worst: list[Finding] = []
    rows = 0

    def observe(finding: Finding) -> None:
        nonlocal rows
        rows += finding.rows
        worst[:] = [max([*worst, finding], key=lambda each: (bool(each.fault), each.gap))]

    run(Problem(model, nature, horizon=horizon, method="checked", **options), observe=observe)
    if not worst:
        raise ValueError("there is nothing to compare: Nature has no problem to solve")
    found = worst[0]
    return CrossValidation(
        ok=not found.fault,
        max_gap=found.gap,
        period=found.period,
        state=found.state,
        costs=found.costs,
        closed_form=found.closed_form,
        solver=found.solver,
        fault=found.fault,
        tolerance=found.tolerance,
        rows=rows,
    )
