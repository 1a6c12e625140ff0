"""Nature's problem over a set that is not a polytope: earlier answers first, then Clarabel."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._inputs import Array
from .._threads import run_together
from ..oracles import Oracle
from .conic import ConicForm
from .follow import as_program, follow, start_from
from .interior import ConeProgram

_BLOCK = 4096
#: A batch this long is cut in two for two cores. The cut does not depend on the machine, so
#: neither does the result.
_LONG = 200


class ConeOracle(Oracle):
    def __init__(self, form: ConicForm) -> None:
        self._lanes = _Lane(form), _Lane(form)

    @property
    def accuracy(self) -> float:
        return max(lane.accuracy for lane in self._lanes)

    def points(self, costs: Array) -> Array:
        sizes = np.abs(costs).max(axis=1, keepdims=True)
        # Any point serves a row of zeros, so it may as well stand for a row of ones.
        units = np.divide(costs, sizes, out=np.ones(costs.shape), where=sizes > 0)
        # Runs of equal rows are common, and would leave one lane idle.
        fresh = np.append(True, (units[1:] != units[:-1]).any(axis=1))
        units = units[fresh]
        points = np.empty(units.shape)
        for start in range(0, len(units), _BLOCK):
            rows, out = units[start : start + _BLOCK], points[start : start + _BLOCK]
            parts = 1 + (len(rows) >= _LONG)
            shares = zip(
                self._lanes, np.array_split(rows, parts), np.array_split(out, parts), strict=False
            )
            run_together([partial(lane.fill, *share) for lane, *share in shares])
        points = np.maximum(points, 0)
        return (points / np.maximum(points.sum(axis=1, keepdims=True), 1))[np.cumsum(fresh) - 1]


class _Lane:
    """Solves its share of each batch in order, remembering the answers."""

    def __init__(self, form: ConicForm) -> None:
        self.accuracy = 2e-9
        self._form, self._clarabel, self._program = form, ConeProgram(form), as_program(form)
        size = form.A.shape[1] + form.equalities + form.inequalities + len(form.cones)
        self._last = np.full(form.dim, np.inf), np.zeros(size)
        self._memory = np.empty((0, form.dim)), np.empty((0, size))

    def fill(self, units: Array, points: Array) -> None:
        if self._program and (missing := len(units) - len(self._memory[0])) > 0:
            grown = [
                np.pad(m, ((0, missing), (0, 0)), constant_values=np.inf) for m in self._memory
            ]
            self._memory = grown[0], grown[1]
        solved: dict[bytes, Array] = {}
        row = self._follow(units, 0, points)
        while row < len(units):
            key = units[row].round(11).tobytes()
            if key not in solved:
                solved[key], error = self._solve(units[row])
                if (reached := self._follow(units, row, points)) > row:
                    row = reached
                    continue
                self.accuracy = max(self.accuracy, error)
            points[row] = solved[key]
            row = self._follow(units, row + 1, points)

    def _follow(self, units: Array, row: int, points: Array) -> int:
        if self._program is None:
            return row
        return follow(self._program, units, row, self._last, self._memory, points)

    def _solve(self, unit: Array) -> tuple[Array, float]:
        """Clarabel's point and the error in its value. The next row starts from there."""
        q = np.zeros(self._form.A.shape[1])
        q[: len(unit)] = unit
        answer = self._clarabel.solve(q)
        if self._program:
            self._last[0][:], self._last[1][:] = (
                unit,
                start_from(self._program, answer.primal, answer.dual),
            )
        return answer.primal[: len(unit)], 4 * answer.error
