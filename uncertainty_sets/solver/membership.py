"""How far points are from a set, judged by its compiled constraints."""

from __future__ import annotations

import dataclasses
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._inputs import Array

if TYPE_CHECKING:
    from .conic import ConicForm
    from .interior import ConeProgram

MEMBERSHIP_TOLERANCE = 1e-7


class Membership:
    def __init__(self, form: ConicForm) -> None:
        self._form = form

    def distances(self, points: Array) -> Array:
        """For each row, zero inside the set and about the largest error in an entry outside."""
        form = self._form
        if form.is_linear and form.A.shape[1] == form.dim:
            excess = points @ form.A.T - form.b
            excess[:, : form.equalities] = np.abs(excess[:, : form.equalities])
            return excess.max(axis=1, initial=0)
        distinct, source = np.unique(points, axis=0, return_inverse=True)
        return np.array([self._distance(point) for point in distinct])[source.ravel()]

    def _distance(self, point: Array) -> float:
        if (off_simplex := max(-point.min(), point.sum() - 1)) > 1:
            return float(off_simplex)
        form, q = self._form, np.append(np.zeros(self._form.A.shape[1]), 1.0)
        b = np.insert(form.b, form.equalities, np.append(point, -point))
        return max(float(self._nearest.solve(q, b).primal[-1]), 0.0)

    @cached_property
    def _nearest(self) -> ConeProgram:
        """Minimise d over p in the set with −d ≤ p − point ≤ d."""
        import scipy.sparse as sp

        from .interior import ConeProgram

        form, split = self._form, self._form.equalities
        p = sp.eye_array(form.dim, form.A.shape[1])
        d = -np.ones((form.dim, 1))
        A = sp.block_array([[form.A[:split], None], [p, d], [-p, d], [form.A[split:], None]])
        inequalities = form.inequalities + 2 * form.dim
        return ConeProgram(dataclasses.replace(form, A=A.tocsc(), inequalities=inequalities))
