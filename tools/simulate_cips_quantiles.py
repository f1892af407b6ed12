"""Simulate the null distribution of Pesaran's CIPS, whose published tables have three points.

The code is the definition, without lags. Run: python tools/simulate_cips_quantiles.py (about a
minute).
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from panelcoint_sm.unitroot.cips import TABULATED_ENTITIES, TRUNCATION

TARGET = Path(__file__).parents[1] / "panelcoint_sm" / "inference" / "data" / "cips_quantiles.csv"
PROBABILITIES = [0.002, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99]
LENGTHS = [11, 13, 16, 21, 31, 51, 201]


def ratios(y: np.ndarray) -> dict[str, np.ndarray]:
    """Each entity's t-ratio in panels (draws, N, T), as the deterministic terms are added."""
    level, change, n = y[:, :, :-1], np.diff(y), y.shape[2] - 1
    terms = np.broadcast_to(np.vander(np.arange(n), 2, True).T, (len(y), 2, n))
    means = np.stack([level.mean(axis=1), change.mean(axis=1)], axis=1)
    basis = np.linalg.qr(np.hstack([means, terms]).swapaxes(1, 2))[0]
    a, b, found = level @ basis, change @ basis, {}
    pairs = [(level, level, a, a), (level, change, a, b), (change, change, b, b)]
    left = [
        np.einsum("dnt,dnt->dn", u, v)[:, :, None] - (p * q).cumsum(axis=2) for u, v, p, q in pairs
    ]
    for used, trend in enumerate(TRUNCATION, start=2):
        xx, xy, yy = (own[:, :, used - 1] for own in left)
        found[trend] = xy / np.sqrt((yy * xx - xy**2) / (n - used - 1))
    return found


def main() -> None:
    rng, rows = np.random.default_rng(2007), []
    for n, length in product(TABULATED_ENTITIES, LENGTHS):
        batches = [
            ratios(rng.standard_normal((50, n, length)).cumsum(axis=2))
            for _ in range(400 if n <= 20 else 120)
        ]
        for trend, bounds in TRUNCATION.items():
            each = np.vstack([batch[trend] for batch in batches])
            kinds = {"mean": each.mean(axis=1), "truncated": each.clip(*bounds).mean(axis=1)}
            kinds |= {"unit": each} if n == TABULATED_ENTITIES[-1] else {}
            rows += [
                [trend, k, n, length, *np.quantile(v, PROBABILITIES)] for k, v in kinds.items()
            ]
    frame = pd.DataFrame(
        sorted(rows), columns=["trend", "kind", "entities", "nobs", *PROBABILITIES]
    )
    frame.to_csv(TARGET, index=False, float_format="%.3f", lineterminator="\n")


if __name__ == "__main__":
    main()
