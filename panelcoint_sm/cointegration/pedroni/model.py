"""The class that users call for Pedroni's tests."""

import numpy as np

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, hypotheses
from panelcoint_sm.cointegration.pedroni.procedure import (
    PedroniOptions,
    PedroniOutcome,
    PedroniProcedure,
)
from panelcoint_sm.panel.data import Panel


@declared
class PedroniTest(PedroniOptions, CointegrationTest[PedroniProcedure, PedroniOutcome]):
    r"""Pedroni's seven tests of no cointegration, with slopes that differ between entities.

    .. math:: y_{it} = \alpha_i + \delta_i t + x_{it}'\beta_i + e_{it}

    The null hypothesis is that :math:`e_{it}` has a unit root for every entity. ``group_adf``,
    ``group_pp`` and ``group_rho`` average the entities' statistics. ``panel_adf``, ``panel_pp``,
    ``panel_rho`` and ``panel_v`` pool them, for the alternative of one common root.
    ``panel_v`` rejects in the right tail, and the others in the left.

    References
    ----------
    Pedroni, P. (1999). Critical Values for Cointegration Tests in Heterogeneous Panels with
    Multiple Regressors. Oxford Bulletin of Economics and Statistics 61, 653-670.

    Pedroni, P. (2004). Panel Cointegration: Asymptotic and Finite Sample Properties of Pooled
    Time Series Tests with an Application to the PPP Hypothesis. Econometric Theory 20, 597-625.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> result = pc.PedroniTest("log_exchange_rate ~ log_relative_price", data).fit()
    >>> result.table.loc["panel_v", "tail"]
    'right'
    """

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self.lag_options.choice(nobs).order
        enough = nobs >= np.maximum(max(MIN_PERIODS, n_regressors + 5), 2 * lags + 5)
        return enough & (self.kernel_options.bandwidths(nobs) < nobs - 1)

    def _length_depends_on(self, n_regressors: int) -> str:
        return (
            f"{self.lag_options.demand()}, bandwidth={self.bandwidth!r} and "
            f"{counted(n_regressors, 'regressor')}"
        )

    def _make_procedure(self, panel: Panel) -> PedroniProcedure:
        return PedroniProcedure(options_of(self, PedroniOptions), panel.arrays)

    def _details(
        self, panel: Panel, procedure: PedroniProcedure, outcome: PedroniOutcome
    ) -> FitDetails:
        kind = "panel cointegration" if len(panel.entities) > 1 else "cointegration"
        return FitDetails(
            title=f"Pedroni {kind} tests",
            hypotheses=hypotheses(panel),
            specification={
                "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
                "Lags": self.lag_options.describe(procedure.lags, outcome.lags),
                "Long-run variance": self.kernel_options.describe(procedure.sample.nobs),
                "Convention": procedure.convention.description,
            },
            notes=[
                *self.lag_options.notes(),
                *time_effects_notes(panel, time_effects=self.time_effects),
            ],
            lags=outcome.lags,
            params=procedure.regression.params(outcome.regression, panel.exog_names),
            residuals=outcome.regression.residuals,
        )
