"""The parts of a relation that follow from its slopes: its terms, and its time effects."""

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel


def with_terms(params: pd.DataFrame, sample: PanelArrays, trend: str, rest: Floats) -> pd.DataFrame:
    """``params``, then each entity's constant and trend in the ``rest`` (N, T) of its y."""
    terms = sample.deterministic(trend)
    names = ["const", "trend"][: terms.shape[1]]
    own = pd.DataFrame(least_squares(terms, rest).coefficients, columns=names)
    return pd.concat([params, own], axis=1)


def removed_means(
    panel: Panel, names: list[str], sample: PanelArrays, params: pd.DataFrame, breaks: Ints
) -> Floats:
    """Each entity's time effects on ``sample``: the mean of y, less its fit on the means of x.

    ``names`` are the regressors as ``params`` spells them. ``breaks`` are periods (N, breaks),
    padded with -1.
    """
    raw = panel.arrays
    demeaned = panel.arrays.without_time_effects()
    after = (raw.period[:, None] > breaks[:, :, None]) & (breaks >= 0)[:, :, None]
    head = int(np.argmax(raw.period[0] == sample.period[0, 0]))
    effects = raw.y - demeaned.y
    for name, mean in zip(names, (raw.x - demeaned.x).swapaxes(0, 1), strict=True):
        change = np.diff(mean, prepend=mean[:, :1])
        columns = {name: mean, f"diff({name})": change}
        for lag in range(-params.shape[1], params.shape[1]):
            if (term := f"lag(diff({name}), {lag})") in params:
                columns[term] = np.roll(change, lag, axis=1)
        for number in range(breaks.shape[1]):
            columns[f"break_{number + 1}:{name}"] = mean * after[:, number]
        for number in range(breaks.shape[1] + 1):
            columns[f"regime_{number + 1}:{name}"] = mean * (after.sum(axis=1) == number)
        for position, term in enumerate(params.columns):
            if term in columns:
                effects -= params.iloc[:, [position]].fillna(0).to_numpy() * columns[term]
    return effects[:, head : head + sample.y.shape[1]] * sample.observed
