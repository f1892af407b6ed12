"""Lags and leads as columns, and the rows that they leave."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints


def shifted(values: Floats, steps: int) -> Floats:
    """The value ``steps`` earlier, or later if that is negative, and zero beyond the ends."""
    out = np.zeros(values.shape)
    length = values.shape[-1]
    out[..., max(steps, 0) : length + min(steps, 0)] = values[
        ..., max(-steps, 0) : length - max(steps, 0)
    ]
    return out


def shifts(values: Floats, first: Ints, last: Ints) -> Floats:
    """Columns (N, K, T) shifted by each entity's ``first`` to ``last`` steps. Others are zero."""
    blocks = [
        shifted(values, j) * ((first <= j) & (j <= last))[:, None, None]
        for j in range(first.min(), last.max() + 1)
    ]
    return np.concatenate([values[:, :0], *blocks], axis=1)


def rows(start: Ints, stop: Ints, length: int) -> Bools:
    t = np.arange(length)
    return (start[:, None] <= t) & (t < stop[:, None])
