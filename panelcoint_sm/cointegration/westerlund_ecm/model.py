"""The class that users call for Westerlund's error-correction tests."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, span
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.results.coefficients import with_terms
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, check_means, hypotheses
from panelcoint_sm.cointegration.westerlund_ecm.options import ECMOptions
from panelcoint_sm.cointegration.westerlund_ecm.procedure import ECMOutcome, ECMProcedure
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.data import Panel


@declared
class WesterlundECMTest(ECMOptions, CointegrationTest[ECMProcedure, ECMOutcome]):
    r"""Westerlund's tests of no cointegration, by whether y corrects its error.

    .. math::

        \Delta y_{it} = d_t'\delta_i + \alpha_i (y_{i,t-1} - x_{i,t-1}'\beta_i)
            + \sum_{j=1}^{p} a_{ij} \Delta y_{i,t-j} + \sum_{j=-q}^{p} \Delta x_{i,t-j}'\gamma_{ij}
            + e_{it}

    The null hypothesis is that every :math:`\alpha_i` is zero. ``Gt`` and ``Ga`` average over the
    entities, and ``Pt`` and ``Pa`` pool them. All reject in the left tail.

    References
    ----------
    Westerlund, J. (2007). Testing for Error Correction in Panel Data. Oxford Bulletin of
    Economics and Statistics 69, 709-748.

    Persyn, D. and J. Westerlund (2008). Error-Correction-Based Cointegration Tests for Panel
    Data. Stata Journal 8, 232-241.

    Gengenbach, C., J.-P. Urbain and J. Westerlund (2016). Error Correction Testing in Panels with
    Common Stochastic Trends. Journal of Applied Econometrics 31, 982-1004.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> result = pc.WesterlundECMTest("log_exchange_rate ~ log_relative_price", data).fit()
    >>> result.table.index.tolist()
    ['Gt', 'Ga', 'Pt', 'Pa']
    """

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self.lag_range[-1]
        leads = self.lead_range[-1]
        n = nobs - 1 - self.lost(lags) - leads
        df_resid = n - self.n_coefficients(n_regressors, lags, leads)
        fits_bandwidth = self.kernel_options.bandwidths(nobs) < n
        return (nobs >= MIN_PERIODS) & (df_resid >= 3) & fits_bandwidth

    def _length_depends_on(self, n_regressors: int) -> str:
        regressors = counted(n_regressors, "regressor")
        orders = f"{counted(self.lag_range[-1], 'lag')}, {counted(self.lead_range[-1], 'lead')}"
        if self.average_lags is not None:
            orders += f", average_lags={self.average_lags}"
        return f"{orders}, bandwidth={self.bandwidth!r} and {regressors}"

    def _make_procedure(self, panel: Panel) -> ECMProcedure:
        if self.westerlund and (len(panel.exog_names) > 1 or self.trend == "n"):
            raise SpecificationError(
                "westerlund=True has moments only for one regressor, with trend='c' or 'ct'. "
                "Leave it out."
            )
        if self.average_lags is not None:
            check_means(panel, "average_lags", "Leave it out.")
        return ECMProcedure(options_of(self, ECMOptions), panel.arrays)

    def _details(self, panel: Panel, procedure: ECMProcedure, outcome: ECMOutcome) -> FitDetails:
        fit = outcome.fit
        sample = procedure.sample
        k = len(panel.exog_names)
        terms = procedure.regression.columns[:, :-k]
        slopes = -fit.level_coefficients[:, -k:] / fit.alpha[:, None]
        equilibrium_error = sample.y - np.einsum("nk,nkt->nt", slopes, sample.x)
        names = ["adjustment", *panel.exog_names]
        params = pd.DataFrame(np.column_stack([fit.alpha, slopes]), columns=names)

        def described(used: Ints, allowed: range) -> str:
            if len(allowed) == 1:
                return span(used)
            return f"{span(used)}, by AIC from {span(allowed)} (mean {used.mean():.2f})"

        qualifier = ""
        means = {}
        if self.average_lags is not None:
            qualifier = " up to common factors, which this test does not examine"
            means["Common factors"] = f"cross-section means, {counted(self.average_lags, 'lag')}"
        return FitDetails(
            title="Westerlund error-correction tests of cointegration",
            hypotheses=hypotheses(panel, qualifier),
            specification={
                "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
                "Lags": described(fit.lags, self.lag_range),
                "Leads": described(fit.leads, self.lead_range),
                **means,
                "Long-run variance": self.kernel_options.describe(sample.nobs),
                "Convention": procedure.convention.description,
            },
            notes=time_effects_notes(panel, time_effects=self.time_effects),
            lags=fit.lags,
            params=with_terms(params, sample, self.trend, equilibrium_error),
            residuals=least_squares(terms, equilibrium_error).residuals,
            unit_columns={"leads": fit.leads},
        )
