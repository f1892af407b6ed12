"""Checks for entities that cannot be used: too short, constant, collinear or fitted exactly.

A problem is reported as {position of the entity: reason}, where the reason completes a sentence
that starts with the entity's name.
"""

from collections.abc import Callable

import numpy as np

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, sum_of_squares
from panelcoint_sm.panel.data import Panel

MIN_PERIODS = 10

# A sum of squared differences below this share of the squared levels is rounding error.
_ROUNDING = 1e-26
_LONGEST_CONSIDERED = 100_000


def too_short(panel: Panel, is_enough: Callable[[Ints], Bools], options: str) -> dict[int, str]:
    """Return the entities that have too few periods, each with the number that it needs.

    ``is_enough`` says which of an array of lengths are acceptable. ``options`` names, for the
    message, the options on which that depends.
    """
    nobs = panel.arrays.nobs
    short = np.flatnonzero(~is_enough(nobs))
    if len(short) == 0:
        return {}
    enough = np.flatnonzero(is_enough(np.arange(_LONGEST_CONSIDERED)))
    needed = np.append(enough, _LONGEST_CONSIDERED)[np.searchsorted(enough, nobs[short])]
    return {
        int(i): f"is too short: it has {counted(int(nobs[i]), 'complete period')}, and {options} "
        f"need at least {least:,}"
        for i, least in zip(short, needed, strict=True)
    }


def without_variation(panel: Panel, *, trend: bool, time_effects: bool) -> dict[int, str]:
    """Return the entities with a constant variable, collinear regressors or an exact fit.

    The check is made in first differences, with a drift if ``trend`` is set, and after removing the
    cross-section means if ``time_effects`` is.
    """
    raw = panel.arrays
    arrays = raw.without_time_effects() if time_effects else raw
    names = [*panel.exog_names, panel.endog_name]
    levels = np.hstack([raw.x, raw.y[:, None]])
    differences = arrays.difference(np.hstack([arrays.x, arrays.y[:, None]]))
    constant = sum_of_squares(differences) <= _ROUNDING * sum_of_squares(levels)
    drift = (arrays.observed[:, None, 1:] & trend).astype(float)
    design = np.hstack([drift, differences])
    redundant = ~least_squares(design, differences[:, -1]).identified[:, 1:]

    after = " once time_effects has removed what all entities share" if time_effects else ""
    problems = {}
    for i in np.flatnonzero((constant | redundant).any(axis=1)).tolist():
        j = int((constant[i] | redundant[i]).argmax())
        others = listing([*names[:j], "the trend" if trend else "the constant"])
        if constant[i, j]:
            problems[i] = f"has a constant {names[j]}{after}"
        elif j < len(panel.exog_names):
            problems[i] = f"has a regressor, {names[j]}, that is collinear with {others}{after}"
        else:
            problems[i] = f"has {names[j]} fitted exactly by (collinear with) {others}{after}"
    return problems


def unusable_relations(panel: Panel, *, trend: bool, time_effects: bool) -> dict[int, str]:
    """Return `without_variation`, after refusing a formula that has no regressor."""
    if not panel.exog_names:
        raise SpecificationError(
            f"The formula has no regressor. Give one, as in '{panel.endog_name} ~ x'."
        )
    return without_variation(panel, trend=trend, time_effects=time_effects)


def unusable_series(panel: Panel, *, trend: bool, time_effects: bool, test: type) -> dict[int, str]:
    """Return `without_variation`, after refusing regressors, which ``test`` does not take."""
    if panel.exog_names:
        raise SpecificationError(
            f"{test.__name__} tests one variable, but the formula also has "
            f"{listing(panel.exog_names)}. Write {panel.endog_name!r} alone. For deterministic "
            "terms use HarrisLeybourneMcCabeTest, and for regressors a cointegration test."
        )
    return without_variation(panel, trend=trend, time_effects=time_effects)


def fitted_exactly(dy: Floats, residuals: Floats, defactored: Floats, shocks: Floats) -> Bools:
    """Flag the entities (N,) of which some stage of a test leaves only rounding error.

    The arguments, each (N, periods), are the differences of y and what is left of them after the
    regression, then the common factors, then the lags. A test that lacks a stage passes the same
    array twice.
    """
    # A jump at a break may dwarf all other differences, and says nothing of the fit elsewhere.
    stages = [dy * (residuals != 0), residuals, defactored, shocks]
    ssr = np.array([sum_of_squares(stage) for stage in stages])
    # The factors leave very little of an entity that is far more volatile than the rest.
    floors = np.array([[COLLINEAR], [_ROUNDING], [COLLINEAR]])
    return ~(ssr[1:] > floors * ssr[:-1]).all(axis=0)
