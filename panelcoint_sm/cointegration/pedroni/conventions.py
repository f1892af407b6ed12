"""The moments behind Pedroni's statistics: as his paper defines them, and as Stata does."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.cointegration.levels import LevelRegression
from panelcoint_sm.cointegration.pedroni.statistics import Moments
from panelcoint_sm.kernels.adf import ADF
from panelcoint_sm.kernels.long_run_variance import long_run_variance, smoothed
from panelcoint_sm.kernels.regression import (
    centred,
    least_squares,
    sum_of_squares,
    two_stage_least_squares,
)


class Paper:
    """The steps of Pedroni (1999), section II. In a ragged panel each entity has its own T.

    ``lagged`` is the residual of the period before, and ``changes`` are the residual's.
    """

    description = "Pedroni (1999)"

    def __init__(self, regression: LevelRegression, weights: Floats) -> None:
        self.regression = regression
        self.weights = weights
        self.length = regression.sample.nobs  # The formulas' T.

    def adf(self, fit: ADF, lagged: Floats, changes: Floats) -> Moments:
        return self._scaled(fit.rho * fit.information, fit.ssr / fit.nobs, fit.information)

    def phillips_perron(self, lagged: Floats, changes: Floats) -> Moments:
        squares = sum_of_squares(lagged)
        product = np.einsum("nt,nt->n", lagged, changes)
        shocks = self._shocks(changes - (product / squares)[:, None] * lagged)
        long_run = self._long_run(shocks)
        short_run = sum_of_squares(shocks) / self.length
        correction = (long_run - short_run) / 2  # The paper's lambda.
        return self._scaled(product - self.length * correction, long_run, squares)

    def conditional_variance(self, steps: Floats) -> Floats:
        """L11 squared: the long-run variance of the ``steps`` of y, given those of x."""
        return self._long_run(least_squares(self.regression.changes, steps).residuals)

    def _shocks(self, residuals: Floats) -> Floats:
        return residuals

    def _scaled(self, product: Floats, variance: Floats, squares: Floats) -> Moments:
        return Moments(product / self.length, variance, squares / self.length**2)

    def _long_run(self, values: Floats) -> Floats:
        n = self.regression.sample.nobs - 1
        return long_run_variance(values, np.zeros_like(n), n, self.weights) * n / self.length


class Stata(Paper):
    """Everything in which ``xtcointtest pedroni`` differs.

    T is the number of changes, and a series is centred before its variance is taken. The ADF
    moments keep the effect of the lags, and L11 comes from the long-run covariance matrix.
    """

    description = "Stata's xtcointtest"

    def __init__(self, regression: LevelRegression, weights: Floats) -> None:
        super().__init__(regression, weights)
        sample = regression.sample
        self.length = sample.nobs - 1
        self.inside = sample.observed[:, 1:]
        each_regressor = sample.difference(sample.x).swapaxes(0, 1)
        self.steps_of_x = np.stack([centred(x, self.inside) for x in each_regressor], axis=1)
        # With these instruments the slopes are those of the long-run covariance matrix.
        self.instruments = smoothed(self.steps_of_x, weights) * self.inside[:, None]

    def adf(self, fit: ADF, lagged: Floats, changes: Floats) -> Moments:
        used = self.inside & (np.arange(changes.shape[1]) >= fit.lags[:, None])
        product = np.einsum("nt,nt->n", lagged * used, changes)
        variance = sum_of_squares(centred(fit.residuals, used)) / fit.nobs
        return self._scaled(product, variance, sum_of_squares(lagged * used))

    def conditional_variance(self, steps: Floats) -> Floats:
        steps = centred(steps, self.inside)
        fit = two_stage_least_squares(self.steps_of_x, self.instruments, steps)
        return self._long_run(fit.residuals)

    def _shocks(self, residuals: Floats) -> Floats:
        return centred(residuals, self.inside)


CONVENTIONS = {"pedroni": Paper, "stata": Stata}
