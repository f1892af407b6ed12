"""The relation at the chosen dates, under the names that the other tests give its coefficients."""

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.diagnostics.structural_break.procedure import BreakProcedure
from panelcoint_sm.diagnostics.structural_break.xtbreak import XtbreakProcedure
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS
from panelcoint_sm.panel.data import Panel


def coefficients(
    panel: Panel, procedure: BreakProcedure, dates: Ints
) -> tuple[pd.DataFrame, Floats]:
    """Those of the first regime and their changes, NaN where an entity lacks one; and residuals."""
    options = procedure.options
    sample = procedure.sample
    if isinstance(procedure, XtbreakProcedure):
        residuals = procedure.regression(sample.y, dates[0])[1].residuals
    else:
        residuals = procedure.design.fit(sample.y, dates).residuals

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
            columns |= {f"break_{number}:{name}": own * (since > 0) for name, own in x.items()}
    names = [
        f"lag(diff({name}), {j})" if j else f"diff({name})" for j in options.shifts for name in x
    ]
    controls = procedure.columns[:, procedure.columns.shape[1] - len(names) :]
    columns |= dict(zip(names, controls.swapaxes(0, 1), strict=True))

    design = np.stack(list(columns.values()), axis=1) * sample.observed[:, None]
    fit = least_squares(design, sample.y - residuals)
    known = np.where(fit.identified, fit.coefficients, np.nan)
    return pd.DataFrame(known, columns=list(columns)), residuals
