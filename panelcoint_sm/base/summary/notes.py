"""The cautions that tests of every kind print below their summary."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Ints
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.summary.names import the_statistics
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.panel.data import Panel

_FEW_DRAWS = 99  # With fewer there is no 1% critical value.
WHY_PVALUES_DIFFER = (
    "The published formulas are asymptotic approximations for very long panels, while the "
    "bootstrap allows for this panel's length, drift, short-run dynamics and common shocks."
)


def asymptotic_notes(details: FitDetails) -> list[str]:
    """Return the cautions about the asymptotic p-values, for a fit without draws."""
    if details.asymptotic_faults:
        return [f"{fault} Prefer inference='bootstrap'." for fault in details.asymptotic_faults]
    return [details.asymptotic_caution] if details.asymptotic_caution else []


def bootstrap_notes(table: pd.DataFrame, reps: int, error: float, details: FitDetails) -> list[str]:
    """Return cautions if the two kinds of p-value disagree, or if there are too few draws.

    ``table`` is the result's table, and ``error`` the simulation error of its first p-value.
    """
    notes = []
    rejects = table[["pvalue", "pvalue_asymptotic"]].dropna() <= LEVEL
    if disputed := list(rejects.index[rejects["pvalue"] != rejects["pvalue_asymptotic"]]):
        which = the_statistics(disputed) if len(disputed) < 4 else f"{len(disputed)} statistics"
        notes.append(
            f"For {which}, the bootstrap and the published (asymptotic) p-values lead to "
            f"different conclusions at the {LEVEL:.0%} level. Rely on the bootstrap. "
            + (" ".join(details.asymptotic_faults) or WHY_PVALUES_DIFFER)
        )
    if reps < _FEW_DRAWS:
        notes.append(
            f"With {counted(reps, 'draw')} no p-value can be below {1 / (reps + 1):.3f}, and "
            "critical values for lower levels are infinite. Raise reps."
        )
    elif abs(table["pvalue"].iloc[0] - LEVEL) < 2 * error:
        notes.append(
            f"The p-value is within simulation error of {LEVEL:.0%}. Raise reps to settle which "
            "side it is on."
        )
    return notes


def unsupported_notes(dates: Ints, supported: Ints) -> list[str]:
    """Return a caution if most entities have more estimated breaks than the data supports.

    ``dates`` are the estimates, and ``supported`` the dates that ``n_breaks="auto"`` would keep.
    Both are (N, breaks), with 0 for no break.
    """
    lacking = np.count_nonzero(dates, axis=1) > np.count_nonzero(supported, axis=1)
    if lacking.mean() <= 0.5:
        return []
    what = "a break" if dates.shape[1] == 1 else "so many breaks"
    where = f" in {lacking.sum():,} of {counted(len(dates), 'entity')}" if len(dates) > 1 else ""
    return [
        f"The data does not support {what}{where}. Such a date means little, and allowing for it "
        "can cost the test most of its power. Use n_breaks='auto'."
    ]


def time_effects_notes(panel: Panel, *, time_effects: bool) -> list[str]:
    """Return a caution if cross-section means were removed from an unbalanced panel."""
    if not time_effects or panel.arrays.calendar.balanced:
        return []
    return [
        "With time_effects the cross-section mean jumps when an entity enters or leaves, "
        "which puts level shifts into the others. Prefer common factors on a ragged panel."
    ]
