"""Simulate the null distributions of Bai and Ng's MQ statistics, for up to 12 stochastic trends.

The published tables stop at six, and mostly hold for long series only. tests/ checks this table
against them. Run: python tools/simulate_mq_quantiles.py (about three minutes).
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from panelcoint_sm.inference.stochastic_trends import BREAK_FRACTIONS, PROBABILITIES, is_testable
from panelcoint_sm.kernels.common_trends import detrended

TARGET = Path(__file__).parents[1] / "panelcoint_sm" / "inference" / "data" / "mq_quantiles.csv"
LENGTHS, BANDWIDTHS, MOST = [18, 23, 29, 38, 50, 70, 100, 150, 250, 1000], [0, 4, 8], 12
CASES = [("c", 0), ("ct", 0), *(("ct", fraction) for fraction in BREAK_FRACTIONS)]
BATCH = 200


def products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a @ b.swapaxes(1, 2)


def statistics(series: np.ndarray, bandwidths: list[int]) -> dict[tuple[int, int], np.ndarray]:
    """MQ for each bandwidth and the first q series, from cross-products that all q share."""
    _, most, length = series.shape
    # Made orthonormal in order, the first q lagged series still span what they did.
    root = np.linalg.inv(np.linalg.cholesky(products(series[:, :, :-1], series[:, :, :-1])))
    series = root @ series
    both = np.concatenate([series[:, :, 1:], series[:, :, :-1]], axis=1)
    cross, found = products(series[:, :, 1:], series[:, :, :-1]), {}
    lagged = [products(both[:, :, :-j], both[:, :, j:]) for j in range(1, max(bandwidths) + 1)]
    for bandwidth in bandwidths:
        kernel = sum((1 - j / (bandwidth + 1)) * lagged[j - 1] for j in range(1, bandwidth + 1))
        for q in range(1, most + 1):
            own = cross[:, :q, :q]
            if bandwidth:
                to_shocks = np.zeros((len(series), q, 2 * most))
                to_shocks[:, :, :q], to_shocks[:, :, most : most + q] = np.eye(q), -own
                own = own - products(to_shocks @ kernel, to_shocks)
            smallest = np.linalg.eigvalsh(own + own.swapaxes(1, 2))[:, 0] / 2
            found[bandwidth, q] = length * (smallest - 1)
    return found


def main() -> None:
    rng, rows = np.random.default_rng(2004), []
    for (trend, fraction), length in product(CASES, LENGTHS):
        dates = [round(fraction * length)] * (fraction > 0)
        most = max(q for q in range(MOST + 1) if is_testable(q, length, len(dates)))
        bandwidths = BANDWIDTHS if length >= 100 else BANDWIDTHS[:2]  # 8 needs T above 100.
        draws: dict[tuple[int, int], list[np.ndarray]] = {}
        # With one or two trends the tail is long, and needs more draws.
        for q in [most] * (6000 // BATCH) + [2] * (24_000 // BATCH):
            walks = rng.standard_normal((BATCH, q, length)).cumsum(axis=2)
            for key, values in statistics(
                detrended(walks, trend == "ct", dates), bandwidths
            ).items():
                draws.setdefault(key, []).append(values)
        for key, values in draws.items():
            quantiles = np.quantile(values, PROBABILITIES)
            rows.append([trend, f"{fraction:g}", *key, length, *quantiles])
    columns = ["trend", "break_fraction", "bandwidth", "n_trends", "nobs", *PROBABILITIES]
    frame = pd.DataFrame(sorted(rows), columns=columns)
    frame.to_csv(TARGET, index=False, float_format="%.2f", lineterminator="\n")


if __name__ == "__main__":
    main()
