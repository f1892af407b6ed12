"""Simulate the null distributions of one entity's Pedroni and Banerjee-Carrion statistics.

They give the entities' asymptotic p-values, and the test's when there is one entity.
Run: python tools/simulate_residual_quantiles.py (about ten minutes).
"""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from panelcoint_sm.cointegration.gregory_hansen import PanelGregoryHansenTest
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.simulation import BanerjeeCarrion

TARGET = Path(__file__).parents[1] / "panelcoint_sm" / "inference" / "data"
PROBABILITIES = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99]
MODELS = [("c", "level"), ("ct", "level"), ("ct", "trend")]
MODELS += [("c", "regime"), ("ct", "regime"), ("ct", "full")]
REGRESSORS, BATCH = range(1, 8), 500


def dickey_fuller(series: np.ndarray) -> dict[str, np.ndarray]:
    """The statistics of the regression of each row's changes on its lagged level."""
    level, changes, length = series[:, :-1], np.diff(series), series.shape[1]
    squares = np.einsum("it,it->i", level, level)
    slope = np.einsum("it,it->i", level, changes) / squares
    variance = (np.einsum("it,it->i", changes, changes) - slope**2 * squares) / (length - 1)
    return {
        "t": slope * np.sqrt(squares / variance),
        "rho": length * slope,
        "v": length**2 / squares,
    }


def engle_granger(rng: np.random.Generator) -> Iterator[list]:
    for length, trend in product([15, 25, 50, 100, 500], ["n", "c", "ct"]):
        terms = np.vander(np.arange(length), len(trend.strip("n"))).astype(float)
        basis = np.linalg.qr(terms)[0]
        draws: dict[tuple[int, str], list] = {}
        for _ in range(50_000 // BATCH):
            walks = rng.standard_normal((max(REGRESSORS) + 1, BATCH, length)).cumsum(axis=2)
            walks -= walks @ basis @ basis.T
            for k in REGRESSORS:  # Take one more regressor out of y and of the remaining ones.
                x, walks = walks[-1], walks[:-1]
                slopes = np.einsum("kit,it->ki", walks, x) / np.einsum("it,it->i", x, x)
                walks -= slopes[:, :, None] * x
                for name, values in dickey_fuller(walks[0]).items():
                    draws.setdefault((k, name), []).append(values)
        for key, values in draws.items():
            yield [trend, *key, length, *np.quantile(values, PROBABILITIES)]


def banerjee_carrion(rng: np.random.Generator) -> Iterator[list]:
    for trend, length in product(["c", "ct"], [10, 15, 25, 50, 100, 500]):
        draws = []
        for _ in range(200_000 // BATCH):
            changes = rng.standard_normal((BATCH, length - 1))
            changes -= changes.mean(axis=1, keepdims=True) * (trend == "ct")
            draws.append(dickey_fuller(changes.cumsum(axis=1))["t"])
        yield [trend, length, *np.quantile(draws, PROBABILITIES)]


def gregory_hansen(rng: np.random.Generator, length: int = 1000) -> Iterator[list]:
    """The limit, with the package's own search. It has no lags, as in Gregory and Hansen."""
    for (number, (trend, shift)), k, trim in product(enumerate(MODELS, 1), REGRESSORS, [0, 0.15]):
        frame = BanerjeeCarrion(n_regressors=k).sample(1, length)
        options = {"trend": trend, "shift": shift, "trim": trim, "lags": 0}
        model = PanelGregoryHansenTest.from_arrays(frame["y"], frame.drop(columns="y"), **options)
        draws = []
        for _ in range(10_000 // 100):
            walks = rng.standard_normal((100, k + 1, length)).cumsum(axis=2)
            arrays = PanelArrays.from_grid(walks[:, 0], walks[:, 1:])
            draws.append(model.procedure(arrays).run(arrays.y).units)
        for name, values in zip(["t", "rho"], np.vstack(draws).T, strict=True):
            yield [number, k, f"{trim:g}", name, length, *np.quantile(values, PROBABILITIES)]


def main() -> None:
    for simulate, keys in [
        (engle_granger, ["trend", "regressors", "statistic"]),
        (banerjee_carrion, ["trend"]),
        (gregory_hansen, ["model", "regressors", "trim", "statistic"]),
    ]:
        rows = sorted(simulate(np.random.default_rng(1987)))
        pd.DataFrame(rows, columns=[*keys, "nobs", *PROBABILITIES]).to_csv(
            TARGET / f"{simulate.__name__}_quantiles.csv",
            index=False,
            float_format="%.3f",
            lineterminator="\n",
        )


if __name__ == "__main__":
    main()
