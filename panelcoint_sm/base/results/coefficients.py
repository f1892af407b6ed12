"""The deterministic terms and the time effects of a relation, computed from its slopes."""

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.panel.data import Panel


def with_terms(params: pd.DataFrame, sample: PanelArrays, trend: str, rest: Floats) -> pd.DataFrame:
    """Append each entity's constant and trend to ``params``, which has a row for each entity.

    They are the least-squares coefficients of ``rest`` (N, T), the part of y that ``params`` leaves
    unexplained, on the terms of ``trend``.
    """
    terms = sample.deterministic(trend)
    coefficients = least_squares(terms, rest).coefficients
    return pd.concat([params, pd.DataFrame(coefficients, columns=list(TERMS[trend]))], axis=1)


def removed_means(
    panel: Panel, names: list[str], sample: PanelArrays, params: pd.DataFrame, breaks: Ints
) -> Floats:
    """Return the time effects (N, T) on ``sample``: mean(y)_t - b_i' mean(x)_t.

    The means are across the entities, and b_i is entity i's row of ``params``, including any
    coefficients on leads, lags and regimes of x. ``names`` are the regressors as ``params`` spells
    them. ``breaks`` (N, breaks) are periods, padded with -1.
    """
    raw = panel.arrays
    demeaned = raw.without_time_effects()
    after = (raw.period[:, None] > breaks[:, :, None]) & (breaks >= 0)[:, :, None]
    head = int(np.argmax(raw.period[0] == sample.period[0, 0]))
    effects = raw.y - demeaned.y
    for name, mean in zip(names, (raw.x - demeaned.x).swapaxes(0, 1), strict=True):
        d_mean = np.diff(mean, prepend=mean[:, :1])
        columns = {name: mean, f"diff({name})": d_mean}
        for lag in range(-params.shape[1], params.shape[1]):
            if (term := f"lag(diff({name}), {lag})") in params:
                columns[term] = np.roll(d_mean, lag, axis=1)
        for number in range(breaks.shape[1]):
            columns[f"break_{number + 1}:{name}"] = mean * after[:, number]
        for number in range(breaks.shape[1] + 1):
            columns[f"regime_{number + 1}:{name}"] = mean * (after.sum(axis=1) == number)
        for position, term in enumerate(params.columns):
            if term in columns:
                effects -= params.iloc[:, [position]].fillna(0).to_numpy() * columns[term]
    return effects[:, head : head + sample.y.shape[1]] * sample.observed
