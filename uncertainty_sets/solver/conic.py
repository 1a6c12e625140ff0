"""A set in conic form: {p : b − A·(p, auxiliary variables) ∈ K}."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from .._inputs import Array, Indices
from ..errors import EmptySetError
from .constraints import CVXPY_LOCK

if TYPE_CHECKING:
    from ..base import UncertaintySet


@dataclass(frozen=True)
class Cone:
    """A block of rows that is not linear."""

    kind: str  # "soc", "psd", "exp" or "power"
    rows: int
    parameter: Any = None  # The order of a PSD cone; the exponent of a power cone.


@dataclass(frozen=True, eq=False)
class ConicForm:
    """Rows come in the order equalities, inequalities, cones. The first `dim` columns are p."""

    name: str
    dim: int
    A: sp.csc_array
    b: Array
    equalities: int
    inequalities: int
    cones: tuple[Cone, ...]

    @property
    def is_linear(self) -> bool:
        return not self.cones

    def empty(self) -> EmptySetError:
        return EmptySetError(
            f"{self.name} is empty: no p with p ≥ 0 and Σp ≤ 1 meets all its constraints"
        )


def compile_set(some_set: UncertaintySet) -> ConicForm:
    name, dim = type(some_set).__name__, some_set._dim()
    with CVXPY_LOCK:
        # Distinct costs mark where cvxpy puts each entry of p among its columns.
        problem = some_set.problem(np.arange(1.0, dim + 1))
        data = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True)[0]
    columns = np.argsort(np.where(data["c"] != 0, data["c"], np.inf), kind="stable")
    A, b, dims = sp.csr_array(data["A"])[:, columns], np.array(data["b"], float), data["dims"]
    if getattr(dims, "pnd", None):
        raise ValueError(f"{name} uses an n-dimensional power cone; write it with PowCone3D")
    cones = (
        *(Cone("soc", rows) for rows in dims.soc),
        *(Cone("psd", order * (order + 1) // 2, order) for order in dims.psd),
        *(Cone("exp", 3) for _ in range(dims.exp)),
        *(Cone("power", 3, float(exponent)) for exponent in dims.p3d),
    )

    linear = dims.zero + dims.nonneg
    vacuous = b == np.inf  # An infinite bound is no bound.
    vacuous[: dims.zero] = vacuous[linear:] = False
    A, b, linear = A[np.flatnonzero(~vacuous)], b[~vacuous], linear - int(vacuous.sum())
    if not (np.isfinite(A.data).all() and np.isfinite(b).all()):
        raise ValueError(f"the constraints of {name} contain NaN or infinity")

    sizes = [1] * linear + [cone.rows for cone in cones]
    A, b = _rescale(sp.coo_array(A), b, np.repeat(np.arange(len(sizes)), sizes), dim)
    return ConicForm(name, dim, A, b, dims.zero, linear - dims.zero, cones)


def _rescale(A: sp.coo_array, b: Array, block: Indices, dim: int) -> tuple[sp.csc_array, Array]:
    """Put every row and auxiliary variable in units of probability.

    Constraints may be written in any unit, money included, while solver tolerances are
    absolute. Scales spread outwards from p: a block of rows takes its scale from the variables
    that have one, and gives it to those that have none. Powers of two keep the data exact.
    """
    A.eliminate_zeros()
    size, entry_block = np.abs(A.data), block[A.row]
    column_scale = (np.arange(A.shape[1]) < dim).astype(float)
    block_scale, offset = np.zeros(block[-1] + 1), np.zeros(block[-1] + 1)
    np.maximum.at(offset, block, np.abs(b))
    while True:
        largest = np.zeros_like(block_scale)
        np.maximum.at(largest, entry_block, size * column_scale[A.col])
        reached = (block_scale == 0) & (largest > 0)
        if not reached.any():
            break
        block_scale[reached] = _reciprocal(np.maximum(largest, offset)[reached])
        largest = np.zeros_like(column_scale)
        np.maximum.at(largest, A.col, size * block_scale[entry_block])
        reached = (column_scale == 0) & (largest > 0)
        column_scale[reached] = _reciprocal(largest[reached])
    block_scale[block_scale == 0] = 1
    column_scale[column_scale == 0] = 1
    data = A.data * block_scale[entry_block] * column_scale[A.col]
    return sp.csc_array((data, (A.row, A.col)), shape=A.shape), b * block_scale[block]


def _reciprocal(sizes: Array) -> Array:
    return np.exp2(-np.round(np.log2(sizes)))
