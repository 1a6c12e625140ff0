"""Nature's problem over a set that is not a polytope."""

from __future__ import annotations

import numpy as np

from .._inputs import Array
from ..oracles import Oracle
from .conic import ConicForm
from .interior import ConeProgram


class ConeOracle(Oracle):
    def __init__(self, form: ConicForm) -> None:
        self._form, self._program = form, ConeProgram(form)
        self._accuracy = 2e-8

    @property
    def accuracy(self) -> float:
        return self._accuracy

    def points(self, costs: Array) -> Array:
        sizes = np.abs(costs).max(axis=1, keepdims=True)
        units = (costs / np.where(sizes > 0, sizes, 1.0)).round(11)
        distinct, source = np.unique(units, axis=0, return_inverse=True)
        return np.array([self._solve(row) for row in distinct])[source.ravel()]

    def _solve(self, unit: Array) -> Array:
        q = np.zeros(self._form.A.shape[1])
        q[: len(unit)] = unit
        answer = self._program.solve(q)
        self._accuracy = max(self._accuracy, 2 * answer.error)
        point = np.maximum(answer.primal[: len(unit)], 0)
        return point / max(point.sum(), 1.0)
