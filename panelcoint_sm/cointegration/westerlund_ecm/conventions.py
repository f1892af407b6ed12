"""The choices that the paper leaves open: as Stata's ``xtwest`` makes them, and its author."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.cointegration.westerlund_ecm.options import ECMOptions
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import centred
from panelcoint_sm.panel.arrays import TERMS, PanelArrays


class Xtwest:
    """The default. ``n`` is each entity's number of changes."""

    description = "Stata's xtwest"

    def __init__(self, options: ECMOptions, sample: PanelArrays) -> None:
        self.options = options
        self.sample = sample
        self.n = sample.nobs - 1
        self.n_regressors = sample.x.shape[1]
        self.weights = options.kernel_options.weights(sample.nobs)

    @property
    def moments_key(self) -> str:
        """Which rows of the table standardise the statistics."""
        return str(self.n_regressors)

    def size(self, lags: int | Ints, leads: int | Ints) -> Ints:
        """The T of the statistics: the degrees of freedom."""
        n_coefficients = self.options.n_coefficients(self.n_regressors, lags, leads)
        return self._observations(lags, leads) - n_coefficients

    def criterion(self, ssr: Floats, lags: int, leads: int) -> Floats:
        """Akaike's, with each order on its own sample."""
        n = self._observations(lags, leads)
        n_coefficients = self.options.n_coefficients(self.n_regressors, lags, leads)
        return n * (np.log(2 * np.pi * ssr / n) + 1) + 2 * n_coefficients

    def lag_sum(self, change: Floats, remainder: Floats, lags: Ints, leads: Ints) -> Floats:
        """The ratio of the long-run standard deviations of ``remainder`` and the change in y."""
        if self.options.trend == "ct":
            change = centred(change, self.sample.observed[:, 1:])
        lost = self.options.lost(lags)
        of_remainder = long_run_variance(remainder, lost, self.n - lost, self.weights)
        of_change = long_run_variance(change, np.zeros_like(lost), self.n, self.weights)
        return np.sqrt(of_remainder / of_change)

    def _observations(self, lags: int | Ints, leads: int | Ints) -> Ints:
        return self.n - self.options.lost(lags) - leads


class Westerlund(Xtwest):
    """Everything that the option ``westerlund`` changes, to match the paper's application."""

    description = "Stata's xtwest, option westerlund"

    @property
    def moments_key(self) -> str:
        return "westerlund"

    def size(self, lags: int | Ints, leads: int | Ints) -> Ints:
        """The observations, with nothing taken off for the coefficients."""
        return self._observations(lags, leads)

    def criterion(self, ssr: Floats, lags: int, leads: int) -> Floats:
        """The penalty counts an order once, however many regressors have it."""
        options = self.options
        count = lags + leads + len(TERMS[options.trend]) + 1
        shortest = self.n + 1 - options.lag_range[-1] - options.lead_range[-1]
        return np.log(ssr / self._observations(lags, leads)) + 2 * count / shortest

    def lag_sum(self, change: Floats, remainder: Floats, lags: Ints, leads: Ints) -> Floats:
        """Both variances are on the regression's sample, and the change keeps its mean."""
        window = self.options.lost(lags), self._observations(lags, leads)
        of_remainder = long_run_variance(remainder, *window, self.weights)
        of_change = long_run_variance(change, *window, self.weights)
        return np.sqrt(of_remainder / of_change)
