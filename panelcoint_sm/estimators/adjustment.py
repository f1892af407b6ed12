"""How fast deviations from the long run are corrected, and by which variables."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from panelcoint_sm._text import enumerated
from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.kernels.half_lives import half_life

_MIN_SHARE = 0.25  # A variable is said to adjust only if it makes this share of the total speed.
_COLUMNS = ["coef", "lower", "upper", "pvalue"]


def no_speeds() -> pd.DataFrame:
    """Return a `speeds_table` without rows, for a fit without the bootstrap."""
    return pd.DataFrame(columns=_COLUMNS, dtype=float)


def speeds_table(speeds: Floats, bse: Floats, variables: list[str]) -> pd.DataFrame:
    """Tabulate ``speeds`` (1 + M,) with normal 95% intervals and p-values, given their ``bse``.

    The first row, "all", is the total speed. The others are the parts of the M ``variables``.
    """
    bse = np.maximum(bse, np.finfo(float).tiny)
    margin = ndtri(0.975) * bse
    columns = [speeds, speeds - margin, speeds + margin, 2 * ndtr(-np.abs(speeds) / bse)]
    return pd.DataFrame(np.column_stack(columns), ["all", *variables], _COLUMNS)


def are_adjusting(speeds: Floats, pvalues: Floats) -> Bools:
    """Return which variables (M,) make over a quarter of the adjustment, significantly at 5%.

    ``speeds`` and ``pvalues`` are (1 + M,): the total, then y, then the regressors. The regressors
    share the 5% between them, by Bonferroni's rule.
    """
    n_regressors = len(speeds) - 2
    levels = LEVEL / np.append(1, np.full(n_regressors, n_regressors))
    return (pvalues[1:] <= levels) & (speeds[1:] > max(_MIN_SHARE * speeds[0], 0))


def adjusting(speeds: pd.DataFrame) -> list[str]:
    """Return the names of the variables in a `speeds_table` that `are_adjusting`."""
    mask = are_adjusting(speeds["coef"].to_numpy(), speeds["pvalue"].to_numpy())
    return list(speeds.index[1:][mask])


def who_adjusts(speeds: pd.DataFrame) -> str:
    """Return a sentence that names the variables in a `speeds_table` that adjust."""
    n_regressors = len(speeds) - 2
    level = f"at the {LEVEL:.0%} level"
    if n_regressors > 1:
        level += f", allowing for the {n_regressors} regressors that were tested"
    if not (names := adjusting(speeds)):
        return f"No variable is found to make a quarter or more of the adjustment ({level})."
    return (
        f"Deviations from the long run are corrected mainly by changes in {enumerated(names)} "
        f"(significant {level})."
    )


def in_words(speeds: pd.DataFrame) -> str:
    """Describe a `speeds_table`: the total speed, its half-life, and the variables that adjust."""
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
