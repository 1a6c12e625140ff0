"""Backward induction on `Rationing` with 10 classes, by every path, per Nature problem."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

import robustdp as rd
import uncertainty_sets as us

from .measure import cvxpy_loop, faster, note, peak_bytes, seconds, within

REWARDS = np.linspace(100, 10, 10)
CENTER = np.array([0.3, *[0.06] * 10])
LOWER, UPPER = 0.6 * CENTER, 1.4 * CENTER
WEIGHTS = np.array([0.5, 3, 1, 4, 1, 5, 9, 2, 6, 5, 3])
HOLDING = 0.01


def model(capacity: int = 1000) -> rd.Rationing:
    return rd.Rationing(REWARDS, HOLDING, capacity)


def interval() -> us.Interval:
    return us.Interval(LOWER, UPPER, min_total=0.9)


def numpy_recursion(capacity: int = 1000, horizon: int = 1000) -> np.ndarray:
    """The nominal problem, vectorised over states and classes."""
    values = np.zeros((horizon + 1, capacity + 1))
    holding = HOLDING * np.arange(capacity + 1)
    for t in range(1, horizon + 1):
        last, new = values[t - 1], values[t]
        marginal = last[1:] - last[:-1]
        np.subtract(last, holding, out=new)
        new[:-1] += CENTER[0] * np.maximum(marginal, 0)
        new[1:] += CENTER[1:] @ np.maximum(REWARDS[:, None] - marginal, 0)
    return values


def against_cvxpy(
    name: str,
    build: Callable[[], us.UncertaintySet],
    method: str,
    target: float | None,
    capacity: int = 1000,
    horizon: int = 1000,
) -> rd.Solution:
    """Time a whole solve, with the set built anew, against cvxpy on a sample of its rows."""

    def job() -> rd.Solution:
        return rd.solve(model(capacity), build(), horizon, method=method)

    ours, solution = seconds(job, 2) / (horizon * (capacity + 1)), job()
    rng = np.random.default_rng(0)
    places = zip(rng.integers(horizon, size=300), rng.integers(capacity + 1, size=300), strict=True)
    rows = np.array([solution.model.gains(solution.values[t])[x] for t, x in places])
    baseline, values = cvxpy_loop(build(), rows)
    np.testing.assert_allclose(build().worst_case(rows, method).values, values, 1e-5, 1e-5)
    faster(name, ours, baseline, target)
    return solution


def user_lp() -> us.ConvexSet:
    return us.ConvexSet(
        11, lambda p: [p >= LOWER, p <= UPPER, cp.sum(p) >= 0.9, WEIGHTS @ p >= WEIGHTS @ CENTER]
    )


def user_socp() -> us.ConvexSet:
    return us.ConvexSet(11, lambda p: [cp.norm2((p - CENTER) / CENTER) <= 0.5])


def main() -> None:
    nominal = rd.solve(model(), us.Point(CENTER), 1000).values
    np.testing.assert_allclose(nominal, numpy_recursion(), 1e-10, 1e-9)
    ours = seconds(lambda: rd.solve(model(), interval(), 1000), 9)
    within(
        "Interval against nominal NumPy", ours / 1001e3, seconds(numpy_recursion, 9) / 1001e3, 1.5
    )

    against_cvxpy(
        "LinearConstraint, closed form",
        lambda: us.LinearConstraint(LOWER, UPPER, WEIGHTS, WEIGHTS @ CENTER, min_total=0.9),
        "closed_form",
        1000,
    )
    for radius, label in ((0.5, ""), (2.0, ", p ≥ 0 binds")):
        against_cvxpy(
            f"Ellipsoid, closed form{label}",
            lambda radius=radius: us.Ellipsoid(CENTER, CENTER, radius),
            "closed_form",
            1000,
        )
    solution = against_cvxpy("user's LP set", user_lp, "solver", 2000)
    choices = len(np.unique(solution.worst_case(1000).round(9), axis=0))
    note("", f"Nature makes {choices} different choices in the first period")
    against_cvxpy(
        "user's LP set with norm1",
        lambda: us.ConvexSet(11, lambda p: [cp.norm1(p - CENTER) <= 0.2, cp.sum(p) >= 0.9]),
        "solver",
        1000,
    )
    against_cvxpy("user's SOCP set, 50 periods", user_socp, "solver", 15, horizon=50)

    longer = seconds(lambda: rd.solve(model(), interval(), 10_000))
    larger = seconds(lambda: rd.solve(model(10_000), interval(), 1000))
    within("ten times the horizon", longer, ours, 12)
    within("ten times the capacity", larger, ours, 12)
    for capacity, horizon in ((1000, 1000), (1_000_000, 10)):
        peak = peak_bytes(lambda c=capacity, h=horizon: rd.solve(model(c), interval(), h))
        ratio = peak / (8 * (capacity + 1) * (horizon + 1))
        note(f"memory, {capacity:,} units, {horizon:,} periods", f"{ratio:.2f}× the values array")
