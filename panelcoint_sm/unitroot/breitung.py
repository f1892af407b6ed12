"""The unit-root tests of Breitung (2000) and of Breitung and Das (2005)."""

from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.inference.distributions import NORMAL, dickey_fuller
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifted, shifts
from panelcoint_sm.unitroot.base import UnitRootOutcome, UnitRootProcedure, UnitRootTest


class BreitungProcedure(UnitRootProcedure):
    """The pooled regression of a transformed difference e_it on a transformed lagged level v_it.

    Let u_it be the n_i residuals of dy_it on its p_i lags, and on a constant if there is a trend,
    and let s_i^2 = sum_t u_it^2 / (n_i - 1). With a trend, v_it is the sum of u before t, and e
    holds the `_forward_deviations` of u. Otherwise e = u, and v is the residual of y_i,t-1 - c_i on
    the same lags. Here c_i is the first y_i,t-1 that is used if there is a constant, and otherwise
    zero. With sums over i and t,

        phi = sum(v_it e_it / s_i^2) / sum(v_it^2 / s_i^2)
        lambda = sum(v_it e_it / s_i^2) / sqrt(sum(v_it^2 / s_i^2))
        lambda_robust = sum(v_it e_it) / sqrt(sum_t v_t' Omega v_t)

    where Omega = sum_t r_t r_t' / (mean(n_i) - 1), and the N-vector r_t is e_t - phi v_t. Both
    statistics are standard normal under the null.
    """

    tails = MappingProxyType({"lambda": "left", "lambda_robust": "left"})

    def run(self, y: Floats) -> UnitRootOutcome:
        sample = self.sample
        lags = self.lags.order
        if self.options.lag_options.selected:
            lags = self._fit_adf(y)[0].lags
        dy = sample.difference(y)
        used = rows(lags, sample.nobs - 1, dy.shape[1])
        dy_lags = shifts(dy[:, None], np.ones_like(lags), lags) * used[:, None]
        if self.options.trend == "ct":
            u = least_squares(np.hstack([used[:, None], dy_lags]), dy * used).residuals
            v, e = _forward_deviations(u, used)
        else:
            start = y[np.arange(len(y)), lags, None] if self.options.trend == "c" else 0
            v = least_squares(dy_lags, (y[:, :-1] - start) * used).residuals
            e = u = least_squares(dy_lags, dy * used).residuals
        n = used.sum(axis=1)
        ssr = sum_of_squares(u)
        s2 = ssr / (n - 1)

        spread = sample.difference_calendar.spread
        with np.errstate(divide="ignore", invalid="ignore"):
            sum_ve = (v * e).sum(axis=1) / s2
            sum_vv = sum_of_squares(v) / s2
            phi = sum_ve.sum() / sum_vv.sum()
            t_ratio = sum_ve.sum() / np.sqrt(sum_vv.sum())
            robust_variance = _squared_norm(spread(v), spread(e - phi * v)) / (n.mean() - 1)
            statistics = np.array([t_ratio, (v * e).sum() / np.sqrt(robust_variance)])
            units = (sum_ve / np.sqrt(sum_vv))[:, None]
        exact = ~(ssr > COLLINEAR * sum_of_squares(dy)) | ~np.isfinite(units[:, 0])
        return UnitRootOutcome(np.full(2, phi), statistics, units, exact, lags, self.no_dates)

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        limit = NORMAL if self.options.trend == "ct" else dickey_fuller("n")
        return limit.cdf(outcome.units)


def _squared_norm(a: Floats, b: Floats) -> float:
    """Sum the squared elements of a'b, for a and b (N, T), through the smaller matrix products."""
    if len(a) < a.shape[1]:
        return float(((a @ a.T) * (b @ b.T)).sum())
    return float(((a.T @ b) ** 2).sum())


def _forward_deviations(u: Floats, used: Bools) -> tuple[Floats, Floats]:
    """Return the lagged levels v and the forward orthogonal deviations e of u, all (N, T - 1).

    If m of the ``used`` rows follow row t, v_t is the sum of u before t, and e_t is
    sqrt(m / (m + 1)) (u_t - the mean of u after t). Both are zero in the last row.
    """
    m = (used[:, ::-1].cumsum(axis=1)[:, ::-1] - 1) * used
    sum_after = u[:, ::-1].cumsum(axis=1)[:, ::-1] - u
    deviations = np.sqrt(m / (m + 1)) * (u - sum_after / np.maximum(m, 1))
    return shifted(u.cumsum(axis=1), 1) * (m > 0), deviations


@declared
class BreitungTest(UnitRootTest[BreitungProcedure]):
    r"""Breitung's test of a common unit root, against one stationary root for all series.

    The terms are removed in a way that leaves the pooled regression of the change on the lagged
    level unbiased. ``lambda`` is its t-ratio, with each entity weighted by its inverse variance.
    ``lambda_robust`` is the t-ratio without those weights, and with a variance that allows for
    correlation between entities. Both reject in the left tail.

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
