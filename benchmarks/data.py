"""The coverage of `from_counts`, and the time to fit a large log."""

import tempfile
import time
from pathlib import Path

import numpy as np

import robustdp as rd
import uncertainty_sets as us

from .measure import duration, note

TRUTH = np.array([0.01, 0.075, 0.15])


def covers(some_set: us.UncertaintySet) -> bool:
    """By each set's definition, which is much quicker than asking a solver."""
    if isinstance(some_set, us.Interval):
        return some_set.contains(TRUTH, 0)
    if isinstance(some_set, us.Ellipsoid):
        return (
            np.linalg.norm(np.linalg.solve(some_set.scale, TRUTH - some_set.center))
            <= some_set.radius
        )
    p, c = (np.append(each, 1 - each.sum()) for each in (TRUTH, some_set.center))
    if isinstance(some_set, us.L1Ball):
        return np.abs(p - c).sum() <= some_set.radius
    return c[c > 0] @ np.log(c[c > 0] / p[c > 0]) <= some_set.radius


def main() -> None:
    rng = np.random.default_rng(0)
    for periods in (20, 200, 5000):
        draws = rng.multinomial(periods, [*TRUTH, 1 - TRUTH.sum()], 2000)[:, :-1]
        shares = {
            kind: np.mean([covers(us.from_counts(counts, periods, kind)) for counts in draws])
            for kind in ("interval", "l1", "likelihood", "ellipsoid")
        }
        note(
            f"coverage at 0.95, {periods:,} periods",
            "  ".join(f"{k} {s:.3f}" for k, s in shares.items()),
        )

    times = np.datetime64("2025-01-01T00:00:00") + np.sort(rng.integers(365 * 86400, size=10**6))
    classes = np.array(["flex,80", "standard,35", "saver,25"])[rng.integers(3, size=10**6)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        path.write_text("time,class,price\n" + "\n".join(map("{},{}".format, times, classes)))
        start = time.perf_counter()
        rd.fit(path)
        note("fitting a log of a million rows", duration(time.perf_counter() - start))
