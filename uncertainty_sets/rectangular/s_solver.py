"""s-rectangular problems as one LP or cone program for each state, and the check against them.

Here the costs stand in the constraints, so these programs go through cvxpy with Parameters.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs import Array
from ..cross_check import Finding
from ..errors import SolverError
from .budgets import Budgets
from .layout import Layout


class _Program:
    """Nature's problem in one state. The payoffs by entry include the pair's bonus."""

    def __init__(self, center: Array, starts: Any, radius: float, is_l1: bool) -> None:
        import cvxpy as cp

        self.center, self.starts, self.radius, self.is_l1 = center, starts, radius, is_l1
        owner = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        sums = (np.arange(len(starts) - 1)[:, None] == owner).astype(float)
        self.owner, self.p, self.payoffs = (
            owner,
            cp.Variable(len(center)),
            cp.Parameter(len(center)),
        )
        p, level, support = self.p, cp.Variable(), center > 0
        within = [p >= 0, sums @ p == 1]
        if is_l1 or radius == 0:
            within.append(cp.norm1(p - center) <= radius)
        else:
            within += [
                cp.sum(cp.rel_entr(p[support], center[support])) <= radius,
                ~support @ p == 0,
            ]
        self.pushed = sums @ cp.multiply(self.payoffs, p) <= level
        self.lowest = cp.Problem(cp.Minimize(level), [self.pushed, *within])
        self.against = cp.Problem(cp.Minimize(self.payoffs @ p), within)

    def solve(self, payoffs: Array, weights: Array | None) -> tuple[float, Array, Array]:
        """The value, the weights (the best ones if none are given) and Nature's choice."""
        import cvxpy as cp

        least, size = payoffs.min(), np.ptp(payoffs) or 1.0
        self.payoffs.value = (
            (payoffs - least) / size * (1 if weights is None else weights[self.owner])
        )
        problem = self.lowest if weights is None else self.against
        with warnings.catch_warnings(action="ignore"):
            for accuracy, step in ((1e-10, 0.99), (1e-9, 0.9), (1e-8, 0.8)):
                options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
                try:
                    problem.solve(cp.CLARABEL, max_step_fraction=step, warm_start=False, **options)
                except cp.SolverError:
                    continue
                if problem.status == cp.OPTIMAL:
                    break
            else:
                raise SolverError(
                    f"Clarabel ended with status {problem.status} on a state's budget"
                )
        if weights is None:
            weights = np.where(self.pushed.dual_value > 1e-8, self.pushed.dual_value, 0)
        p = np.maximum(self.p.value, 0)
        return (
            least + size * problem.value,
            weights / weights.sum(),
            p / np.add.reduceat(p, self.starts[:-1])[self.owner],
        )

    def admits(self, p: Array) -> bool:
        from scipy.special import rel_entr

        distance = np.abs(p - self.center) if self.is_l1 else rel_entr(p, self.center)
        whole = np.abs(np.add.reduceat(p, self.starts[:-1]) - 1).max() <= 1e-9
        return bool(whole and p.min() >= 0 and distance.sum() <= self.radius + 1e-9)


class SolverBudgets(Budgets):
    accuracy = 1e-7

    def __init__(self, layout: Layout, radii: Array, is_l1: bool) -> None:
        super().__init__(layout, radii)
        self._is_l1 = is_l1
        self._programs: dict[Any, _Program] = {}

    def best(self, values: Array, offsets: Array, bonus: Array) -> tuple[Array, Array]:
        return self.solve(None, self.payoffs(values, offsets, bonus))

    def reply(self, weights: Array, values: Array, offsets: Array, bonus: Array) -> Array:
        return self.solve(weights, self.payoffs(values, offsets, bonus))[0]

    def payoffs(self, values: Array, offsets: Array, bonus: Array) -> Array:
        return self.costs(values, offsets) + self.layout.spread(bonus)

    def solve(self, given: Array | None, payoffs: Array) -> tuple[Array, Array]:
        from ..solver.constraints import CVXPY_LOCK

        out, weights = np.empty(self.layout.n_states), np.empty(len(self.layout.actions))
        for s in range(len(out)):
            with CVXPY_LOCK:
                program, pairs, entries = self.state(s)
                found = program.solve(payoffs[entries], None if given is None else given[pairs])
            out[s], weights[pairs], self.probabilities[entries] = found
        return out, weights

    def state(self, s: int) -> tuple[_Program, slice, slice]:
        """The state's program, pairs and entries."""
        pairs = slice(*self.layout.state_starts[s : s + 2])
        starts = self.layout.starts[pairs.start : pairs.stop + 1]
        entries = slice(starts[0], starts[-1])
        center, starts = self.layout.probabilities[entries], starts - starts[0]
        if (key := (center.tobytes(), starts.tobytes(), self.radii[s])) not in self._programs:
            self._programs[key] = _Program(center, starts, self.radii[s], self._is_l1)
        return self._programs[key], pairs, entries


class CheckedBudgets(Budgets):
    """The fast answer must be feasible, match the solver's value, and be attained by its policy."""

    def __init__(
        self, fast: Budgets, solver: SolverBudgets, observe: Callable[[Finding], None]
    ) -> None:
        self.layout, self.probabilities = fast.layout, fast.probabilities
        self._fast, self._solver, self._observe = fast, solver, observe

    def best(self, values: Array, offsets: Array, bonus: Array) -> tuple[Array, Array]:
        levels, weights = self._fast.best(values, offsets, bonus)
        payoffs = self._solver.payoffs(values, offsets, bonus)
        self._compare(levels, None, payoffs)
        self._compare(levels, weights, payoffs)
        return levels, weights

    def reply(self, weights: Array, values: Array, offsets: Array, bonus: Array) -> Array:
        levels = self._fast.reply(weights, values, offsets, bonus)
        self._compare(levels, weights, self._solver.payoffs(values, offsets, bonus))
        return levels

    def _compare(self, levels: Array, weights: Array | None, payoffs: Array) -> None:
        solved, tolerance = self._solver.solve(weights, payoffs)[0], 10 * self._solver.accuracy
        for s, gap in enumerate(np.nan_to_num(np.abs(levels - solved), nan=np.inf)):
            program, pairs, entries = self._solver.state(s)
            p, size = self.probabilities[entries], np.abs(payoffs[entries]).max() or 1.0
            if weights is not None:  # A reply leaves the actions that are not played alone.
                p = np.where(weights[pairs][program.owner] > 0, p, program.center)
            fault = "the closed form is suboptimal" * bool(gap > tolerance * size)
            if not program.admits(p):
                fault = "the closed form is infeasible (its point is outside the set)"
            points = payoffs[entries], p.copy(), self._solver.probabilities[entries].copy()
            self._observe(Finding(fault, float(gap), tolerance, s, 1, *points, state=s))
