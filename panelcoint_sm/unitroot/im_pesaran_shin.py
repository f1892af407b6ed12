"""Im, Pesaran and Shin's (2003) unit-root test: the standardised mean ADF t-ratio."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.inference.distributions import table_rows
from panelcoint_sm.kernels.adf import ADF
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.unitroot.base import (
    ConventionalTest,
    PanelStatistics,
    UnitRootOptions,
    UnitRootOutcome,
    UnitRootProcedure,
)

_MAX_TABULATED_LAGS = 8


class ImPesaranShinProcedure(UnitRootProcedure):
    """The standardised sum of the entities' ADF t-ratios t_i.

        w_tbar = sum_i (t_i - E t_i) / sqrt(sum_i Var t_i)

    The moments are tabulated by the lags and the length of the regression. ``has_tilde`` says that
    there is also ``z_t_tilde_bar``, which Stata reports when there are no lags.
    """

    def __init__(self, options: UnitRootOptions, arrays: PanelArrays) -> None:
        super().__init__(options, arrays)
        self.has_tilde = self.is_stata and options.lags == 0
        names = ["w_tbar", "z_t_tilde_bar"] if self.has_tilde else ["w_tbar"]
        self.tails = dict.fromkeys(names, "left")

    @cached_property
    def moments(self) -> Floats:
        """The mean and variance (max_lags + 1, 2, N) of each entity's t-ratio, for 0, 1, ... lags.

        They are interpolated in the paper's Tables 1 and 3 at the regression's number of
        observations, or at T in Stata's convention.
        """
        moments = []
        for order in range(self.lags.order.max() + 1):
            key = self.options.trend, str(min(order, _MAX_TABULATED_LAGS))
            nobs = self.sample.nobs if self.is_stata else self.sample.nobs - 1 - order
            sizes, *columns = table_rows("im_pesaran_shin_moments", *key).T
            moments.append([np.interp(nobs, sizes, column) for column in columns])
        return np.array(moments)

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> PanelStatistics:
        if self.has_tilde:
            return self._pool_with_tilde(y, fit, ratios)
        mean, variance = self.moments[fit.lags, :, np.arange(len(y))].sum(axis=0)
        return [ratios.mean()], [(ratios.sum() - mean) / np.sqrt(variance)]

    def _pool_with_tilde(self, y: Floats, fit: ADF, ratios: Floats) -> PanelStatistics:
        """Standardise both t_i and t-tilde_i, whose error variance is the sample variance of dy.

        Stata reads the moments in Table 1, which is for a constant, even if there is a trend.
        """
        dy = least_squares(self.terms[:, :1, 1:], self.sample.difference(y)).residuals
        null_variance = sum_of_squares(dy) / (fit.nobs - 1)
        t_and_tilde = np.array([ratios, fit.rho * np.sqrt(fit.information / null_variance)])
        sizes, *columns = table_rows("im_pesaran_shin_table_1").T
        totals = [np.interp(self.sample.nobs, sizes, column).sum() for column in columns]
        mean, variance = np.reshape(totals, (2, 2)).T
        z = (t_and_tilde.sum(axis=1) - mean) / np.sqrt(variance)
        return list(t_and_tilde.mean(axis=1)), list(z)


@declared
class ImPesaranShinTest(ConventionalTest[ImPesaranShinProcedure]):
    r"""Im, Pesaran and Shin's test of a unit root in every series, against stationarity in some.

    .. math::

        \Delta y_{it} = \rho_i y_{i,t-1} + d_t'\alpha_i
            + \sum_j \theta_{ij} \Delta y_{i,t-j} + u_{it}

    ``w_tbar`` is the standardised mean of the t-ratios of :math:`\rho_i`, and rejects in the
    left tail.

    References
    ----------
    Im, K. S., M. H. Pesaran and Y. Shin (2003). Testing for Unit Roots in Heterogeneous Panels.
    Journal of Econometrics 115, 53-74.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> pc.ImPesaranShinTest("diff(log_real_rate)", pc.datasets.load_ppp()).fit().pvalue < 0.05
    True
    """

    trend: option.Trend = "c"
    convention: Annotated[
        option.Convention,
        "Stata reads the moments at T, and not at the regression's length. With ``lags=0`` it "
        "gives ``z_t_tilde_bar`` too, and takes the moments for a constant even with a trend.",
    ] = "paper"

    _method = ImPesaranShinProcedure
    _title = "Im-Pesaran-Shin"

    def _details(
        self, panel: Panel, procedure: ImPesaranShinProcedure, outcome: UnitRootOutcome
    ) -> FitDetails:
        details = super()._details(panel, procedure, outcome)
        if not (procedure.has_tilde and self.trend == "ct"):
            return details
        fault = (
            "Stata's moments are for a model without a trend, so the asymptotic p-values are wrong."
        )
        return replace(details, asymptotic_faults=(fault,))
