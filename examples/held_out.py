"""Fit to one month of synthetic sales, then try three policies on twelve months not seen."""

from pathlib import Path

import numpy as np

import robustdp as rd
import uncertainty_sets as us

HERE = Path(__file__).parent
fitted = rd.fit(HERE / "synthetic_sales.csv", capacity=60)
model, horizon = fitted.problem.model, int(fitted.periods[0])

# Each held-out month's own frequencies stand for the truth in that month.
later = rd.read_log(HERE / "synthetic_sales_held_out.csv")
rewards = dict(zip(model.event_names, model.rewards, strict=True))
months = rd.fit(later, rewards=rewards, capacity=60, period=fitted.period, seasons=12).probabilities

print(f"{'policy':<10}{'promised':>10}{'held-out mean':>15}{'worst month':>13}{'best month':>12}")
for name, reliance in (("nominal", 1.0), ("S-robust", 0.5), ("robust", 0.0)):
    nature = us.SRobust(us.Point(fitted.probabilities[0]), fitted.sets[0], reliance)
    policy = rd.solve(model, nature, horizon)
    profits = np.array([rd.evaluate(policy, truth, start=60).mean for truth in months])
    print(
        f"{name:<10}{policy.values[horizon, 60]:>10.0f}{profits.mean():>15.0f}"
        f"{profits.min():>13.0f}{profits.max():>12.0f}"
    )
