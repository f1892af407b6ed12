"""The number of breaks that the data supports, by BIC on prewhitened errors.

Plain BIC takes persistent errors for breaks, and a random walk for several. The two rules here hold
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

_DATE_PARAMETERS = 1.5  # What BIC counts for a date, beside the coefficients that change at it.
_MIN_DF_RESID = 8  # The degrees of freedom that a further break must leave.
# The strictness for the breaks that bootstrap panels are built with. It is below 1 so that they
# have weak breaks too, which the count then misses in some draws, as it may in the sample.
LENIENT = 0.5
_ROUNDS = 6
_ROUNDING = 1e-13
_TINY = np.finfo(float).tiny


class CountingSearch(BreakSearch):
    """A search in differences that adds breaks, up to ``max_breaks``, while BIC supports one more.

    The dates are those that `BreakSearch` finds for that number. ``observed`` (N, T - 1) marks each
    entity's differences. With a ``calendar``, the number and the dates are common to all entities.
    """

    def __init__(
        self, window: Window, max_breaks: int, observed: Bools, calendar: Calendar | None
    ) -> None:
        super().__init__(window, 1, calendar)
        self.window = window
        self.max_breaks = max_breaks
        self.observed = observed

    def repeated(self, copies: int) -> CountingSearch:
        window = Window(*np.tile(self.window, copies))
        return CountingSearch(window, self.max_breaks, np.tile(self.observed, (copies, 1)), None)

    def minimise(self, design: BreakDesign, dy: Floats) -> Ints:
        """Return the supported dates (N, m) for ``dy`` (N, T - 1), padded with zeros.

        m is the largest number of breaks that any entity has.
        """
        nobs = self.observed.sum(axis=1)
        per_break = design.switching.shape[1] + 1
        dates = np.zeros((len(dy), self.max_breaks), dtype=np.int64)
        active = np.ones(len(dy), dtype=bool)
        for number in range(1, self.max_breaks + 1):
            if number > 1:
                df_resid = nobs - design.shared.shape[1] - (number + 1) * per_break
                active &= (self.window.slack(number) >= 0) & (df_resid >= _MIN_DF_RESID)
            if not (active.any() if self.calendar is None else active.all()):
                break
            part = design if active.all() else design.take(active)
            window = Window(*(limit[active] for limit in self.window))
            found = BreakSearch(window, number, self.calendar).minimise(part, dy[active])
            fewer = dates[active, : number - 1]
            supported = self._supported(part, dy[active], active, fewer, found)
            active[active] = supported
            dates[active, :number] = found[supported]
        return np.ascontiguousarray(dates[:, : np.count_nonzero(dates.any(axis=0))])

    def _supported(
        self, design: BreakDesign, dy: Floats, entities: Bools, fewer: Ints, more: Ints
    ) -> Bools:
        """Return whether each of the ``entities`` supports the dates ``more`` over ``fewer``.

        Both regressions are prewhitened by an autoregression of the residuals at ``more``. With n
        observations and q switching regressors, the further break is supported if::

            n log(SSR_fewer / SSR_more) / log(n) > q + 1 + 1.5 c

        For an entity alone c is 1. For common dates the left side is averaged over the entities,
        and c is the `_dependence` of their errors.
        """
        observed = self.observed[entities]
        nobs = observed.sum(axis=1, dtype=np.int64)
        residuals = design.fit(dy, more).residuals
        # The order does not depend on which entities are still active.
        order = int(rule_of_thumb(self.observed.sum(axis=1).min()))
        ar = to_coefficients(partial_autocorrelations(residuals, nobs, order))
        target = innovations(dy, ar) * observed
        designs = (innovations(design.with_dummies(dates), ar) for dates in (fewer, more))
        errors = [least_squares(x * observed[:, None], target).residuals for x in designs]
        floor = _ROUNDING**2 * sum_of_squares(target) + _TINY
        ssr = [np.maximum(sum_of_squares(e), floor) for e in errors]
        gains = nobs * np.log(ssr[0] / ssr[1]) / np.log(nobs)
        per_break = design.switching.shape[1] + 1
        if self.calendar is None:
            return gains > per_break + _DATE_PARAMETERS
        cost = per_break + _DATE_PARAMETERS * _dependence(self.calendar.spread(errors[1]))
        return np.full(len(gains), gains.mean() > cost)


def count_in_levels(
    residuals: Floats,
    possible: Bools,
    observed: Bools,
    n_switching: int,
    calendar: Calendar | None = None,
    strictness: float = 1.0,
) -> Ints:
    """Return each entity's number of breaks (N,) in a regression in levels with AR(1) errors.

    With e the residuals at m breaks, T their number and q = ``n_switching``, m minimises::

        T log(sum_t (e_t - rho e_{t-1})^2) + strictness m (q + 1.5 c) log(T)

    A missed break makes the root look high, which hides the break. So rho is halfway between the
    entity's bias-corrected root and the panel's mean, and rho and m are updated in turn from m = 0.
    With random walks rho stays near 1, where only a jump counts as a break.

    Parameters
    ----------
    residuals : (N, M + 1, T) array
        The residuals with 0 to M breaks.
    possible : (N, M + 1) array
        The numbers of breaks for which each entity has room.
    observed : (N, T) array
    calendar
        If it is given, one m minimises the mean criterion, and c is the `_dependence` of the
        residuals with M breaks. Otherwise c is 1.
    """
    n, width, _ = residuals.shape
    nobs = observed.sum(axis=1)[:, None]
    current = residuals[:, :, 1:]
    lagged = residuals[:, :, :-1] * observed[:, None, 1:]
    total = sum_of_squares(residuals) + _TINY
    products = (current * lagged).sum(axis=2)
    numbers = np.arange(width)
    roots = products / total
    # Correct the roots' bias of order 1 / T, which grows with each term of each regime.
    roots = np.minimum(roots + (2 * roots + (1 + roots) * n_switching * (1 + numbers)) / nobs, 1)
    per_date = _DATE_PARAMETERS
    if calendar is not None:
        per_date *= _dependence(calendar.spread(residuals[:, -1]))
    penalties = strictness * numbers * (n_switching + per_date) * np.log(nobs)

    chosen = np.zeros(n, dtype=np.int64)
    for _ in range(_ROUNDS):
        entity_roots = roots[np.arange(n), chosen]
        root = ((entity_roots + entity_roots.mean()) / 2)[:, None]
        ssr = sum_of_squares(current) - 2 * root * products + root**2 * sum_of_squares(lagged)
        ssr = np.maximum(ssr, _ROUNDING * total[:, :1] + _TINY)
        criterion = np.where(possible, nobs * np.log(ssr) + penalties, np.inf)
        if calendar is not None:
            criterion[:] = criterion.mean(axis=0)
        previous, chosen = chosen, criterion.argmin(axis=1)
        if (chosen == previous).all():
            break
    return chosen


def chosen_dates(dates: Ints, numbers: Ints) -> Ints:
    """Select each entity's dates for its number of breaks in ``numbers`` (N,).

    ``dates`` (N, M + 1, M) has those for 0 to M breaks. The result is (N, max(numbers)).
    """
    return np.ascontiguousarray(dates[np.arange(len(dates)), numbers, : numbers.max()])


def _dependence(errors: Floats) -> float:
    """Return the root mean square of the N^2 uncentred correlations of the rows of ``errors``.

    It is 1 for one entity, or for copies of one.
    """
    unit = errors / np.sqrt(sum_of_squares(errors) + _TINY)[:, None]
    gram = unit @ unit.T if len(unit) < unit.shape[1] else unit.T @ unit
    return float(np.sqrt((gram**2).sum()) / len(unit))
