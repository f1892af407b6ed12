"""How fast a gap closes, and which variables close it."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from panelcoint_sm._text import listing
from panelcoint_sm._typing import Floats

_LEVEL = 0.01  # Stricter than usual, as each variable is tested and the errors are approximate.
_LEAST_SHARE = 0.25  # Of the whole speed, for a variable to be named.
_LONGEST = 10_000  # Periods.
_COLUMNS = ["coef", "lower", "upper", "pvalue"]


def no_speeds() -> pd.DataFrame:
    return pd.DataFrame(columns=_COLUMNS, dtype=float)


def speeds_table(speeds: Floats, errors: Floats, variables: list[str]) -> pd.DataFrame:
    """The first row is the sum of the others."""
    errors = np.maximum(errors, np.finfo(float).tiny)
    margin = ndtri(0.975) * errors
    columns = [speeds, speeds - margin, speeds + margin, 2 * ndtr(-np.abs(speeds) / errors)]
    return pd.DataFrame(np.column_stack(columns), ["all", *variables], _COLUMNS)


def adjusting(speeds: pd.DataFrame) -> list[str]:
    """The variables that plainly close a fair part of the gap."""
    each = speeds.iloc[1:]
    least = max(_LEAST_SHARE * speeds["coef"].iloc[0], 0) if len(speeds) else 0
    return list(each.index[(each["pvalue"] <= _LEVEL) & (each["coef"] > least)])


def in_words(speeds: pd.DataFrame) -> str:
    coef, lower, upper, _ = speeds.iloc[0]
    text = f"{coef:.0%} of a gap closes in a period ({lower:.0%} to {upper:.0%})"
    if coef <= 0:
        return f"A gap does not seem to close (speed {coef:.2f}, from {lower:.2f} to {upper:.2f})."
    if coef < 1:
        text += (
            f", at which rate half of it is gone after {half_life(-coef, np.empty(0)):.1f} periods"
        )
    names = adjusting(speeds)
    if not names:
        return f"{text}. The data does not show which variable adjusts."
    return f"{text}. It is closed by {listing(names)}."


def half_life(adjustment: float, of_changes: Floats) -> float:
    """When a gap first falls to a half, given the coefficients of y's lagged changes.

    Between two periods it decays at a steady rate, which without lags gives the usual
    log(1/2) / log(1 + adjustment). It is infinite for a gap that does not close.
    """
    if not adjustment < 0:
        return np.inf
    if len(of_changes) == 0 and adjustment > -1:
        return float(np.log(0.5) / np.log1p(adjustment))
    gap = 1.0
    changes = np.zeros(len(of_changes))
    for period in range(_LONGEST):
        change = adjustment * gap + float(of_changes @ changes)
        if gap + change <= 0:
            return period + (gap - 0.5) / -change
        if gap + change <= 0.5:
            return period + float(np.log(0.5 / gap) / np.log1p(change / gap))
        gap += change
        changes = np.append(change, changes)[: len(changes)]
        if gap > _LONGEST:
            break
    return np.inf
