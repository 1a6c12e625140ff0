"""Carry an optimal solution of a cone program over to a nearby cost row.

Write each linear row and each cone as a convex constraint g(z) ≤ 0. An earlier answer tells
which of them are active, and a few Newton steps on their optimality conditions,

    q + Σ y·∇g(z) = 0,    g(z) = 0 for the active ones,

move it to the new costs q, mostly without a new factorisation. The result counts only if it
proves itself: z meets every constraint, y ≥ 0, and the dual bound from y matches q·z. Any
other row goes to Clarabel. Second-order and exponential cones are covered, away from their tips.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._inputs import Array, Indices
from .._jit import inline_kernel, kernel
from .conic import ConicForm

_TOLERANCE = 1e-10
_MOST_STEPS = 30
_LARGEST = 250  # Variables plus cones. Beyond this, dense factors cost more than Clarabel.


class Program(NamedTuple):
    """A conic form for kernels. Constraint j owns the rows blocks[j]:blocks[j + 1] of A."""

    starts: Indices
    columns: Indices
    entries: Array
    b: Array
    blocks: Indices
    equalities: int
    first_soc: int
    first_exp: int


def as_program(form: ConicForm) -> Program | None:
    """None if the form has a cone that is not covered, or is too large."""
    kinds = [cone.kind for cone in form.cones]
    if set(kinds) - {"soc", "exp"} or form.A.shape[1] + len(kinds) > _LARGEST:
        return None
    A, linear = form.A.tocsr(), form.equalities + form.inequalities
    blocks = np.cumsum([0, *[1] * linear, *(cone.rows for cone in form.cones)])
    arrays = A.indptr.astype(np.uint32), A.indices.astype(np.uint32), A.data, form.b, blocks
    return Program(*arrays, form.equalities, linear, linear + kinds.count("soc"))


@inline_kernel
def _evaluate(program: Program, z: Array, s: Array, g: Array, slopes: Array) -> None:
    """The slacks s = b − A·z, each constraint's g, and its gradient with respect to s."""
    for row in range(len(s)):
        slack = program.b[row]
        for k in range(program.starts[row], program.starts[row + 1]):
            slack -= program.entries[k] * z[program.columns[k]]
        s[row] = slack
    for j in range(program.first_soc):
        g[j], slopes[j] = -s[j], -1.0
    for j in range(program.first_soc, program.first_exp):  # ‖s₁..‖ − s₀
        top, length = program.blocks[j], 0.0
        for row in range(top + 1, program.blocks[j + 1]):
            length += s[row] ** 2
        length = np.sqrt(length)
        g[j], slopes[top] = length - s[top], -1.0
        for row in range(top + 1, program.blocks[j + 1]):
            slopes[row] = s[row] / max(length, 1e-300)
    for j in range(program.first_exp, len(g)):  # s₀ + s₁·log(s₁/s₂)
        top = program.blocks[j]
        ratio = s[top + 1] / s[top + 2] if s[top + 2] > 0 else np.nan
        log = np.log(ratio)
        g[j] = s[top] + s[top + 1] * log
        slopes[top], slopes[top + 1], slopes[top + 2] = 1.0, log + 1, -ratio


@inline_kernel
def _add_row(program: Program, row: int, weight: float, out: Array) -> None:
    for k in range(program.starts[row], program.starts[row + 1]):
        out[program.columns[k]] += weight * program.entries[k]


@kernel
def _add_outer(vector: Array, weight: float, matrix: Array) -> None:
    for i in range(len(vector)):
        if vector[i]:
            for j in range(len(vector)):
                matrix[i, j] += weight * vector[i] * vector[j]


@kernel
def _newton_matrix(
    program: Program, n: int, active: Indices, y: Array, s: Array, g: Array, slopes: Array
) -> Array:
    """The factors of [[H, Jᵀ], [J, 0]], regularised because z or y may not be unique."""
    size = n + len(active)
    matrix, vector = np.zeros((size, size)), np.empty(n)
    for i, j in enumerate(active):
        top, end = program.blocks[j], program.blocks[j + 1]
        for row in range(top, end):
            _add_row(program, row, -slopes[row], matrix[n + i])
        matrix[:n, n + i] = matrix[n + i, :n]
        if j >= program.first_exp:
            vector[:] = 0.0
            _add_row(program, top + 1, 1.0, vector)
            _add_row(program, top + 2, slopes[top + 2], vector)
            _add_outer(vector, y[j] / s[top + 1], matrix)
        elif j >= program.first_soc:
            weight, along = y[j] / (g[j] + s[top]), np.zeros(n)
            for row in range(top + 1, end):
                vector[:] = 0.0
                _add_row(program, row, 1.0, vector)
                _add_row(program, row, slopes[row], along)
                _add_outer(vector, weight, matrix)
            _add_outer(along, -weight, matrix)
    for i in range(size):
        matrix[i, i] += 1e-9 if i < n else -1e-11
    return matrix


@kernel
def _factor(matrix: Array) -> Indices:
    """LU with row exchanges, in place. Returns the order of the rows."""
    order = np.arange(len(matrix))
    for k in range(len(matrix)):
        pivot = k
        for i in range(k + 1, len(matrix)):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        order[k], order[pivot] = order[pivot], order[k]
        for j in range(len(matrix)):
            matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
        top = matrix[k, k + 1 :]
        for i in range(k + 1, len(matrix)):
            if matrix[i, k]:
                factor, rest = matrix[i, k] / matrix[k, k], matrix[i, k + 1 :]
                matrix[i, k] = factor
                for j in range(len(top)):
                    rest[j] -= factor * top[j]
    return order


@inline_kernel
def _substitute(factors: Array, order: Indices, right: Array, out: Array) -> None:
    size = len(order)
    for i in range(size):
        total = right[order[i]]
        for j in range(i):
            total -= factors[i, j] * out[j]
        out[i] = total
    for i in range(size - 1, -1, -1):
        total = out[i]
        for j in range(size - 1, i, -1):
            total -= factors[i, np.uint64(j)] * out[np.uint64(j)]
        out[i] = total / factors[i, i]


@kernel
def start_from(program: Program, z: Array, dual: Array) -> Array:
    """Clarabel's answer as (z, y), with y = 0 for the constraints that are not active."""
    y, s, slopes = np.empty(len(program.blocks) - 1), np.empty(len(dual)), np.empty(len(dual))
    _evaluate(program, z, s, y, slopes)
    for j in range(len(y)):
        price = -dual[program.blocks[j]] * slopes[program.blocks[j]]
        y[j] = price if j < program.equalities or price > -y[j] else 0.0
    return np.concatenate((z, y))


@inline_kernel
def _distance(first: Array, second: Array) -> float:
    total = 0.0
    for e in range(len(first)):
        total += abs(first[e] - second[e])
    return total


@kernel
def follow(
    program: Program, units: Array, first: int, last: Any, memory: Any, points: Array
) -> int:
    """Fill `points` from row `first` on, and return the first row that could not be proved.

    `last` is the latest cost row with its (z, y); `memory` holds the same for each row of the
    batch before. A row starts from whichever is nearer, and both are kept up to date.
    """
    (last_unit, state), (old_units, old_states) = last, memory
    count, dim = len(program.blocks) - 1, units.shape[1]
    n = len(state) - count
    z, y = state[:n], state[n:]
    s, slopes, g = np.empty(len(program.b)), np.empty(len(program.b)), np.empty(count)
    right, step = np.empty(n + count), np.empty(n + count)
    is_active, active = np.zeros(count, np.bool_), np.empty(0, np.int64)
    order: Indices = np.empty(0, np.int64)
    factors, stale = np.empty((0, 0)), True

    for i in range(first, len(units)):
        away = _distance(units[i], last_unit)
        if _distance(units[i], old_units[i]) < away:
            state[:] = old_states[i]
        elif away == np.inf:
            return i
        for j in range(count):
            wanted = j < program.equalities or y[j] > 0
            stale |= wanted != is_active[j]
            is_active[j], y[j] = wanted, y[j] * wanted
        proved, before = False, np.inf
        for _ in range(_MOST_STEPS):
            _evaluate(program, z, s, g, slopes)
            right[:n] = 0.0
            for e in range(dim):
                right[e] = -units[i, e]
            error = gap = 0.0
            worst, most = -1, _TOLERANCE
            for j in range(count):
                if is_active[j]:
                    for row in range(program.blocks[j], program.blocks[j + 1]):
                        _add_row(program, row, y[j] * slopes[row], right)
                    error, gap = max(error, abs(g[j])), gap + abs(y[j] * g[j])
                else:
                    gap += 0.0 * g[j]  # Carries a NaN.
                fault = (-100 * y[j] if j >= program.equalities else 0.0) if is_active[j] else g[j]
                if fault > most:
                    worst, most = j, fault
            for e in range(n):
                gap += abs(right[e]) * max(abs(z[e]), 1.0)
            error = max(gap / 10, error)
            if not gap < 1e6:
                break
            if worst < 0 and error <= _TOLERANCE:
                proved = True
                break
            if worst >= 0 and (error <= max(most / 10, _TOLERANCE) or error >= before):
                is_active[worst], y[worst], stale, before = not is_active[worst], 0.0, True, np.inf
                continue
            if stale or error > before / 8:
                active = np.flatnonzero(is_active)
                factors = _newton_matrix(program, n, active, y, s, g, slopes)
                order, stale = _factor(factors), False
            before = error
            for k in range(len(active)):
                right[n + k] = -g[active[k]]
            _substitute(factors, order, right, step)
            for e in range(n):
                z[e] += step[e]
            for k in range(len(active)):
                y[active[k]] += step[n + k]
        if not proved:
            last_unit[:] = np.inf
            return i
        for e in range(dim):
            points[i, e], last_unit[e], old_units[i, e] = z[e], units[i, e], units[i, e]
        for e in range(len(state)):
            old_states[i, e] = state[e]
    return len(units)
