"""The library's rules, and users' cone sets, against a cvxpy loop."""

import cvxpy as cp
import numpy as np

import robustdp as rd
import uncertainty_sets as us

from .core import CENTER, against_cvxpy, model, user_socp
from .measure import cvxpy_loop, faster, note, seconds

RNG = np.random.default_rng(0)
LIBRARY = {
    "L1Ball": us.L1Ball(CENTER, 0.2),
    "L1Ball, weighted": us.L1Ball(CENTER, 0.2, RNG.uniform(0.5, 2, 11)),
    "KLBall": us.KLBall(CENTER, 0.05),
    "ChiSquareBall": us.ChiSquareBall(CENTER, 0.3),
    "LikelihoodBall": us.LikelihoodBall(CENTER, 0.05),
    "Budget": us.Budget(CENTER, CENTER / 2, 3, min_total=0.88),
    "WassersteinBall": us.WassersteinBall(CENTER, 0.3, abs(np.arange(12) - np.arange(12)[:, None])),
    "Scenarios": us.Scenarios(RNG.dirichlet(np.ones(12), 20)[:, :11]),
    "Contamination": us.Contamination(CENTER, 0.1),
}


def user_exponential() -> us.ConvexSet:
    whole = np.append(CENTER, 1 - CENTER.sum())
    return us.ConvexSet(
        11, lambda p: [cp.sum(cp.rel_entr(cp.hstack([p, 1 - cp.sum(p)]), whole)) <= 0.05]
    )


def unrelated_rows(name: str, some_set: us.UncertaintySet, count: int, target: int | None) -> None:
    rows = RNG.normal(size=(200, 11))
    baseline, values = cvxpy_loop(some_set, rows)
    np.testing.assert_allclose(some_set.worst_case(rows).values, values, atol=1e-6)
    batches = iter(RNG.normal(size=(4, count, 11)))  # New rows each time: solvers remember.
    faster(name, seconds(lambda: some_set.worst_case(next(batches))) / count, baseline, target)


def main() -> None:
    for name, some_set in LIBRARY.items():
        unrelated_rows(name, some_set, 20_000, 300)
    for name, build, twin, target in (
        ("SOCP", user_socp, us.Ellipsoid(CENTER, CENTER, 0.5), 100),
        ("exponential-cone", user_exponential, LIBRARY["KLBall"], None),
    ):
        values = against_cvxpy(f"user's {name} set", build, "solver", target, 300, 300).values
        exact = rd.solve(model(300), twin, 300).values
        error = (np.abs(values - exact)[2:] / np.abs(exact)[2:]).max()
        note("  largest relative error in a value", f"{error:.1e}, target 1e-06")
        unrelated_rows("  on unrelated random rows", build(), 2000, None)
