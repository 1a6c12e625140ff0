"""Unbounded reachability: strategy iteration for the values, then a proof of each bound.

Lower bound. Hold the maximiser to its strategy, and settle the states from which the minimiser
can stay away for ever. On the rest every play ends, so any l with l ≤ T·l is below the value.

Upper bound. Hold the minimiser to its strategy. The value is the least solution of u = T·u, so
any u with T·u ≤ u is above it. End components are merged first, since u must be level on them.

To find such l and u despite rounding, each side solves its problem again with a small toll on
every move, and the inequality is then checked with half that toll to spare.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from uncertainty_sets._inputs import Array, read_only

from ..errors import ConvergenceError
from .arena import MAX, MIN, Arena, leads_to
from .game import Game, Policy
from .problem import Problem, Progress
from .solution import Solution

_THRESHOLD = 2e-14
_TOLLS = (1e-12, 3e-14, 1e-10, 1e-8)


class _OutOfIterations(Exception):
    pass


def unbounded_reachability(
    problem: Problem, game: Game, fixed: Policy | None, progress: Progress | None
) -> Solution:
    arena = _arena(problem, game, fixed)
    limit, counter = problem.max_iterations or 10_000, itertools.count(1)

    def count() -> None:
        if (done := next(counter)) > limit:
            raise _OutOfIterations
        if progress:
            progress(done, None)

    arena.attract()
    lower, upper = np.nan_to_num(arena.known), np.nan_to_num(arena.known, nan=1.0)
    tolerance = problem.tolerance or 1e-6
    try:
        values = _strategy_iteration(arena, count)
        tolerance = problem.tolerance or max(1e-6, 1e4 * arena.rows.accuracy)
        for attempt, toll in enumerate(_TOLLS):
            toll = max(toll, 8 * arena.rows.accuracy)
            # Values this near 0 or 1 are taken as such, since a side may delay there very long.
            cut = min(tolerance / 4, 1.0 if attempt else 10 * toll)
            lower = np.maximum(lower, _lower_bound(arena, values, toll, cut, count))
            upper = np.minimum(upper, _upper_bound(arena, values, toll, cut, count))
            if (upper - lower).max() <= tolerance:
                break
        cause = (
            "the model can delay too long for rounding errors to be bounded; raise the tolerance"
        )
    except _OutOfIterations:
        values, cause = lower, f"all {limit:,} iterations were used; raise max_iterations"
    gap = float((upper - lower).max())
    if gap > tolerance:
        raise ConvergenceError(
            f"the bounds are {gap:.3g} apart, short of the tolerance {tolerance:.3g}: {cause}", gap
        )
    policy = read_only(np.bincount(arena.choice, minlength=len(arena.allowed)).astype(float))
    return Solution(
        problem,
        values.clip(lower, upper),
        error_bound=gap,
        iterations=next(counter) - 1,
        lower=read_only(lower),
        upper=read_only(upper),
        _fixed=_Always(policy),
        _nature_plays=read_only(arena.p),
    )


class _Always:
    """A stationary policy that, unlike a lambda, can be pickled."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    def __call__(self, t: int | None) -> Policy:
        return self._policy


def _arena(problem: Problem, game: Any, fixed: Policy | None) -> Arena:
    if not hasattr(game, "rows"):
        raise ValueError(
            "unbounded reachability against a robust SRectangular set is not supported; give a "
            "finite horizon, or use SARectangular, whose value is a bound on it"
        )
    known = np.full(problem.model.n_states, np.nan)
    known[problem.avoid], known[problem.target] = 0.0, 1.0
    if fixed is not None and np.count_nonzero(fixed) > len(known):
        raise ValueError("unbounded reachability needs a policy that does not randomise")
    allowed = np.ones(len(game.layout.actions), bool) if fixed is None else fixed > 0
    return Arena(
        game.rows, known, allowed, MIN if problem.minimize else MAX, -int(game.rules.nature_sign)
    )


def _strategy_iteration(arena: Arena, count: Callable[[], None]) -> Array:
    """The maximiser improves against the minimiser's best reply, until it cannot."""
    threshold = max(_THRESHOLD, 2 * arena.rows.accuracy)
    values = arena.optimise(MIN, threshold, count)
    while True:
        before = arena.choice.copy(), arena.p.copy()
        if not arena.improve(MAX, values, threshold):
            return values.clip(0, 1)
        new = arena.optimise(MIN, threshold, count)
        if (new - values).min() < -max(
            1e-9, 100 * threshold
        ):  # A rounding error passed for a gain.
            (arena.choice, arena.p), threshold = before, 10 * threshold
            continue
        threshold *= 1 if (new - values).max() > threshold / 2 else 4
        values = new


def _lower_bound(
    game: Arena, values: Array, toll: float, cut: float, count: Callable[[], None]
) -> Array:
    arena = game.holding(MAX)
    arena.known[np.isnan(arena.known) & (values <= cut)] = 0.0
    arena.attract()
    arena.known[~leads_to(arena.graph(arena.open_pairs()), arena.known == 0)] = 1.0
    return _proved(arena, MIN, toll, count)


def _upper_bound(
    game: Arena, values: Array, toll: float, cut: float, count: Callable[[], None]
) -> Array:
    arena = game.holding(MIN)
    arena.known[np.isnan(arena.known) & (values >= 1 - cut)] = 1.0
    arena.merge_end_components()
    return _proved(arena, MAX, toll, count)


def _proved(arena: Arena, side: int, toll: float, count: Callable[[], None]) -> Array:
    """The bound against which `side` cannot gain, or the trivial one if that cannot be shown."""
    arena.toll = side * toll
    bound, pairs = arena.optimise(side, toll / 4, count), arena.open_pairs()
    arena.toll /= 2
    sound = not len(pairs) or (side * arena.gains(bound, pairs, arena.nature)[0] <= 0).all()
    return bound.clip(0, 1) if sound else np.nan_to_num(arena.known, nan=float(side == MAX))
