"""Finds the lags and differences that a user has typed, although the ARDL adds them itself."""

import re
from itertools import permutations, product

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.regression import COLLINEAR, sum_of_squares
from panelcoint_sm.panel.data import Panel

_MAX_LAGS = 4
ADVICE = (
    "PanelARDL adds lags and differences itself. Write only the long-run relation, in levels, as "
    "in 'y ~ x', and choose the lags with order=(p, q)."
)


def find_lag_or_difference(panel: Panel, has_slope: Bools | None = None) -> str | None:
    """Return a sentence on the first variable that is a lag or a difference of another, or None.

    The values are compared, and not the names, so that a prepared column is found too. Only y and
    the regressors with ``has_slope`` (K,), by default all, are looked at.
    """
    sample = panel.arrays
    names = [panel.endog_name, *panel.exog_names]
    levels = np.where(sample.observed, np.vstack([sample.y[None], sample.x.swapaxes(0, 1)]), np.nan)
    differences = np.diff(levels, prepend=np.nan)
    variables = [v for v in range(len(names)) if v == 0 or has_slope is None or has_slope[v - 1]]
    for (a, b), lag in product(permutations(variables, 2), range(_MAX_LAGS + 1)):
        if lag and _is_lag(levels[a], levels[b], lag):
            return f"{names[a]} is a lag of {names[b]}."
        if _is_lag(levels[a], differences[b], lag) or _is_lag(differences[b], levels[a], lag):
            return f"{names[a]} is a difference of {names[b]}."
    return None


def formula_notes(panel: Panel, has_slope: Bools) -> list[str]:
    """Return a note if the formula can be fitted, but has lags or differences of the user's."""
    if sentence := find_lag_or_difference(panel, has_slope):
        return [f"{sentence} {ADVICE}"]
    if re.search(r"(?<![\w.])diff\(", panel.endog_name):
        return [
            f"The dependent variable, {panel.endog_name}, is already a difference, so these slopes "
            f"are not those of a relation between levels. {ADVICE}"
        ]
    return []


def _is_lag(later: Floats, earlier: Floats, lag: int) -> bool:
    """Whether ``later`` (N, T) repeats ``earlier`` after ``lag`` periods, where both are known."""
    later, earlier = later[:, lag:], earlier[:, : earlier.shape[1] - lag]
    misfit = sum_of_squares(np.nan_to_num(later - earlier)).sum()
    return bool(misfit < COLLINEAR * sum_of_squares(np.nan_to_num(np.diff(later))).sum())
