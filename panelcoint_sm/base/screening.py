"""Finds the entities on which a regression in differences cannot be run."""

from collections.abc import Callable

import numpy as np

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, sum_of_squares
from panelcoint_sm.panel.data import Panel

FEWEST_PERIODS = 10

# Changes this small beside the levels, in squares, are rounding error.
_ROUNDING = 1e-26
_LONGEST_CONSIDERED = 100_000


def too_short(panel: Panel, fits: Callable[[Ints], Bools], demands: str) -> dict[int, str]:
    """The entities whose length ``fits`` refuses, each with the length that it would accept."""
    nobs = panel.arrays.nobs
    short = np.flatnonzero(~fits(nobs))
    if len(short) == 0:
        return {}
    enough = np.flatnonzero(fits(np.arange(_LONGEST_CONSIDERED)))
    needed = np.append(enough, _LONGEST_CONSIDERED)[np.searchsorted(enough, nobs[short])]
    return {
        int(i): f"is too short: it has {counted(int(nobs[i]), 'complete period')}, and {demands} "
        f"need at least {least:,}"
        for i, least in zip(short, needed, strict=True)
    }


def without_variation(panel: Panel, trend: bool, time_effects: bool) -> dict[int, str]:
    """The entities with a constant variable, collinear regressors or an exact fit."""
    raw = panel.arrays
    arrays = raw.without_time_effects() if time_effects else raw
    names = [*panel.exog_names, panel.endog_name]

    def variables(y: Floats, x: Floats) -> Floats:
        return np.concatenate([x, y[:, None]], axis=1)

    changes = arrays.difference(variables(arrays.y, arrays.x))
    constant = sum_of_squares(changes) <= _ROUNDING * sum_of_squares(variables(raw.y, raw.x))
    drift = (arrays.observed[:, None, 1:] & trend).astype(float)
    design = np.concatenate([drift, changes], axis=1)
    redundant = ~least_squares(design, changes[:, -1]).identified[:, 1:]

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


def unusable_relations(panel: Panel, trend: bool, time_effects: bool) -> dict[int, str]:
    """`without_variation`, for a method that needs a regressor."""
    if not panel.exog_names:
        raise SpecificationError(
            f"The formula has no regressor. Give one, as in '{panel.endog_name} ~ x'."
        )
    return without_variation(panel, trend=trend, time_effects=time_effects)


def unusable_series(panel: Panel, trend: bool, time_effects: bool, test: type) -> dict[int, str]:
    """`without_variation`, for a test that takes none."""
    if panel.exog_names:
        raise SpecificationError(
            f"{test.__name__} tests one variable, but the formula also has "
            f"{listing(panel.exog_names)}. Write {panel.endog_name!r} alone. For deterministic "
            "terms use HarrisLeybourneMcCabeTest, and for regressors a cointegration test."
        )
    return without_variation(panel, trend=trend, time_effects=time_effects)


def fitted_exactly(changes: Floats, residuals: Floats, defactored: Floats, shocks: Floats) -> Bools:
    """The entities of which only rounding error is left after the regression, factors or lags."""
    # A jump at a break may dwarf all other changes, and says nothing of the fit elsewhere.
    stages = [changes * (residuals != 0), residuals, defactored, shocks]
    squares = np.array([sum_of_squares(stage) for stage in stages])
    # The factors leave very little of an entity that is far more volatile than the rest.
    floors = np.array([[COLLINEAR], [_ROUNDING], [COLLINEAR]])
    return ~(squares[1:] > floors * squares[:-1]).all(axis=0)
