"""Validate and copy the cvxpy constraints that a user wrote."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.lin_ops.lin_utils import get_id

from .._inputs import brief

#: cvxpy keeps global state (an id counter, scopes), so one thread at a time may use it.
CVXPY_LOCK = threading.RLock()


def checked_constraints(name: str, build: Callable[[Any], Any], p: cp.Expression) -> list[Any]:
    """Call `build(p)`, and refuse what does not describe a convex set."""
    try:
        constraints = build(p)
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"the constraints of {name} cannot be built for dimension {p.size}: {error}"
        ) from error
    if isinstance(constraints, cp.Constraint):
        constraints = [constraints]
    if not isinstance(constraints, list | tuple):
        raise ValueError(
            f"the constraints of {name} must be a list of cvxpy constraints, "
            f"not {brief(constraints)}"
        )
    for index, constraint in enumerate(constraints):
        if fault := _fault(constraint):
            raise ValueError(f"constraint {index} of {name}, {describe(constraint)[:120]}, {fault}")
    return list(constraints)


def describe(constraint: Any) -> str:
    """cvxpy's text for a constraint, on one line and with less of its internals."""
    text = " ".join(str(constraint).split()).replace(" + -", " - ")
    text = re.sub(r", None, (False|True)\)", ")", text)
    return text.replace("Sum(", "sum(").replace("PnormApprox(", "norm(").replace("Pnorm(", "norm(")


def _fault(constraint: Any) -> str:
    if not isinstance(constraint, cp.Constraint):
        return "is not a cvxpy constraint"
    integer = (v.attributes["integer"] or v.attributes["boolean"] for v in constraint.variables())
    if any(integer) or isinstance(constraint, cp.constraints.FiniteSet):
        return "has an integer or boolean variable, but a set must be convex"
    for leaf in [*constraint.constants(), *constraint.parameters()]:
        if leaf.value is None:
            return "has a Parameter without a value"
        if np.isnan(leaf.value.data if sp.issparse(leaf.value) else leaf.value).any():
            return "contains NaN"
    if not constraint.is_dcp():
        return "is not convex by cvxpy's DCP rules"
    return ""


def copy_constraints(constraints: list[Any], old: cp.Expression, new: cp.Expression) -> list[Any]:
    """The constraints with `new` for `old`, fresh auxiliary variables and copied data."""
    copies = {id(old): new}

    def copy(node: Any) -> Any:
        if id(node) in copies:
            return copies[id(node)]
        if isinstance(node, cp.Variable):
            result = cp.Variable(node.shape, name=node.name(), **node.attributes)
        elif isinstance(node, cp.Constant | cp.Parameter):
            value = node.value
            result = cp.Constant(value.copy() if sp.issparse(value) else np.array(value))
        else:
            result = node.copy([copy(argument) for argument in node.args])
            if isinstance(result, cp.Constraint):
                result.constr_id = get_id()
        copies[id(node)] = result
        return result

    return [copy(constraint) for constraint in constraints]
