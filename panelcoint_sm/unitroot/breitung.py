"""Breitung's pooled t-ratio, which needs no correction for bias, and Breitung and Das's."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Tail
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.inference.distributions import NORMAL, Distribution, dickey_fuller
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifted, shifts
from panelcoint_sm.unitroot.base import UnitRootOutcome, UnitRootProcedure, UnitRootTest


class BreitungProcedure(UnitRootProcedure):
    tails: Mapping[str, Tail] = MappingProxyType({"lambda": "left", "lambda_robust": "left"})

    def run(self, y: Floats) -> UnitRootOutcome:
        sample = self.sample
        lags = self.lags.order
        if self.options.lag_options.selected:
            lags = self._regressions(y)[0].lags
        changes = sample.difference(y)
        used = rows(lags, sample.nobs - 1, changes.shape[1])
        lagged = shifts(changes[:, None], np.ones_like(lags), lags) * used[:, None]
        if self.options.trend == "ct":
            shocks = least_squares(np.hstack([used[:, None], lagged]), changes * used).residuals
            levels, outcomes = _forward_deviations(shocks, used)
        else:
            start = y[np.arange(len(y)), lags, None] if self.options.trend == "c" else 0
            levels = least_squares(lagged, (y[:, :-1] - start) * used).residuals
            outcomes = shocks = least_squares(lagged, changes * used).residuals
        n = used.sum(axis=1)
        variances = sum_of_squares(shocks) / (n - 1)
        exact = ~(sum_of_squares(shocks) > COLLINEAR * sum_of_squares(changes))

        with np.errstate(divide="ignore", invalid="ignore"):
            products = (levels * outcomes).sum(axis=1) / variances
            squares = sum_of_squares(levels) / variances
            slope = products.sum() / squares.sum()
            # Its variance is the sum of a' Omega a over the periods, with Omega between entities.
            calendar = sample.difference_calendar
            errors = calendar.spread(outcomes - slope * levels)
            robust = _squared_products(calendar.spread(levels), errors) / (n.mean() - 1)
            statistics = np.array(
                [
                    products.sum() / np.sqrt(squares.sum()),
                    (levels * outcomes).sum() / np.sqrt(robust),
                ]
            )
            units = (products / np.sqrt(squares))[:, None]
        exact |= ~np.isfinite(units[:, 0])
        return UnitRootOutcome(np.full(2, slope), statistics, units, exact, lags, self.no_dates)

    def distributions(self, outcome: UnitRootOutcome) -> list[Distribution]:
        return [NORMAL, NORMAL]

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        if self.options.trend == "ct":
            return NORMAL.cdf(outcome.units)
        return dickey_fuller("n").cdf(outcome.units)


def _squared_products(a: Floats, b: Floats) -> float:
    """The sum of the squares in a'b, by way of the smaller matrices."""
    if len(a) < a.shape[1]:
        return float(((a @ a.T) * (b @ b.T)).sum())
    return float(((a.T @ b) ** 2).sum())


def _forward_deviations(shocks: Floats, used: Bools) -> tuple[Floats, Floats]:
    """The sum of the earlier shocks, and each shock less the mean of the later ones, scaled."""
    later = (used[:, ::-1].cumsum(axis=1)[:, ::-1] - 1) * used
    to_come = shocks[:, ::-1].cumsum(axis=1)[:, ::-1] - shocks
    deviations = np.sqrt(later / (later + 1)) * (shocks - to_come / np.maximum(later, 1))
    return shifted(shocks.cumsum(axis=1), 1) * (later > 0), deviations


@declared
class BreitungTest(UnitRootTest[BreitungProcedure]):
    r"""Breitung's test of a common unit root, against one stationary root for all series.

    The terms are removed in a way that leaves the pooled regression of the change on the lagged
    level unbiased. ``lambda`` is its t-ratio, and ``lambda_robust`` the same with a variance that
    allows for correlation between entities. Both reject in the left tail.

    References
    ----------
    Breitung, J. (2000). The Local Power of Some Unit Root Tests for Panel Data. Advances in
    Econometrics 15, 161-177.

    Breitung, J. and S. Das (2005). Panel Unit Root Tests under Cross-Sectional Dependence.
    Statistica Neerlandica 59, 414-433.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> pc.BreitungTest("log_real_rate", pc.datasets.load_ppp()).fit().table.index.tolist()
    ['lambda', 'lambda_robust']
    """

    _method = BreitungProcedure
    _title = "Breitung"
    _alternative = "the series are stationary"
    _assumes = "independent entities, except for lambda_robust,"

    lags: Annotated[option.Lags, "By default there are none, as in Stata."] = 0
