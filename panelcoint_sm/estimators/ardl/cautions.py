"""The notes that say when a panel ARDL's estimates should not be trusted."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, listing
from panelcoint_sm.estimators.ardl import methods
from panelcoint_sm.estimators.ardl.procedure import ARDLProcedure, Fit
from panelcoint_sm.kernels.regression import winsorize
from panelcoint_sm.panel.data import Panel

_RIVAL = 4.0  # A peak this near the highest, in log likelihood, is worth a note.
_WILD = 10  # Robust standard deviations.


def cautions(
    panel: Panel,
    procedure: ARDLProcedure,
    fit: Fit,
    own: methods.Own,
    peaks: pd.DataFrame,
    converged: bool,
) -> list[str]:
    """``peaks`` has the slopes and the log likelihood at each peak, highest first."""
    method = procedure.method
    notes = []
    if not converged:
        notes.append(
            "The search for the slopes did not converge from any start, so do not use them. There "
            "may be no long-run relation: test for cointegration, or try fewer regressors."
        )
    elif procedure.strays(fit):
        notes.append(
            "These slopes leave deviations from the long run with more than twice the variance of "
            "those that the pooled Bewley estimator leaves. The likelihood may peak at values that "
            "suit only a few entities. Compare method='bewley' and method='weighted_mg'."
        )
    llf = peaks.iloc[:, -1].to_numpy()
    if len(peaks) > 1 and llf[0] - llf[1] < _RIVAL:
        rival = ", ".join(f"{name} = {value:.4g}" for name, value in peaks.iloc[1, :-1].items())
        notes.append(
            f"The likelihood has a rival peak, only {llf[0] - llf[1]:.2g} lower in logs, "
            f"at {rival}. The data hardly tells them apart: see the attribute peaks."
        )
    speeds = fit.dynamic[:, 0]
    if method == "dfe" and speeds[0] >= 0:
        notes.append("The speed of adjustment is not negative, so there is no long run.")
    elif method != "dfe" and (still := (speeds >= 0) | (speeds <= -2)).any():
        notes.append(
            f"{panel.endog_name} does not adjust in {counted(still.sum(), 'entity')}, whose "
            f"speed is not between -2 and 0: {listing(panel.entities[still], 10)}."
        )
    if method == "mg" and len(speeds) > 4:
        is_wild = np.zeros(len(speeds), dtype=bool)
        for slopes, present in zip(own.slopes.T, own.present.T, strict=True):
            is_wild[present] |= winsorize(slopes[present], _WILD) != slopes[present]
        if is_wild.any():
            notes.append(
                "An entity's slope is a ratio, and is wild if its speed is near zero, as for: "
                f"{listing(panel.entities[is_wild])}. That may ruin the mean. See unit_params, and "
                "compare method='weighted_mg'."
            )
    return notes
