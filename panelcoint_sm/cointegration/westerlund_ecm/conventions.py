"""The choices that Westerlund (2007) leaves open, as the two modes of Stata's xtwest make them."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.cointegration.westerlund_ecm.options import ECMOptions
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import centred
from panelcoint_sm.panel.arrays import TERMS, PanelArrays


class Xtwest:
    """The default conventions of ``xtwest``. An order is one number, or each entity's (N,)."""

    description = "Stata's xtwest"

    def __init__(self, options: ECMOptions, sample: PanelArrays) -> None:
        self.options = options
        self.has_lag = sample.observed[:, 1:]
        self.n_differences = sample.nobs - 1
        self.n_regressors = sample.x.shape[1]
        # It names the rows of the table of moments that standardise the statistics.
        self.moments_key = "westerlund" if options.westerlund else str(self.n_regressors)
        self.weights = options.kernel_options.weights(sample.nobs)

    def effective_nobs(self, lags: int | Ints, leads: int | Ints) -> Ints:
        """Return the T (N,) of the statistics, which is the residual degrees of freedom."""
        n_coefficients = self.options.n_coefficients(self.n_regressors, lags, leads)
        return self._nobs(lags, leads) - n_coefficients

    def criterion(self, ssr: Floats, lags: int, leads: int) -> Floats:
        """Return each entity's AIC from its ``ssr`` (N,). The sample varies with the orders."""
        n = self._nobs(lags, leads)
        n_coefficients = self.options.n_coefficients(self.n_regressors, lags, leads)
        return n * (np.log(2 * np.pi * ssr / n) + 1) + 2 * n_coefficients

    def alpha_at_one(self, dy: Floats, composite_error: Floats, lags: Ints, leads: Ints) -> Floats:
        """Estimate alpha_i(1) (N,) by omega_u / omega_y, a ratio of long-run standard deviations.

        They are those of the ``composite_error`` u and of ``dy``, both (N, T - 1). If the model
        has a trend, dy is demeaned first.
        """
        if self.options.trend == "ct":
            dy = centred(dy, self.has_lag)
        lost = self.options.lost(lags)
        omega2_u = long_run_variance(composite_error, lost, self.n_differences - lost, self.weights)
        omega2_y = long_run_variance(dy, np.zeros_like(lost), self.n_differences, self.weights)
        return np.sqrt(omega2_u / omega2_y)

    def _nobs(self, lags: int | Ints, leads: int | Ints) -> Ints:
        """Count the observations (N,) of the regression with these orders."""
        return self.n_differences - self.options.lost(lags) - leads


class XtwestWesterlund(Xtwest):
    """The conventions of the option ``westerlund``, which match the paper's application."""

    description = "Stata's xtwest, option westerlund"

    def effective_nobs(self, lags: int | Ints, leads: int | Ints) -> Ints:
        """Return the number of observations (N,), with no correction for degrees of freedom."""
        return self._nobs(lags, leads)

    def criterion(self, ssr: Floats, lags: int, leads: int) -> Floats:
        """Return the paper's AIC (N,), which counts an order once, however many terms it adds."""
        options = self.options
        count = lags + leads + len(TERMS[options.trend]) + 1
        shortest = self.n_differences + 1 - options.lag_range[-1] - options.lead_range[-1]
        return np.log(ssr / self._nobs(lags, leads)) + 2 * count / shortest

    def alpha_at_one(self, dy: Floats, composite_error: Floats, lags: Ints, leads: Ints) -> Floats:
        """Take both long-run variances on the regression's sample, and do not demean dy."""
        window = self.options.lost(lags), self._nobs(lags, leads)
        omega2_u = long_run_variance(composite_error, *window, self.weights)
        omega2_y = long_run_variance(dy, *window, self.weights)
        return np.sqrt(omega2_u / omega2_y)
