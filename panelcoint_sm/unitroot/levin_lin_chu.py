"""Levin, Lin and Chu's pooled t-ratio. Steps are numbered as in their section 2.2."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.base import vocabulary as option
from panelcoint_sm.base.declaration import declared, options_of
from panelcoint_sm.base.findings import Findings
from panelcoint_sm.base.options import KernelOptions
from panelcoint_sm.inference.distributions import table_rows
from panelcoint_sm.kernels.adf import ADF
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.unitroot.base import (
    Pooled,
    UnitRootOptions,
    UnitRootOutcome,
    UnitRootProcedure,
    UnitRootTest,
)


def _papers_bandwidth(nobs: Ints) -> Ints:
    return np.round(3.21 * np.cbrt(nobs)).astype(np.int64)


class LevinLinChuProcedure(UnitRootProcedure):
    tails: Mapping[str, Tail] = MappingProxyType({"t_star": "left"})

    def __init__(
        self, options: UnitRootOptions, arrays: PanelArrays, kernel: KernelOptions
    ) -> None:
        super().__init__(options, arrays)
        self.weights = kernel.weights(self.sample.nobs)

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
class LevinLinChuTest(UnitRootTest[LevinLinChuProcedure]):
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

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth, _papers_bandwidth)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        return super()._fits(nobs, n_regressors) & (self.kernel_options.bandwidths(nobs) < nobs - 1)

    def _demands(self, n_regressors: int) -> str:
        return f"bandwidth={self.bandwidth!r}, {super()._demands(n_regressors)}"

    def _bind(self, panel: Panel) -> LevinLinChuProcedure:
        return LevinLinChuProcedure(
            options_of(self, UnitRootOptions), panel.arrays, self.kernel_options
        )

    def _findings(
        self, panel: Panel, procedure: LevinLinChuProcedure, outcome: UnitRootOutcome
    ) -> Findings:
        findings = super()._findings(panel, procedure, outcome)
        row = {"Long-run variance": self.kernel_options.describe(procedure.sample.nobs)}
        return replace(findings, specification=findings.specification | row)
