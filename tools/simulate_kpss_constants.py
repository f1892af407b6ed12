"""Simulate the mean and standard deviation of the KPSS statistic of independent normal values.

They standardise `FactorKPSSTest`, as Table 1 of Harris, Leybourne and McCabe does for five
values of T. Run: python tools/simulate_kpss_constants.py (about a minute).
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.fft import irfft, rfft

from panelcoint_sm.kernels.long_run_variance import kernel_weights
from panelcoint_sm.stationarity.factor_kpss import WIDEST_SHARE

TARGET = Path(__file__).parents[1] / "panelcoint_sm" / "inference" / "data" / "kpss_constants.csv"
LENGTHS, KERNELS = [9, 14, 20, 29, 49, 100, 512], ["bartlett", "parzen", "qs"]
SHARES = np.linspace(0, WIDEST_SHARE, 33)  # The bandwidth plus one, over the length.
DRAWS, BATCH = 400_000, 2000


def main() -> None:
    rng, rows = np.random.default_rng(2005), []
    for trend, length in product(["c", "ct"], LENGTHS):
        basis = np.linalg.qr(np.vander(np.arange(length), len(trend)))[0]
        bandwidths = np.maximum(SHARES * length - 1, 1e-9)
        weights = np.zeros((len(KERNELS), len(SHARES), length))
        for own, kernel in zip(weights, KERNELS, strict=True):
            found = kernel_weights(kernel, bandwidths, length)
            own[:, 0], own[:, 1 : found.shape[1] + 1] = 1, 2 * found
        sums = np.zeros((2, len(KERNELS), len(SHARES)))
        for _ in range(DRAWS // BATCH):
            errors = rng.standard_normal((BATCH, length))
            errors -= errors @ basis @ basis.T
            products = irfft(np.abs(rfft(errors, 2 * length)) ** 2)[:, :length]
            statistics = (errors.cumsum(axis=1) ** 2).sum(axis=1) / length / (weights @ products.T)
            sums += statistics.sum(axis=2), (statistics**2).sum(axis=2)
        mean, deviation = sums[0] / DRAWS, np.sqrt(sums[1] / DRAWS - (sums[0] / DRAWS) ** 2)
        for (i, kernel), (j, share) in product(enumerate(KERNELS), enumerate(SHARES)):
            rows.append([trend, kernel, length, share, mean[i, j], deviation[i, j]])
    columns = ["trend", "kernel", "length", "share", "mean", "deviation"]
    frame = pd.DataFrame(sorted(rows), columns=columns)
    frame.to_csv(TARGET, index=False, float_format="%.4f", lineterminator="\n")


if __name__ == "__main__":
    main()
