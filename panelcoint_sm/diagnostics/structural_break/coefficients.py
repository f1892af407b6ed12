"""The labelled coefficients of the regression at the estimated break dates."""

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.diagnostics.structural_break.procedure import BreakProcedure
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS
from panelcoint_sm.panel.data import Panel


def coefficients(
    panel: Panel, procedure: BreakProcedure, dates: Ints
) -> tuple[pd.DataFrame, Floats]:
    """Return each entity's coefficients and its residuals (N, T), at the ``dates`` (N, breaks).

    The frame has the first regime's coefficients, their shifts at each break, and those of the
    leads and lags, named as in the other tests. It has NaN where an entity lacks a coefficient.
    """
    options = procedure.options
    sample = procedure.sample
    residuals = procedure.residuals(sample.y, dates)

    # The fitted values are regressed on the labelled columns, which fit them exactly.
    t = np.arange(1.0, sample.y.shape[1] + 1)
    terms = [np.ones(sample.y.shape), np.broadcast_to(t + options.lost[0], sample.y.shape)]
    columns = dict(zip(TERMS[options.trend], terms, strict=False))
    x = dict(zip(panel.exog_names, sample.x.swapaxes(0, 1), strict=True))
    columns |= x
    for number, date in enumerate(dates.T[:, :, None], start=1):
        since = np.maximum(t - date, 0) * (date > 0)
        if options.shift != "slopes":
            columns[f"break_{number}"] = since > 0
        if options.breaks.in_trend:
            columns[f"break_{number}:trend"] = since
        if options.breaks.in_slopes:
            columns |= {f"break_{number}:{name}": x[name] * (since > 0) for name in x}
    names = [
        f"lag(diff({name}), {j})" if j else f"diff({name})" for j in options.shifts for name in x
    ]
    controls = procedure.columns[:, procedure.columns.shape[1] - len(names) :]
    columns |= dict(zip(names, controls.swapaxes(0, 1), strict=True))

    design = np.stack(list(columns.values()), axis=1) * sample.observed[:, None]
    fit = least_squares(design, sample.y - residuals)
    params = np.where(fit.identified, fit.coefficients, np.nan)
    return pd.DataFrame(params, columns=list(columns)), residuals
