"""The long-run solve, simulation, and `robustdp paper`."""

import bisect
import itertools
import math
import random
import subprocess
import sys
import tempfile
import time

import numpy as np

import robustdp as rd
import uncertainty_sets as us
from robustdp.paper.experiments import HIGH, HOLDING, LOW, NOMINAL, REWARDS

from .measure import duration, faster, note, peak_bytes, seconds, within


def solve(reliance: float, capacity: int = 200) -> rd.Solution:
    nature = us.SRobust(us.Point(NOMINAL), us.Interval(LOW, HIGH), reliance)
    return rd.solve(rd.Rationing(REWARDS, HOLDING, capacity), nature, math.inf, tolerance=1e-9)


def relative_value_iteration(reliance: float) -> float:
    """Gains are never negative and q = 0, so the baseline is told that Nature plays LOW."""
    p, rewards = reliance * NOMINAL + (1 - reliance) * LOW, np.array(REWARDS)[:, None]
    h, holding = np.zeros(201), HOLDING * np.arange(201)
    while True:
        marginal, residual = h[1:] - h[:-1], -holding
        residual[:-1] += p[0] * np.maximum(marginal, 0)
        residual[1:] += p[1:] @ np.maximum(rewards - marginal, 0)
        if residual.max() - residual.min() <= 2e-9:
            return residual.mean()
        h += residual - residual[0]


def python_loop(base_stock: int, levels: list[int], periods: int) -> float:
    cumulative, stock, total = list(itertools.accumulate(NOMINAL.tolist())), 0, 0.0
    draw = random.Random(0).random
    for _ in range(periods):
        total -= HOLDING * stock
        event = bisect.bisect(cumulative, draw())
        if event == 0:
            stock += stock < base_stock
        elif event <= 3 and stock > levels[event - 1]:
            stock -= 1
            total += REWARDS[event - 1]
    return total / periods


def main() -> None:
    for reliance in (0, 0.5, 1):
        assert abs(solve(reliance).gain - relative_value_iteration(reliance)) < 3e-9
        ours = seconds(lambda r=reliance: solve(r), 9)
        baseline = seconds(lambda r=reliance: relative_value_iteration(r))
        faster(f"Table 2, δ = {reliance}, against value iteration", ours, baseline, 10)
    within(
        "ten times the capacity",
        seconds(lambda: solve(0.5, 2000), 9),
        seconds(lambda: solve(0.5), 9),
        12,
    )

    policy = solve(0.5)
    rule = policy.base_stock(), policy.protection_levels().tolist()
    baseline = seconds(lambda: python_loop(*rule, 10**6)) / 10**6
    ours = seconds(lambda: rd.simulate(policy, NOMINAL, periods=10**7, warmup=0)) / 10**7
    faster("simulation, against a Python loop", ours, baseline, 30)
    peaks = [
        peak_bytes(lambda n=n: rd.simulate(policy, NOMINAL, periods=n)) for n in (10**6, 10**8)
    ]
    note("memory, 100 times the periods", f"{peaks[1] / peaks[0]:.2f}× ({peaks[1] / 1e6:.1f} MB)")

    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "robustdp", "paper", "--out", folder]
        subprocess.run(command, check=True, capture_output=True)
        note("robustdp paper", f"{duration(time.perf_counter() - start)}, target 60 s")
