"""The long run, discounted or average, by Hoffman-Karp policy iteration.

The controller improves its policy only after Nature's reply to the last one has been worked
out, by a policy iteration of Nature's own. Letting both move at once can cycle. Each reply is
computed to a tolerance that shrinks geometrically, which keeps the guarantee of convergence.

The bound does not depend on how the values h were found. With r = T·h − h,

    average reward:  min r ≤ gain ≤ max r, from every state
    discount β:      h + min r/(1 − β) ≤ values ≤ h + max r/(1 − β)

The iteration stops on that bound and never compares policies, so ties cannot make it loop.

For average reward a small leak stands in for a discount, so that every policy on the way has
a solvable system, whether it is periodic or has several recurrent classes. The leak is cut
whenever it is all that holds the bound up. If cutting it does not help, the gain differs
between states.
"""

from __future__ import annotations

import math

import numpy as np

from uncertainty_sets._inputs import Array

from ..errors import ConvergenceError, MultichainError
from .game import Game, Policy, Reply
from .problem import Problem, Progress

_MOST_ITERATIONS = 10_000
_MOST_REPLIES = 100
_PATIENCE = 10  # Iterations allowed at the level of rounding errors.
_FIRST_LEAK = 1e-8
_LEAST_LEAK = 1e-14  # In a linear system; the equation's own leak goes on falling.


def policy_iteration(
    problem: Problem, game: Game, fixed: Policy | None = None, progress: Progress | None = None
) -> tuple[Array, float | None, float, int]:
    """The values, the gain, the error bound and the number of iterations.

    With a `fixed` policy only Nature plays.
    """
    discount, scale = problem.discount, problem.model._reward_scale()
    periods = 1 / (1 - discount) if discount < 1 else 1.0
    if scale * periods > 1e280:
        raise ValueError("the rewards are so large that the values would overflow; rescale them")
    h = np.zeros(problem.model.n_states)
    leak, leaked = _FIRST_LEAK * (discount == 1), math.inf
    best, target, stalled = math.inf, math.inf, 0
    limit = problem.max_iterations or _MOST_ITERATIONS
    for iteration in range(limit + 1):
        policy, reply = game.improve(h) if fixed is None else (fixed, game.reply(fixed, h))
        low, high = float(reply.residual.min()), float(reply.residual.max())
        middle, noise = (low + high) / 2, game.noise(h)
        floor = noise + 4e-16 * float(np.abs(h).max())  # No residual is reliably below this.
        bound = ((high - low) / 2 + noise) * periods
        if problem.tolerance is None:
            goal = max(1e-12 * scale, min(4 * floor, 1e-5 * scale))
        else:
            goal = problem.tolerance / periods
        if bound <= goal * periods:
            if discount == 1:
                return h - h[0], middle, bound, iteration
            return h + middle * periods, None, bound, iteration

        unsettled = float(np.ptp(reply.residual - leak * h))
        if leak and unsettled <= max(leak * np.ptp(h) / 10, floor):
            if high - low > max(leaked / 2, 100 * floor) and leak < _FIRST_LEAK:
                raise _multichain(reply.residual)
            leak, leaked = leak / 1e3, high - low
            unsettled = float(np.ptp(reply.residual - leak * h))
        stalled += high - low <= 100 * floor and bound > best / 2
        best = min(best, bound)
        if stalled > _PATIENCE or iteration == limit:
            break
        target = max(min(target / 2, unsettled / 10), goal / 4, floor)
        h = _evaluate(game, policy, reply, h, discount, leak, target, max(goal / 4, floor))
        if progress:
            progress(iteration + 1, None)
    if stalled > _PATIENCE:
        cause = "rounding and solver accuracy allow no better; raise the tolerance"
    else:
        cause = f"all {limit:,} iterations were used; raise max_iterations"
    raise ConvergenceError(
        f"the error bound reached {best:.3g}, short of the tolerance {goal * periods:.3g}: {cause}",
        best,
    )


def _evaluate(
    game: Game,
    policy: Policy,
    reply: Reply,
    h: Array,
    discount: float,
    leak: float,
    target: float,
    finest: float,
) -> Array:
    """Nature's policy iteration: values at which the policy's residual is level to `target`."""
    residual = reply.residual - leak * h
    for _ in range(_MOST_REPLIES):
        accuracy = max(target / 10, finest)
        h = h + reply.chain().level_out(
            residual, discount, leak and max(leak, _LEAST_LEAK), accuracy
        )
        h -= (h.max() + h.min()) / 2  # Small numbers round less.
        reply = game.reply(policy, h)
        residual = reply.residual - leak * h
        if np.ptp(residual) <= max(target, 4e-16 * np.ptp(h)) or np.ptp(residual) <= 2 * game.noise(
            h
        ):
            break
    return h


def _multichain(residual: Array) -> MultichainError:
    worst, best = int(residual.argmin()), int(residual.argmax())
    low, high = np.round(residual[[worst, best]], 3 - math.floor(math.log10(np.ptp(residual))))
    return MultichainError(
        f"the average reward depends on the starting state: about {low:z.6g} from state {worst} "
        f"and {high:z.6g} from state {best}, since some states never lead to others (Nature may "
        "halt the events that leave them); use a discount below 1 or a finite horizon"
    )
