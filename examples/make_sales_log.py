"""Draws synthetic_sales.csv and synthetic_sales_held_out.csv. No real sales are behind them."""

from pathlib import Path

import numpy as np

#: The price, and the true requests a day.
CLASSES = {"flex": (80, 0.9), "standard": (35, 1.5), "saver": (25, 3.0)}


def write_requests(path: Path, rng: np.random.Generator, days: int = 30) -> None:
    rows = [
        f"{np.datetime64('2025-03-01T00:00') + minute},{name},{price}".replace("T", " ")
        for name, (price, rate) in CLASSES.items()
        for minute in rng.integers(days * 1440, size=rng.poisson(rate * days))
    ]
    path.write_text(
        "\n".join(["Synthetic data: not real sales", "time,class,price", *sorted(rows), ""])
    )


def write_counts(path: Path, rng: np.random.Generator, days: int = 360) -> None:
    counts = rng.poisson([rate for _, rate in CLASSES.values()], (days, len(CLASSES)))
    rows = [
        f"{np.datetime64('2025-04-01') + d},{','.join(map(str, row))}"
        for d, row in enumerate(counts)
    ]
    path.write_text(
        "\n".join(["Synthetic data: not real sales", f"date,{','.join(CLASSES)}", *rows, ""])
    )


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    write_requests(Path(__file__).with_name("synthetic_sales.csv"), generator)
    write_counts(Path(__file__).with_name("synthetic_sales_held_out.csv"), generator)
