"""How fast deviations from the long run are corrected, and by which variables."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from panelcoint_sm._text import listing
from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.inference.pvalues import LEVEL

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


def are_adjusting(speeds: Floats, pvalues: Floats) -> Bools:
    """Which variables (M,) make at least a quarter of the adjustment, significantly at 5%.

    The arguments are those of `speeds_table`, with the sum first and then y. The regressors share
    the 5% between them, by Bonferroni's rule.
    """
    n_regressors = len(speeds) - 2
    levels = LEVEL / np.append(1, np.full(n_regressors, n_regressors))
    return (pvalues[1:] <= levels) & (speeds[1:] > max(_LEAST_SHARE * speeds[0], 0))


def adjusting(speeds: pd.DataFrame) -> list[str]:
    """The names of the variables that `are_adjusting`."""
    if speeds.empty:
        return []
    mask = are_adjusting(speeds["coef"].to_numpy(), speeds["pvalue"].to_numpy())
    return list(speeds.index[1:][mask])


def who_adjusts(speeds: pd.DataFrame) -> str:
    """A sentence on the variables that are `adjusting`."""
    n_regressors = len(speeds) - 2
    level = f"at the {LEVEL:.0%} level"
    if n_regressors > 1:
        level += f", allowing for the {n_regressors} regressors that were tested"
    if not (names := adjusting(speeds)):
        return f"No variable is found to make a quarter or more of the adjustment ({level})."
    return (
        f"Deviations from the long run are corrected mainly by changes in {listing(names)} "
        f"(significant {level})."
    )


def in_words(speeds: pd.DataFrame) -> str:
    """The speed, its half-life, and who adjusts."""
    coef, lower, upper, _ = speeds.iloc[0]
    if lower <= 0:
        return (
            "Deviations from the long run are not corrected at a significant speed. The 95% "
            f"interval for the share that is corrected each period is {lower:.0%} to {upper:.0%}."
        )
    text = (
        f"Each period {coef:.0%} of a deviation is corrected (95% interval {lower:.0%} to "
        f"{upper:.0%})"
    )
    if coef < 1:
        text += f", which is a half-life of {half_life(-coef, np.empty(0)):.1f} periods"
    return f"{text}. {who_adjusts(speeds)}"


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
