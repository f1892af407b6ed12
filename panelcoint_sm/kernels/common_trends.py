"""Bai and Ng's (2004) MQ statistics, for the number of stochastic trends among factors.

Series are (..., q, T), so that a simulation can pass many sets at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats

_TRIM = 0.1  # The share of the sample at each end where no step is looked for.


class LevelShifts(NamedTuple):
    """Jumps after these many periods; and with ``search``, one more where it fits best."""

    dates: tuple[int, ...] = ()
    search: bool = False


NO_LEVEL_SHIFTS = LevelShifts()


def detrended(
    series: Floats,
    trend: bool,
    trend_breaks: Sequence[int] = (),
    steps: LevelShifts = NO_LEVEL_SHIFTS,
) -> Floats:
    """Less a constant, perhaps a trend with a kink at each of its breaks, and any steps."""
    t = np.arange(1.0, series.shape[-1] + 1)
    trends = [t] if trend else []
    kinks = [np.maximum(t - date, 0) for date in trend_breaks]
    terms = [np.ones(len(t)), *trends, *kinks, *(t > date for date in steps.dates)]
    vectors, singular, _ = np.linalg.svd(np.column_stack(terms), full_matrices=False)
    basis = vectors[:, singular > 1e-12 * singular[0]]
    series = series - series @ basis @ basis.T
    if not steps.search:
        return series

    # A step's product with a series is the sum of the series after it.
    def sums_after(values: Floats) -> Floats:
        return values[..., :0:-1].cumsum(axis=-1)[..., ::-1]

    dates = t[:-1]
    squares = len(t) - dates - (sums_after(basis.T) ** 2).sum(axis=0)
    allowed = (np.minimum(dates, len(t) - dates) >= _TRIM * len(t)) & (squares > 1e-8)
    products = sums_after(series)
    gains = (products**2).sum(axis=-2) * allowed / np.maximum(squares, 1e-8)
    step = (t > dates[gains.argmax(axis=-1)][..., None, None]).astype(float)
    step -= step @ basis @ basis.T
    return series - _products(series, step) / _products(step, step) * step


def by_variation(series: Floats) -> Floats:
    """Rotated so that the first q rows are the q combinations that wander most."""
    return np.linalg.eigh(series @ series.T)[1].T[::-1] @ series


def mq_corrected(series: Floats, bandwidth: int) -> Floats:
    """T (v - 1), with v the smallest root of a VAR(1) corrected by a Bartlett kernel."""
    now = series[..., 1:]
    before = series[..., :-1]
    squares = _products(before, before)
    cross = _products(before, now)
    if bandwidth:
        shocks = now - np.linalg.solve(squares, cross).swapaxes(-1, -2) @ before
        for j in range(1, bandwidth + 1):
            cross = cross - (1 - j / (bandwidth + 1)) * _products(shocks[..., :-j], shocks[..., j:])
    root = np.linalg.inv(np.linalg.cholesky(squares))
    symmetric = _products(root @ (cross + cross.swapaxes(-1, -2)) / 2, root)
    return series.shape[-1] * (np.linalg.eigvalsh(symmetric)[..., 0] - 1)


def filtered(series: Floats, most: int) -> tuple[Floats, int]:
    """The levels (q, T) filtered by the VAR of their changes, and its order, by BIC."""
    changes = np.diff(series)
    q = len(series)

    def lagged(values: Floats, order: int, start: int) -> Floats:
        blocks = [values[:, start - j : -j] for j in range(1, order + 1)]
        return np.concatenate([values[:0, start:], *blocks])

    def coefficients(order: int, start: int) -> Floats:
        fit = np.linalg.lstsq(lagged(changes, order, start).T, changes[:, start:].T, rcond=None)
        return np.asarray(fit[0].T, dtype=float)

    def bic(order: int) -> float:
        shocks = changes[:, most:] - coefficients(order, most) @ lagged(changes, order, most)
        n = shocks.shape[1]
        return float(np.linalg.slogdet(shocks @ shocks.T)[1] + order * q**2 * np.log(n) / n)

    order = min(range(most + 1), key=bic)
    return series[:, order:] - coefficients(order, order) @ lagged(series, order, order), order


def _products(a: Floats, b: Floats) -> Floats:
    return a @ b.swapaxes(-1, -2)
