"""Lags and leads as regressors, and masks for the observations that a regression uses."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints


def shifted(values: Floats, lag: int) -> Floats:
    """Return values[..., t - lag] for ``values`` (..., T), with zeros beyond the ends.

    A negative ``lag`` gives a lead.
    """
    out = np.zeros(values.shape)
    start, stop = max(lag, 0), values.shape[-1] + min(lag, 0)
    out[..., start:stop] = values[..., start - lag : stop - lag]
    return out


def shifts(values: Floats, first: Ints, last: Ints) -> Floats:
    """Return lags ``first`` (N,) to ``last`` (N,) of ``values`` (N, K, T), as columns (N, L K, T).

    There is a block of K columns for each of the L lags from min(first) to max(last). A negative
    lag is a lead. An entity's columns are zero at the lags outside its range.
    """
    blocks = [
        shifted(values, j) * ((first <= j) & (j <= last))[:, None, None]
        for j in range(first.min(), last.max() + 1)
    ]
    return np.concatenate([values[:, :0], *blocks], axis=1)


def rows(start: Ints, stop: Ints, length: int) -> Bools:
    """Return the mask (N, length) of start <= t < stop, for ``start`` (N,) and ``stop`` (N,)."""
    t = np.arange(length)
    return (start[:, None] <= t) & (t < stop[:, None])
