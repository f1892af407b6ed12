"""Westerlund's (2005) variance-ratio tests of no cointegration, which need no lags or bandwidth."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, hypotheses
from panelcoint_sm.cointegration.levels import LevelRegression, untabulated
from panelcoint_sm.inference.distributions import inverse_gaussian_cdf, table_rows
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.regression import COLLINEAR, LeastSquares, sum_of_squares
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.unit_root import UnitRootDGP


@dataclass(frozen=True)
class VarianceRatioOutcome(Outcome):
    """The statistics, and the regression in levels that they come from."""

    regression: LeastSquares


class VarianceRatioProcedure(Procedure[VarianceRatioOutcome]):
    """The variance ratios of the residuals e_it of ``regression``, with partial sums E_it::

        U_i = T_i^-2 sum_t E_it^2
        R_i = sum_t e_it^2
        group = mean_i(U_i / R_i)
        panel = sum_i U_i / sum_i R_i

    Each is standardised as sqrt(N) (value - mean) / sqrt(variance), with Westerlund's moments.
    With ``use_longest`` every T_i is that of the longest entity, as in Stata.
    """

    tails = MappingProxyType({"group": "left", "panel": "left"})

    def __init__(self, regression: LevelRegression, trend: str, *, use_longest: bool) -> None:
        self.regression = regression
        sample = self.sample = regression.sample
        self.lengths = np.full(len(sample.y), sample.nobs.max()) if use_longest else sample.nobs
        k = sample.x.shape[1]
        self.untabulated = untabulated(k)
        self.moments = table_rows("variance_ratio_moments", trend, str(k)).reshape(-1, 2).T

    def run(self, y: Floats) -> VarianceRatioOutcome:
        fit = self.regression.fit(y)
        ssr = sum_of_squares(fit.residuals)
        partial_sums = fit.residuals.cumsum(axis=1) * self.sample.observed
        numerators = sum_of_squares(partial_sums) / self.lengths**2
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = numerators / ssr
            statistics = values = np.array([ratios.mean(), numerators.sum() / ssr.sum()])
        if not self.untabulated:
            mean, variance = self.moments
            statistics = np.sqrt(len(y) / variance) * (values - mean)
        exact = ~(ssr > COLLINEAR**2 * sum_of_squares(self.regression.centred(y)))
        return VarianceRatioOutcome(values, statistics, ratios[:, None], exact, fit)

    def null(self, outcome: VarianceRatioOutcome) -> UnitRootDGP:
        return self.regression.null(tuning.UNCORRECTED_FACTOR_AR)

    def unit_probabilities(self, outcome: VarianceRatioOutcome) -> Floats:
        return inverse_gaussian_cdf(outcome.units, *self.moments[:, 0])


@declared
class VarianceRatioTest(CointegrationTest[VarianceRatioProcedure, VarianceRatioOutcome]):
    r"""Westerlund's variance-ratio tests of no cointegration: Stata's ``xtcointtest westerlund``.

    With :math:`e_{it}` the residuals of entity i's regression in levels, and :math:`E_{it}` their
    partial sums, its ratio is :math:`T^{-2} \sum_t E_{it}^2 / \sum_t e_{it}^2`. ``group``
    standardises the mean ratio, and ``panel`` the ratio of the sums. Both reject in the left tail.

    References
    ----------
    Westerlund, J. (2005). New Simple Tests for Panel Cointegration. Econometric Reviews 24,
    297-316.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> pc.VarianceRatioTest(formula, pc.datasets.load_ppp()).fit().table.index.tolist()
    ['group', 'panel']
    """

    _min_periods = 8

    trend: option.Trend = "c"
    time_effects: option.TimeEffects = False
    convention: Annotated[
        option.Convention, "In a ragged panel Stata takes the longest entity's T for all."
    ] = "paper"

    def _make_procedure(self, panel: Panel) -> VarianceRatioProcedure:
        regression = LevelRegression(panel.arrays, self.trend, time_effects=self.time_effects)
        return VarianceRatioProcedure(
            regression, self.trend, use_longest=self.convention == "stata"
        )

    def _details(
        self, panel: Panel, procedure: VarianceRatioProcedure, outcome: VarianceRatioOutcome
    ) -> FitDetails:
        faults: tuple[str, ...] = ()
        if (procedure.lengths > procedure.sample.nobs).any():
            faults = (
                "Stata's convention shrinks the ratios of the shorter entities, so the asymptotic "
                "p-values are too small.",
            )
        return FitDetails(
            title="Westerlund variance-ratio tests of cointegration",
            hypotheses=hypotheses(panel),
            specification={
                "Deterministic": describe_terms(self.trend, time_effects=self.time_effects)
            },
            notes=time_effects_notes(panel, time_effects=self.time_effects),
            asymptotic_faults=faults,
            params=procedure.regression.params(outcome.regression, panel.exog_names),
            residuals=outcome.regression.residuals,
        )
