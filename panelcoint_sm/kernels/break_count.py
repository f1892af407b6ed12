"""How many breaks the data supports, by BIC on errors that are freed of their autocorrelation.

Plain BIC takes persistent errors for breaks, and a random walk for several. These two rules hold
with a unit root too. One is for a regression in differences, and one for a regression in levels.
"""

from __future__ import annotations

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.breaks import BreakDesign, BreakSearch, Window
from panelcoint_sm.kernels.filters import innovations, partial_autocorrelations, to_coefficients
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import Calendar

_DATE_PARAMETERS = 1.5  # What a date costs, beside the coefficients that change at it.
_FEWEST_FREE = 8  # The degrees of freedom that a further break must leave.
LENIENT = 0.5  # The strictness for the breaks that draws keep, so that some are missed there too.
_ROUNDS = 6
_ROUNDING = 1e-13
_TINY = np.finfo(float).tiny


class CountingSearch(BreakSearch):
    """In differences: adds breaks, up to ``most``, for as long as the data supports one more.

    The dates are those that `BreakSearch` finds for that number. ``own`` marks the rows that each
    entity has, on the ``calendar`` if the dates are common.
    """

    def __init__(self, window: Window, most: int, own: Bools, calendar: Calendar | None) -> None:
        super().__init__(window, 1, calendar)
        self.window = window
        self.most = most
        self.own = own

    def repeated(self, copies: int) -> CountingSearch:
        window = Window(*np.tile(self.window, copies))
        return CountingSearch(window, self.most, np.tile(self.own, (copies, 1)), None)

    def minimise(self, design: BreakDesign, changes: Floats) -> Ints:
        """As many columns as the most breaks that an entity has."""
        nobs = self.own.sum(axis=1)
        each = design.switching.shape[1] + 1
        dates = np.zeros((len(changes), self.most), dtype=np.int64)
        open_ = np.ones(len(changes), dtype=bool)
        for number in range(1, self.most + 1):
            if number > 1:
                df_resid = nobs - design.shared.shape[1] - (number + 1) * each
                open_ &= (self.window.slack(number) >= 0) & (df_resid >= _FEWEST_FREE)
            if not (open_.any() if self.calendar is None else open_.all()):
                break
            part = design if open_.all() else design.take(open_)
            window = Window(*(limit[open_] for limit in self.window))
            found = BreakSearch(window, number, self.calendar).minimise(part, changes[open_])
            supported = self._supported(
                part, changes[open_], open_, dates[open_, : number - 1], found
            )
            open_[open_] = supported
            dates[open_, :number] = found[supported]
        return np.ascontiguousarray(dates[:, : np.count_nonzero(dates.any(axis=0))])

    def _supported(
        self, design: BreakDesign, changes: Floats, entities: Bools, fewer: Ints, more: Ints
    ) -> Bools:
        own = self.own[entities]
        nobs = own.sum(axis=1, dtype=np.int64)
        residuals = design.fit(changes, more).residuals
        # One order for all, whichever entities are still open.
        order = int(rule_of_thumb(self.own.sum(axis=1).min()))
        dynamics = to_coefficients(partial_autocorrelations(residuals, nobs, order))
        target = innovations(changes, dynamics) * own
        before, after = (
            least_squares(innovations(design.with_dummies(dates), dynamics) * own[:, None], target)
            for dates in (fewer, more)
        )
        floor = _ROUNDING**2 * sum_of_squares(target) + _TINY
        ssr = [np.maximum(sum_of_squares(fit.residuals), floor) for fit in (before, after)]
        gains = nobs * np.log(ssr[0] / ssr[1]) / np.log(nobs)
        each = design.switching.shape[1] + 1
        if self.calendar is None:
            return gains > each + _DATE_PARAMETERS
        cost = each + _DATE_PARAMETERS * _dependence(self.calendar.spread(after.residuals))
        return np.full(len(gains), gains.mean() > cost)


def count_in_levels(
    residuals: Floats,
    possible: Bools,
    own: Bools,
    n_switching: int,
    calendar: Calendar | None = None,
    strictness: float = 1.0,
) -> Ints:
    """Each entity's number of breaks, from its ``residuals`` (N, M + 1, T) with 0 to M of them.

    The errors are taken to be AR(1). A break that is missed makes the root look high, which hides
    the break. So the root is halfway between the entity's and the panel's, and the two steps are
    repeated. With random walks it stays near 1, where only a jump counts as a break.

    ``possible`` (N, M + 1) says which numbers fit. With a ``calendar`` all entities have the same.
    """
    n, width, _ = residuals.shape
    nobs = own.sum(axis=1)[:, None]
    later = residuals[:, :, 1:]
    earlier = residuals[:, :, :-1] * own[:, None, 1:]
    squares = sum_of_squares(residuals) + _TINY
    products = (later * earlier).sum(axis=2)
    numbers = np.arange(width)
    # To order 1 / T, the root is too low by this much for each term of each regime.
    roots = products / squares
    roots = np.minimum(roots + (2 * roots + (1 + roots) * n_switching * (1 + numbers)) / nobs, 1)
    date = _DATE_PARAMETERS
    if calendar is not None:
        date *= _dependence(calendar.spread(residuals[:, -1]))
    penalties = strictness * numbers * (n_switching + date) * np.log(nobs)

    chosen = np.zeros(n, dtype=np.int64)
    for _ in range(_ROUNDS):
        each = roots[np.arange(n), chosen]
        root = ((each + each.mean()) / 2)[:, None]
        ssr = sum_of_squares(later) - 2 * root * products + root**2 * sum_of_squares(earlier)
        ssr = np.maximum(ssr, _ROUNDING * squares[:, :1] + _TINY)
        criterion = np.where(possible, nobs * np.log(ssr) + penalties, np.inf)
        if calendar is not None:
            criterion[:] = criterion.mean(axis=0)
        before, chosen = chosen, criterion.argmin(axis=1)
        if (chosen == before).all():
            break
    return chosen


def chosen_dates(dates: Ints, numbers: Ints) -> Ints:
    """From the ``dates`` (N, M + 1, M) for every number of breaks, each entity's for its number."""
    return np.ascontiguousarray(dates[np.arange(len(dates)), numbers, : numbers.max()])


def _dependence(errors: Floats) -> float:
    """The root mean square of all correlations. It is 1 for one entity, or for copies of one."""
    unit = errors / np.sqrt(sum_of_squares(errors) + _TINY)[:, None]
    gram = unit @ unit.T if len(unit) < unit.shape[1] else unit.T @ unit
    return float(np.sqrt((gram**2).sum()) / len(unit))
