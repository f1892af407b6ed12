"""Levin, Lin and Chu's pooled t-ratio. Steps are numbered as in their section 2.2."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.inference.distributions import table_rows
from panelcoint_sm.kernels.adf import ADF, LagChoice, adf
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.unitroot.base import (
    ConventionalOptions,
    ConventionalTest,
    Pooled,
    UnitRootOptions,
    UnitRootOutcome,
    UnitRootProcedure,
)


def _papers_bandwidth(nobs: Ints) -> Ints:
    return np.round(3.21 * np.cbrt(nobs)).astype(np.int64)


def _statas_bandwidth(nobs: Ints) -> Ints:
    return (3.21 * np.cbrt(nobs)).astype(np.int64)


class LevinLinChuProcedure(UnitRootProcedure):
    tails: Mapping[str, Tail] = MappingProxyType({"t_star": "left"})

    def __init__(
        self, options: UnitRootOptions, arrays: PanelArrays, kernel: KernelOptions
    ) -> None:
        super().__init__(options, arrays)
        self.weights = kernel.weights(self.sample.nobs)

    def _regressions(self, y: Floats) -> tuple[ADF, Floats]:
        if not (self.is_stata and self.options.trend == "n" and self.options.lag_options.selected):
            return super()._regressions(y)
        nobs = self.sample.nobs  # Stata chooses the lags with a constant, and then drops it.
        fit = adf(y, nobs, LagChoice(adf(y, nobs, self.lags, constant=True).lags), constant=False)
        return fit, fit.t_ratio * np.sqrt(1 - (fit.lags + 1) / fit.nobs)

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> Pooled:
        variances = fit.ssr / fit.nobs

        # Step 2: the mean ratio of the long-run standard deviation to the innovations'. The
        # changes are regressed on the constant and trend themselves, as in Stata and plm.
        n = self.sample.nobs - 1
        changes = least_squares(self.terms[:, :, 1:], self.sample.difference(y)).residuals
        long_run = long_run_variance(changes, np.zeros_like(n), n, self.weights)
        mean_ratio = np.sqrt(long_run / variances).mean()

        # Step 3: the pooled regression, and the adjustment of its t-ratio.
        weights = fit.information / variances
        total = fit.nobs.sum()
        rho = weights @ fit.rho / weights.sum()
        variance = 1 + weights @ (fit.rho - rho) ** 2 / total
        error = np.sqrt(variance / weights.sum())
        sizes, *columns = table_rows("levin_lin_chu_adjustments", self.options.trend).T
        mean, deviation = (np.interp(fit.nobs.mean(), sizes, column) for column in columns)
        adjusted = (rho / error - total * mean_ratio / variance * error * mean) / deviation
        return [rho / error], [adjusted]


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
    bandwidth: Annotated[option.Bandwidth, '"auto" is 3.21 T^(1/3), as in the paper.'] = "auto"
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
        return LevinLinChuProcedure(
            options_of(self, ConventionalOptions), panel.arrays, self.kernel_options
        )

    def _details(
        self, panel: Panel, procedure: LevinLinChuProcedure, outcome: UnitRootOutcome
    ) -> FitDetails:
        details = super()._details(panel, procedure, outcome)
        row = {"Long-run variance": self.kernel_options.describe(procedure.sample.nobs)}
        return replace(details, specification=details.specification | row)
