"""One cone program, solved again and again by Clarabel, with every answer checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from .._inputs import Array
from ..errors import SolverError
from .conic import ConicForm

#: Settings by attempt. Later ones start a new solver and take more care.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"iterative_refinement_enable": False},
    {},
    {"max_step_fraction": 0.9, "equilibrate_enable": False},
    {"max_step_fraction": 0.7, "static_regularization_constant": 1e-11},
)
_WANTED = 1e-8
_ACCEPTED = 1e-7


@dataclass(frozen=True, eq=False)
class Answer:
    primal: Array
    dual: Array
    error: float  # The largest of the duality gap and the two residuals.


class ConeProgram:
    """Minimise q·z subject to b − A·z ∈ K, for objectives with entries of size 1."""

    def __init__(self, form: ConicForm) -> None:
        self._form = form
        self._A = form.A.toarray() if np.prod(form.A.shape) < 20_000 else form.A
        self._solvers: dict[int, Any] = {}

    def solve(self, q: Array, b: Array | None = None) -> Answer:
        """`b` replaces the form's; pass it on every call or on none."""
        data = {"q": q} if b is None else {"q": q, "b": b}
        best, statuses = None, []
        for attempt, options in enumerate(_ATTEMPTS):
            if attempt in self._solvers:
                self._solvers[attempt].update(**data)
            else:
                self._solvers[attempt] = self._build(options, **data)
            result = self._solvers[attempt].solve()
            statuses.append(str(result.status))
            if statuses[-1] in ("Solved", "AlmostSolved", "InsufficientProgress"):
                answer = self._measure(result, q, self._form.b if b is None else b)
                if answer.error <= _WANTED:
                    return answer
                if answer.error <= (best.error if best else _ACCEPTED):
                    best = answer
        if best:
            return best
        if any(status.endswith("PrimalInfeasible") for status in statuses):
            raise self._form.empty()
        raise SolverError(
            f"Clarabel gave no answer within {_ACCEPTED:g} for {self._form.name} (status "
            f"{', '.join(statuses)}); the set may be nearly empty or badly scaled"
        )

    def _measure(self, result: Any, q: Array, b: Array) -> Answer:
        """An interior-point method keeps s and y in their cones; check the rest."""
        z, s, y = np.array(result.x), np.array(result.s), np.array(result.z)
        errors = np.concatenate([self._A @ z + s - b, y @ self._A + q, [q @ z + b @ y]])
        return Answer(z, y, float(np.abs(errors).max()))

    def _build(self, options: dict[str, Any], q: Array, b: Array | None = None) -> Any:
        form, settings = self._form, clarabel.DefaultSettings()
        settings.verbose = False
        settings.presolve_enable = settings.chordal_decomposition_enable = False  # Allows updates.
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
        for name, value in options.items():
            setattr(settings, name, value)
        makers = {
            "soc": lambda cone: clarabel.SecondOrderConeT(cone.rows),
            "psd": lambda cone: clarabel.PSDTriangleConeT(cone.parameter),
            "exp": lambda cone: clarabel.ExponentialConeT(),
            "power": lambda cone: clarabel.PowerConeT(cone.parameter),
        }
        cones = [clarabel.ZeroConeT(form.equalities), clarabel.NonnegativeConeT(form.inequalities)]
        cones += [makers[cone.kind](cone) for cone in form.cones]
        P = sp.csc_matrix((len(q), len(q)))
        A = sp.csc_matrix(form.A)
        return clarabel.DefaultSolver(P, q, A, form.b if b is None else b, cones, settings)
