"""Linear programs: stored bases first, then HiGHS.

Only the basis is taken from HiGHS. The vertex and the multipliers are recomputed from it, and
they must prove feasibility and optimality before the answer is used.
"""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._display import show
from .._inputs import Array
from ..errors import SolverError
from ..oracles import Oracle, kernel_rows
from .bases import BasisStore
from .conic import ConicForm

_FEASIBILITY = 1e-9
_OPTIMALITY = 1e-9
_LARGEST_DENSE = 150
#: The largest cost that HiGHS sees, by attempt. Its dual tolerance is absolute, so large costs
#: sharpen it. Every attempt but the first starts cold.
_ATTEMPTS = (1e4, 1e4, 1.0)


class LinearOracle(Oracle):
    def __init__(self, form: ConicForm) -> None:
        self._form = form
        self._bases = BasisStore(form.dim)
        self._highs = _load(form)
        self._accuracy = 1e-13
        # HiGHS may leave a free variable outside the basis, which holds it at zero: one more
        # possible row for each variable.
        n = form.A.shape[1]
        self._dense = n <= _LARGEST_DENSE
        if self._dense:
            self._rows = np.vstack([form.A.toarray(), np.eye(n)])
        else:
            self._rows = sp.vstack([form.A, sp.eye_array(n)], format="csr")
        self._bounds = np.append(form.b, np.zeros(n))

    @property
    def accuracy(self) -> float:
        return self._accuracy

    def points(self, costs: Array) -> Array:
        costs = kernel_rows(costs)
        points = np.empty(costs.shape)
        row = 0
        while (row := self._bases.serve(costs, row, points)) < len(costs):
            points[row] = self._solve(costs[row])
            row += 1
        return points

    def _solve(self, costs: Array) -> Array:
        form, unit = self._form, costs / (np.abs(costs).max() or 1.0)
        statuses = []
        for attempt, size in enumerate(_ATTEMPTS):
            if attempt:
                self._highs = _load(form)
            self._highs.changeColsCost(form.dim, np.arange(form.dim, dtype=np.int32), unit * size)
            self._highs.run()
            statuses.append(self._highs.getModelStatus().name.removeprefix("k"))
            if statuses[-1] == "Optimal" and (proof := self._read_basis()):
                vertex, multipliers = proof
                shortfall = -np.minimum(multipliers @ unit, 0).sum()
                if shortfall <= _OPTIMALITY:
                    self._accuracy = max(self._accuracy, shortfall)
                    self._bases.add(vertex, multipliers)
                    return vertex
        # The objective is bounded, since p is.
        if statuses[-1] in ("Infeasible", "UnboundedOrInfeasible"):
            raise form.empty()
        raise SolverError(
            f"HiGHS gave no verifiable answer for {form.name} and costs {show(costs)}, "
            f"warm or cold (status {', '.join(statuses)})"
        )

    def _read_basis(self) -> tuple[Array, Array] | None:
        """The basis's vertex and its matrix M, or None if it is singular or infeasible."""
        form, basis = self._form, self._highs.getBasis()
        basic = highspy.HighsBasisStatus.kBasic
        active = np.flatnonzero([s != basic for s in (*basis.row_status, *basis.col_status)])
        m, n = form.A.shape
        if len(active) != n:
            return None
        matrix, bounds, selector = self._rows[active], self._bounds[active], np.eye(n, form.dim)
        try:
            if self._dense:
                z, inverse = np.linalg.solve(matrix, bounds), np.linalg.solve(matrix.T, selector)
            else:
                factors = splu(sp.csc_array(matrix))
                z, inverse = factors.solve(bounds), factors.solve(selector, "T")
        except (np.linalg.LinAlgError, RuntimeError):
            return None
        excess = (self._rows @ z - self._bounds)[:m]
        excess[: form.equalities] = np.abs(excess[: form.equalities])
        if not excess.max() <= _FEASIBILITY:
            return None
        inverse[np.abs(inverse) < 1e-15 * np.abs(inverse).max()] = 0
        # An inequality needs a multiplier ≥ 0, and a variable held at zero needs exactly 0.
        multipliers = np.vstack([-inverse[active >= form.equalities], inverse[active >= m]])
        return np.maximum(z[: form.dim], 0), multipliers


def _load(form: ConicForm) -> Any:
    m, n = form.A.shape
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = m, n
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = (
        np.zeros(n),
        np.full(n, -np.inf),
        np.full(n, np.inf),
    )
    lp.row_lower_, lp.row_upper_ = np.where(np.arange(m) < form.equalities, form.b, -np.inf), form.b
    matrix = lp.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = form.A.indptr, form.A.indices, form.A.data
    highs = highspy.Highs()
    for option, value in {
        "output_flag": False,
        "solver": "simplex",
        "presolve": "off",
        "primal_feasibility_tolerance": 1e-10,
        "dual_feasibility_tolerance": 1e-10,
        "small_matrix_value": 1e-12,
    }.items():
        highs.setOptionValue(option, value)
    highs.passModel(lp)
    return highs
