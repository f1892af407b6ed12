"""Bai and Ng's (2004) MQ statistics, for the number of stochastic trends among factors.

Series are (..., q, T), so that a simulation can pass many sets at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats

_TRIM = 0.1  # The share of the sample at each end where no level shift is looked for.


class LevelShifts(NamedTuple):
    """The level shifts to remove from the factors.

    ``dates`` holds the number of periods before each known shift. With ``search``, one more is put
    at the date that minimises the total SSR of the factors.
    """

    dates: tuple[int, ...] = ()
    search: bool = False


NO_LEVEL_SHIFTS = LevelShifts()


def detrended(
    series: Floats,
    trend: bool,
    trend_breaks: Sequence[int] = (),
    steps: LevelShifts = NO_LEVEL_SHIFTS,
) -> Floats:
    """Return the residuals of ``series`` (..., q, T) on their deterministic terms.

    The terms are a constant, t if ``trend``, max(t - b, 0) for each b in ``trend_breaks``, and a
    dummy for t > b for each level shift b in ``steps``, where t counts from 1.
    """
    t = np.arange(1.0, series.shape[-1] + 1)
    trends = [t] if trend else []
    kinks = [np.maximum(t - date, 0) for date in trend_breaks]
    terms = [np.ones(len(t)), *trends, *kinks, *(t > date for date in steps.dates)]
    vectors, singular, _ = np.linalg.svd(np.column_stack(terms), full_matrices=False)
    basis = vectors[:, singular > 1e-12 * singular[0]]
    series = series - series @ basis @ basis.T
    if not steps.search:
        return series

    # The product of a step dummy with a series is the sum of the series after the step's date.
    def sums_after(values: Floats) -> Floats:
        return values[..., :0:-1].cumsum(axis=-1)[..., ::-1]

    dates = t[:-1]
    step_ss = len(t) - dates - (sums_after(basis.T) ** 2).sum(axis=0)
    allowed = (np.minimum(dates, len(t) - dates) >= _TRIM * len(t)) & (step_ss > 1e-8)
    products = sums_after(series)
    gains = (products**2).sum(axis=-2) * allowed / np.maximum(step_ss, 1e-8)
    step = (t > dates[gains.argmax(axis=-1)][..., None, None]).astype(float)
    step -= step @ basis @ basis.T
    return series - _products(series, step) / _products(step, step) * step


def by_variation(series: Floats) -> Floats:
    """Rotate ``series`` (q, T) to its principal components (q, T), the largest sum of squares
    first.
    """
    return np.linalg.eigh(series @ series.T)[1].T[::-1] @ series


def mq_corrected(series: Floats, bandwidth: int) -> Floats:
    """Return MQ = T (v - 1), of shape (...,), for the detrended ``series`` y (..., q, T).

    With e the residuals of a VAR(1) in y, and J the ``bandwidth`` of the Bartlett kernel::

        C = sum_t y_{t-1} y_t' - sum_{j=1..J} (1 - j / (J + 1)) sum_t e_{t-j} e_t'
        v = the smallest eigenvalue of (C + C') (sum_t y_{t-1} y_{t-1}')^-1 / 2

    This is MQ_c. With J = 0 and the series that `filtered` returns, it is MQ_f.
    """
    current = series[..., 1:]
    lagged = series[..., :-1]
    moments = _products(lagged, lagged)
    cross = _products(lagged, current)
    if bandwidth:
        residuals = current - np.linalg.solve(moments, cross).swapaxes(-1, -2) @ lagged
        for j in range(1, bandwidth + 1):
            cross = cross - (1 - j / (bandwidth + 1)) * _products(
                residuals[..., :-j], residuals[..., j:]
            )
    whitening = np.linalg.inv(np.linalg.cholesky(moments))
    symmetric = _products(whitening @ (cross + cross.swapaxes(-1, -2)) / 2, whitening)
    return series.shape[-1] * (np.linalg.eigvalsh(symmetric)[..., 0] - 1)


def filtered(series: Floats, max_lags: int) -> tuple[Floats, int]:
    """Return y_t - sum_{j=1..p} A_j y_{t-j}, (q, T - p), and p, for the ``series`` y (q, T).

    The A_j are the coefficients of a VAR(p) in dy_t, without a constant. BIC chooses p from 0 to
    ``max_lags``, with all orders fitted on the same sample.
    """
    dy = np.diff(series)
    q = len(series)

    def lagged(values: Floats, order: int, start: int) -> Floats:
        blocks = [values[:, start - j : -j] for j in range(1, order + 1)]
        return np.concatenate([values[:0, start:], *blocks])

    def coefficients(order: int, start: int) -> Floats:
        fit = np.linalg.lstsq(lagged(dy, order, start).T, dy[:, start:].T, rcond=None)
        return np.asarray(fit[0].T, dtype=float)

    def bic(order: int) -> float:
        residuals = dy[:, max_lags:] - coefficients(order, max_lags) @ lagged(dy, order, max_lags)
        n = residuals.shape[1]
        return float(np.linalg.slogdet(residuals @ residuals.T)[1] + order * q**2 * np.log(n) / n)

    order = min(range(max_lags + 1), key=bic)
    return series[:, order:] - coefficients(order, order) @ lagged(series, order, order), order


def _products(a: Floats, b: Floats) -> Floats:
    return a @ b.swapaxes(-1, -2)
