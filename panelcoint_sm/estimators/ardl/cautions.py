"""The notes that say when a panel ARDL's estimates should not be trusted."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, listing
from panelcoint_sm.estimators.ardl.methods import UnitSlopes
from panelcoint_sm.estimators.ardl.procedure import ARDLProcedure, Fit
from panelcoint_sm.kernels.regression import winsorize
from panelcoint_sm.panel.data import Panel

_RIVAL_LLF = 4.0  # A local maximum this near the highest, in log likelihood, is worth a note.
_N_MAD = 10  # An entity's slope is an outlier this many robust standard deviations from the median.


def cautions(
    panel: Panel,
    procedure: ARDLProcedure,
    fit: Fit,
    units: UnitSlopes,
    optima: pd.DataFrame,
    *,
    converged: bool,
) -> list[str]:
    """Return notes on a doubtful maximum, on entities that do not adjust, and on outliers.

    ``optima`` has the slopes and the log likelihood at each local maximum, highest first.
    """
    method = procedure.method
    notes = []
    if not converged:
        notes.append(
            "The search for the slopes did not converge from any start, so do not use them. There "
            "may be no long-run relation: test for cointegration, or try fewer regressors."
        )
    elif procedure.is_far_from_bewley(fit):
        notes.append(
            "These slopes leave deviations from the long run with more than twice the variance of "
            "those that the pooled Bewley estimator leaves. The likelihood may peak at values that "
            "suit only a few entities. Compare method='bewley' and method='weighted_mg'."
        )
    llf = optima.iloc[:, -1].to_numpy()
    if len(optima) > 1 and llf[0] - llf[1] < _RIVAL_LLF:
        rival = ", ".join(f"{name} = {value:.4g}" for name, value in optima.iloc[1, :-1].items())
        notes.append(
            f"The likelihood has a rival peak, only {llf[0] - llf[1]:.2g} lower in logs, "
            f"at {rival}. The data hardly tells them apart. See the attribute peaks."
        )
    speeds = fit.dynamic[:, 0]
    if method == "dfe" and speeds[0] >= 0:
        notes.append("The speed of adjustment is not negative, so there is no long run.")
    elif method != "dfe" and (unstable := (speeds >= 0) | (speeds <= -2)).any():
        notes.append(
            f"{panel.endog_name} does not adjust in {counted(unstable.sum(), 'entity')}, where its "
            "adjustment coefficient is not between -2 and 0: "
            f"{listing(panel.entities[unstable], 10)}."
        )
    if method == "mg" and len(speeds) > 4:
        is_outlier = np.zeros(len(speeds), dtype=bool)
        for slopes, present in zip(units.slopes.T, units.present.T, strict=True):
            is_outlier[present] |= winsorize(slopes[present], _N_MAD) != slopes[present]
        if is_outlier.any():
            notes.append(
                "An entity's slope is a ratio, and is wild if its speed is near zero, as for: "
                f"{listing(panel.entities[is_outlier])}. That may ruin the mean. See unit_params, "
                "and compare method='weighted_mg'."
            )
    return notes
