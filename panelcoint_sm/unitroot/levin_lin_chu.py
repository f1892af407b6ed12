"""Levin, Lin and Chu's (2002) unit-root test: the adjusted pooled ADF t-ratio."""

from functools import cached_property
from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.inference.distributions import table_rows
from panelcoint_sm.kernels.adf import ADF, LagChoice, adf
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.unitroot.base import (
    ConventionalOptions,
    ConventionalTest,
    PanelStatistics,
    UnitRootOptions,
    UnitRootOutcome,
    UnitRootProcedure,
    t_ratios,
)


def _papers_bandwidth(nobs: Ints) -> Ints:
    return np.round(3.21 * np.cbrt(nobs)).astype(np.int64)


def _statas_bandwidth(nobs: Ints) -> Ints:
    return (3.21 * np.cbrt(nobs)).astype(np.int64)


class LevinLinChuProcedure(UnitRootProcedure):
    """The three steps of the paper's section 2.2. ``kernel`` is for the long-run variances.

    1. Entity i's ADF regression has n_i rows, the coefficient rho_i and the error variance
       s_i^2 = ssr_i / n_i. Q_i is the sum of squares of y_i,t-1, given the other regressors.
    2. S is the mean over i of omega_i / s_i. omega_i^2 is the long-run variance of the T_i - 1
       residuals of dy_i on the deterministic terms.
    3. mu* and sigma* are from the paper's Table 2, interpolated at the mean n_i, and are constant
       beyond its ends. With w_i = Q_i / s_i^2 and n = sum_i n_i,

           rho = sum_i w_i rho_i / sum_i w_i
           s^2 = 1 + sum_i w_i (rho_i - rho)^2 / n
           se = sqrt(s^2 / sum_i w_i)
           t_star = (rho / se - n S se mu* / s^2) / sigma*
    """

    tails = MappingProxyType({"t_star": "left"})

    def __init__(
        self, options: UnitRootOptions, arrays: PanelArrays, kernel: KernelOptions
    ) -> None:
        super().__init__(options, arrays)
        self.weights = kernel.weights(self.sample.nobs)

    def _fit_adf(self, y: Floats) -> tuple[ADF, Floats]:
        if not (self.is_stata and self.options.trend == "n" and self.options.lag_options.selected):
            return super()._fit_adf(y)
        nobs = self.sample.nobs  # Stata chooses the lags with a constant, and then drops it.
        fit = adf(y, nobs, LagChoice(adf(y, nobs, self.lags, constant=True).lags), constant=False)
        return fit, t_ratios(fit)

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> PanelStatistics:
        variances = fit.ssr / fit.nobs

        # Step 2. Under either convention dy is regressed on the constant and the trend themselves,
        # as in Stata and plm, and not on what differencing leaves of them.
        n_dy = self.sample.nobs - 1
        dy = least_squares(self.terms[:, :, 1:], self.sample.difference(y)).residuals
        long_run = long_run_variance(dy, np.zeros_like(n_dy), n_dy, self.weights)
        mean_sd_ratio = np.sqrt(long_run / variances).mean()

        # Step 3. The pooled regression follows from the entities' regressions.
        w = fit.information / variances
        n = fit.nobs.sum()
        rho = w @ fit.rho / w.sum()
        s2 = 1 + w @ (fit.rho - rho) ** 2 / n
        se = np.sqrt(s2 / w.sum())
        sizes, *columns = table_rows("levin_lin_chu_adjustments", self.options.trend).T
        mu_star, sigma_star = (np.interp(fit.nobs.mean(), sizes, column) for column in columns)
        t_star = (rho / se - n * mean_sd_ratio / s2 * se * mu_star) / sigma_star
        return [rho / se], [t_star]


@declared
class LevinLinChuTest(ConventionalTest[LevinLinChuProcedure]):
    r"""Levin, Lin and Chu's test of a unit root, against one stationary root for all series.

    .. math::

        \Delta y_{it} = \rho y_{i,t-1} + d_t'\alpha_i
            + \sum_j \theta_{ij} \Delta y_{i,t-j} + u_{it}

    ``t_star`` is the adjusted t-ratio of :math:`\rho`, and rejects in the left tail.

    References
    ----------
    Levin, A., C.-F. Lin and C.-S. J. Chu (2002). Unit Root Tests in Panel Data: Asymptotic and
    Finite-Sample Properties. Journal of Econometrics 108, 1-24.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> pc.LevinLinChuTest("log_real_rate", data).fit().table.index.tolist()
    ['t_star']
    """

    _title = "Levin-Lin-Chu"
    _alternative = "the series are stationary"

    kernel: option.Kernel = "bartlett"
    bandwidth: Annotated[option.Bandwidth, '"auto" is 3.21 T^(1/3), rounded.'] = "auto"
    convention: Annotated[
        option.Convention,
        "Stata rounds the bandwidth down, and always has a constant while it chooses the lags.",
    ] = "paper"

    @cached_property
    def kernel_options(self) -> KernelOptions:
        rule = _statas_bandwidth if self.convention == "stata" else _papers_bandwidth
        return KernelOptions(self.kernel, self.bandwidth, rule)

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        return super()._is_long_enough(nobs, n_regressors) & (
            self.kernel_options.bandwidths(nobs) < nobs - 1
        )

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"bandwidth={self.bandwidth!r}, {super()._length_depends_on(n_regressors)}"

    def _make_procedure(self, panel: Panel) -> LevinLinChuProcedure:
        options = options_of(self, ConventionalOptions)
        return LevinLinChuProcedure(options, panel.arrays, self.kernel_options)

    def _specification(
        self, procedure: LevinLinChuProcedure, outcome: UnitRootOutcome
    ) -> dict[str, str]:
        row = {"Long-run variance": self.kernel_options.describe(procedure.sample.nobs)}
        return super()._specification(procedure, outcome) | row
