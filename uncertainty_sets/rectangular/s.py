"""s-rectangular sets: the actions of a state share one budget.

Nature must commit before it sees the action, so the controller may gain by randomising:

    max over π  min over p with Σ_a distance(p_a, center_a) ≤ radius  of  Σ_a π_a·(r_a + p_a·z_a)

This equals the lowest level u to which Nature can push every action's value at once. The best
π weighs each action by how much budget it takes to push that action further.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _inputs
from ..cross_check import Finding
from ..kl_ball import KLBall
from ..l1_ball import L1Ball
from .budgets import Budgets
from .layout import Layout
from .s_kl import KLBudgets
from .s_l1 import L1Budgets
from .s_solver import CheckedBudgets, SolverBudgets
from .sa import Rectangular, SARectangular


class SRectangular(Rectangular):
    """One budget for each state, shared by its actions. The best policy may randomise.

    Args:
        kind: `L1Ball` or `KLBall`.
        radius: The budget: a number, or an array by state.
    """

    def __init__(self, kind: Any, /, radius: Any) -> None:
        if kind is not L1Ball and kind is not KLBall:
            raise ValueError(
                f"SRectangular takes L1Ball or KLBall, not {getattr(kind, '__name__', kind)}"
            )
        radii = _inputs.array("radius", radius, 0, 1)
        _inputs.number("radius", radii.min(initial=0), 0)
        super().__init__(kind, radius=radii)

    def _radii(self, layout: Layout) -> Any:
        radii = self._parameters["radius"]
        if radii.shape not in ((), (layout.n_states,)):
            raise ValueError(
                f"radius has {len(radii)} entries, but there are {layout.n_states} states"
            )
        return np.broadcast_to(radii, layout.n_states).copy()

    def _budgets(self, layout: Layout, method: str, observe: Callable[[Finding], None]) -> Budgets:
        radii = self._radii(layout)
        if method == "solver":
            return SolverBudgets(layout, radii, self.kind is L1Ball)
        fast = (L1Budgets if self.kind is L1Ball else KLBudgets)(layout, radii)
        if method == "checked":
            return CheckedBudgets(fast, SolverBudgets(layout, radii, self.kind is L1Ball), observe)
        return fast

    def _for_one_action(self, layout: Layout) -> SARectangular:
        """A Nature that helps spends the whole budget on the action taken."""
        return SARectangular(self.kind, radius=layout.as_given(self._radii(layout)[layout.states]))
