"""The moments behind Pedroni's statistics: as his paper defines them, and as Stata does."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.cointegration.levels import LevelRegression
from panelcoint_sm.cointegration.pedroni.statistics import PedroniMoments
from panelcoint_sm.kernels.adf import ADF
from panelcoint_sm.kernels.long_run_variance import long_run_variance, smoothed
from panelcoint_sm.kernels.regression import (
    centred,
    least_squares,
    sum_of_squares,
    two_stage_least_squares,
)


class PedroniPaper:
    """The moments of Pedroni (1999), section II. In a ragged panel T is each entity's length.

    ``weights`` (N, lags) are the kernel's. In the methods, ``lagged`` is the residual e_{t-1} of
    ``regression`` and ``de`` is e_t - e_{t-1}. Both are (N, T - 1).
    """

    description = "Pedroni (1999)"

    def __init__(self, regression: LevelRegression, weights: Floats) -> None:
        self.regression = regression
        self.weights = weights
        self.length = regression.sample.nobs  # The formulas' T.

    def adf(self, fit: ADF, lagged: Floats, de: Floats) -> PedroniMoments:
        """Return the moments of the ADF regressions ``fit``, whose lags are partialled out."""
        return self._scaled(fit.rho * fit.information, fit.ssr / fit.nobs, fit.information)

    def phillips_perron(self, lagged: Floats, de: Floats) -> PedroniMoments:
        """Return the moments of the regression of ``de`` on ``lagged`` alone.

        Its residuals have the variance s^2 and the long-run variance sigma^2, both with divisor T.
        The correction for serial correlation is lambda = (sigma^2 - s^2) / 2.
        """
        lagged_squares = sum_of_squares(lagged)
        cross_product = np.einsum("nt,nt->n", lagged, de)
        innovations = self._innovations(de - (cross_product / lagged_squares)[:, None] * lagged)
        long_run = self._long_run(innovations)
        short_run = sum_of_squares(innovations) / self.length
        correction = (long_run - short_run) / 2  # The paper's lambda.
        return self._scaled(cross_product - self.length * correction, long_run, lagged_squares)

    def conditional_variance(self, dy: Floats) -> Floats:
        """Return L11^2 (N,), the long-run variance of the residuals of ``dy`` (N, T - 1) on dx.

        That regression has a constant if the one in levels has a trend.
        """
        return self._long_run(least_squares(self.regression.changes, dy).residuals)

    def _innovations(self, residuals: Floats) -> Floats:
        return residuals

    def _scaled(
        self, cross_product: Floats, variance: Floats, lagged_squares: Floats
    ) -> PedroniMoments:
        return PedroniMoments(
            cross_product / self.length, variance, lagged_squares / self.length**2
        )

    def _long_run(self, values: Floats) -> Floats:
        """Return the long-run variance (N,) of ``values`` (N, T - 1), with divisor T."""
        n = self.regression.sample.nobs - 1
        return long_run_variance(values, np.zeros_like(n), n, self.weights) * n / self.length


class PedroniStata(PedroniPaper):
    """The moments as Stata's ``xtcointtest pedroni`` computes them.

    T is the number of differences, and a series is demeaned before its variance is taken. The ADF
    lags affect only the error variance and the sample: they are not partialled out of the sums.
    L11^2 is Omega_yy - Omega_yx Omega_xx^-1 Omega_xy, for the long-run covariance of (dy, dx).
    """

    description = "Stata's xtcointtest"

    def __init__(self, regression: LevelRegression, weights: Floats) -> None:
        super().__init__(regression, weights)
        sample = regression.sample
        self.length = sample.nobs - 1
        self.has_lag = sample.observed[:, 1:]
        each_regressor = sample.difference(sample.x).swapaxes(0, 1)
        self.dx = np.stack([centred(x, self.has_lag) for x in each_regressor], axis=1)
        # With these instruments the slopes are those of the long-run covariance matrix.
        self.instruments = smoothed(self.dx, weights) * self.has_lag[:, None]

    def adf(self, fit: ADF, lagged: Floats, de: Floats) -> PedroniMoments:
        used = self.has_lag & (np.arange(de.shape[1]) >= fit.lags[:, None])
        cross_product = np.einsum("nt,nt->n", lagged * used, de)
        variance = sum_of_squares(centred(fit.residuals, used)) / fit.nobs
        return self._scaled(cross_product, variance, sum_of_squares(lagged * used))

    def conditional_variance(self, dy: Floats) -> Floats:
        fit = two_stage_least_squares(self.dx, self.instruments, centred(dy, self.has_lag))
        return self._long_run(fit.residuals)

    def _innovations(self, residuals: Floats) -> Floats:
        return centred(residuals, self.has_lag)


CONVENTIONS = {"pedroni": PedroniPaper, "stata": PedroniStata}
