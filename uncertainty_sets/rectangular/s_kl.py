"""One Kullback-Leibler budget for each state, solved to rounding error.

The cheapest way to push an action's value down to a level is to tilt its centre, as in
`KLBall`. One root search finds each action's tilt, inside another for the level.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs import Array
from .._jit import kernel
from .._rows import dot, standardise, variance
from .._search import rising_root
from ..kl_ball import tilt
from .budgets import Budgets
from .rows import in_parts

_STEEPEST = 1e150


class KLBudgets(Budgets):
    def best(self, values: Array, offsets: Array, bonus: Array) -> tuple[Array, Array]:
        weights = np.zeros(len(bonus))
        return self._run(True, weights, values, offsets, bonus), weights

    def reply(self, weights: Array, values: Array, offsets: Array, bonus: Array) -> Array:
        return self._run(False, weights, values, offsets, bonus)

    def _run(
        self, choose: bool, weights: Array, values: Array, offsets: Array, bonus: Array
    ) -> Array:
        layout, out = self.layout, np.empty(self.layout.n_states)
        rows = layout.starts, self.costs(values, offsets), layout.probabilities, self.probabilities
        rest = choose, rows, layout.state_starts, self.radii, bonus, weights, out
        in_parts(layout, len(out), lambda first, end: _solve(first, end, *rest), len(out))
        return out


@kernel
def _shortfall(data: Any, theta: float) -> tuple[float, float, float]:
    z, center, goal, p, divergence = data
    divergence[0], mean = tilt(z, center, theta, p)
    return goal - mean, theta * variance(z, p), 1e-15 * goal


@kernel
def _overspend(data: Any, drop: float) -> tuple[float, float, float]:
    """The divergence needed to push every action `drop` below the best, less the budget."""
    (starts, z, center, p), base, radius, table = data
    floors, spreads, tops, thetas, divergence = table[0], table[1], table[2], table[3], table[4]
    level = max(tops.max() - drop, floors.max())
    total = slope = size = 0.0
    for a in range(len(floors)):
        row = slice(starts[base + a], starts[base + a + 1])
        if level >= tops[a]:
            thetas[a], p[row] = 0.0, center[row]
            continue
        goal = (level - floors[a]) / spreads[a]
        inner = z[row], center[row], goal, p[row], divergence
        if goal > 0:
            guess = (tops[a] - level) / spreads[a] / variance(z[row], center[row])
            thetas[a] = rising_root(
                _shortfall, inner, thetas[a] if 0 < thetas[a] < 1e6 else guess, _STEEPEST
            )
        else:
            thetas[a] = _STEEPEST
            _shortfall(inner, _STEEPEST)
        total, slope, size = (
            total + divergence[0],
            slope + thetas[a] / spreads[a],
            size + thetas[a] * goal,
        )
    return total - radius, drop * slope, 1e-14 * (radius + size)


@kernel
def _overspend_against(data: Any, price: float) -> tuple[float, float, float]:
    """The same against a known policy, where each tilt is price·weight·spread."""
    (starts, z, center, p), base, radius, stakes = data
    total = slope = size = 0.0
    for a in range(len(stakes)):
        row, theta = slice(starts[base + a], starts[base + a + 1]), price * stakes[a]
        divergence, mean = tilt(z[row], center[row], theta, p[row])
        total, slope, size = (
            total + divergence,
            slope + theta**2 * variance(z[row], p[row]),
            size + theta * mean,
        )
    return total - radius, slope, 1e-14 * (radius + size)


@kernel
def _solve(
    first: int,
    end: int,
    choose: bool,
    rows: Any,
    state_starts: Any,
    radii: Array,
    bonus: Array,
    weights: Array,
    out: Array,
) -> None:
    starts, z, center, p = rows
    for s in range(first, end):
        base, count = state_starts[s], state_starts[s + 1] - state_starts[s]
        table, own = np.zeros((5, count)), weights[base : base + count]
        floors, spreads, tops, thetas = table[0], table[1], table[2], table[3]
        for a in range(count):
            row = slice(starts[base + a], starts[base + a + 1])
            least, spreads[a] = standardise(z[row], center[row], z[row])
            floors[a], p[row] = bonus[base + a] + least, center[row]
            tops[a] = floors[a] + spreads[a] * dot(z[row], center[row])
        room, data = tops.max() - floors.max(), (rows, base, radii[s], table)
        if not choose:
            stakes = own * spreads
            if radii[s] > 0 and stakes.max() > 0:
                against = rows, base, radii[s], stakes / stakes.max()
                rising_root(_overspend_against, against, np.sqrt(8 * radii[s]), _STEEPEST)
        elif radii[s] == 0:
            own[np.argmax(tops)] = 1.0
        elif _overspend(data, np.inf)[0] <= 0:
            own[np.argmax(floors)] = 1.0
        else:
            rising_root(_overspend, data, min(np.sqrt(radii[s]), 0.5) * room, room)
            for a in range(count):
                own[a] = thetas[a] / spreads[a] if thetas[a] > 0 else 0.0
            if own.sum() == 0:  # The budget is too small to move anything.
                own[np.argmax(tops)] = 1.0
            own /= own.sum()
        out[s] = 0.0
        for a in range(count):
            row = slice(starts[base + a], starts[base + a + 1])
            out[s] += own[a] * (floors[a] + spreads[a] * dot(z[row], p[row]))
