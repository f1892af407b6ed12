"""Simulate the null distribution of the LM statistics for one series.

With a trend this is Schmidt and Phillips's (1992) distribution; without, Dickey and Fuller's
with a constant. The code is the definition and uses nothing from the package, so the table is
a check on it too. Run: python tools/simulate_lm_quantiles.py (about two minutes).
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

TARGET = Path(__file__).parents[1] / "panelcoint_sm" / "inference" / "data"
LENGTHS = [10, 12, 15, 20, 25, 35, 50, 100, 200, 500, 2000]
DRAWS, BATCH = 1_000_000, 2_000
PROBABILITIES = np.union1d(norm.cdf(np.linspace(-3.6, 3.6, 37)).round(6), [0.01, 0.05, 0.1])


def statistics(changes: np.ndarray) -> np.ndarray:
    """tau and phi from the regression of the changes on a constant and their lagged sum."""
    n = changes.shape[1]
    level = changes.cumsum(axis=1) - changes
    level -= level.mean(axis=1, keepdims=True)
    squares = np.einsum("it,it->i", level, level)
    slope = np.einsum("it,it->i", level, changes) / squares
    variance = changes.var(axis=1) - slope**2 * squares / n
    return np.array([slope * np.sqrt(squares / variance), n * slope])


def main() -> None:
    rng = np.random.default_rng(1992)
    quantiles, moments = [], []
    for length in LENGTHS:
        batches: dict[str, list[np.ndarray]] = {"c": [], "ct": []}
        for _ in range(DRAWS // BATCH):
            changes = rng.standard_normal((BATCH, length - 1))
            batches["c"].append(statistics(changes))
            batches["ct"].append(statistics(changes - changes.mean(axis=1, keepdims=True)))
        for trend, parts in batches.items():
            for name, draws in zip(["tau", "phi"], np.hstack(parts), strict=True):
                quantiles.append([trend, name, length, *np.quantile(draws, PROBABILITIES)])
                if length == LENGTHS[-1]:
                    moments.append([trend, name, draws.mean(), draws.var()])
    for name, rows, columns in [
        ("lm_quantiles", sorted(quantiles), ["trend", "statistic", "nobs", *PROBABILITIES]),
        ("lm_moments", moments, ["trend", "statistic", "mean", "variance"]),
    ]:
        frame = pd.DataFrame(rows, columns=columns)
        frame.to_csv(TARGET / f"{name}.csv", index=False, float_format="%.4f", lineterminator="\n")


if __name__ == "__main__":
    main()
