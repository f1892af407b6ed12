"""Pesaran's (2007) CIPS test: the mean of cross-sectionally augmented ADF t-ratios."""

from dataclasses import replace
from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import Distribution, tabulated, tabulated_cdf
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP
from panelcoint_sm.unitroot.base import (
    LAGS_COST_POWER,
    ConventionalOptions,
    ConventionalTest,
    PanelStatistics,
    UnitRootOptions,
    UnitRootOutcome,
    UnitRootProcedure,
    t_ratios,
)

# The paper's lower and upper bounds on an entity's t-ratio, for each value of trend.
TRUNCATION = {"n": (-6.12, 4.16), "c": (-6.19, 2.61), "ct": (-6.42, 1.70)}
TABULATED_ENTITIES = (3, 5, 10, 20, 50, 200)  # The values of N in the table of quantiles.


class CIPSProcedure(UnitRootProcedure):
    """The mean of the t-ratios of rho_i in the cross-sectionally augmented ADF regressions

        dy_it = rho_i y_i,t-1 + d_t' alpha_i + c_i ybar_t-1 + sum_{j=0..p_i} g_ij dybar_t-j
                + sum_{j=1..p_i} theta_ij dy_i,t-j + u_it,

    where ybar_t is the cross-section mean, and d_t the deterministic terms. If ``truncated``,
    each t-ratio is first clipped to `TRUNCATION`.
    """

    tails = MappingProxyType({"cips": "left"})

    def __init__(self, options: UnitRootOptions, arrays: PanelArrays, *, truncated: bool) -> None:
        super().__init__(options, arrays)
        self.truncated = truncated

    def null(self, outcome: UnitRootOutcome) -> UnitRootDGP:
        return UnitRootDGP(self.sample, self.drift, time_effects=False, n_removed=1)

    def distributions(self, outcome: UnitRootOutcome) -> list[Distribution]:
        """Interpolate the simulated quantiles linearly in 1 / T and in 1 / sqrt(N)."""
        key = self.options.trend, "truncated" if self.truncated else "mean"
        nobs = int(self.sample.nobs.mean())
        sizes = np.array(TABULATED_ENTITIES)
        tables = [tabulated("cips_quantiles", *key, str(n), nobs=nobs) for n in sizes]
        columns = np.array([table.quantiles for table in tables]).T
        n = len(outcome.units)
        quantiles = [np.interp(-(n**-0.5), -(sizes**-0.5), column) for column in columns]
        return [replace(tables[0], quantiles=np.array(quantiles))]

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        table = "cips_quantiles", self.options.trend, "unit", str(TABULATED_ENTITIES[-1])
        return tabulated_cdf(outcome.units[:, 0], self.sample.nobs, *table)[:, None]

    def _fit_adf(self, y: Floats) -> tuple[ADF, Floats]:
        sample = self.sample
        calendar = sample.difference_calendar
        # The mean level is cumulated from the mean differences, so that it does not jump when an
        # entity enters or leaves. Stata takes the plain mean of each period.
        dybar = calendar.spread(sample.difference(y)).sum(axis=0) / calendar.observed.sum(axis=0)
        ybar_lag = dybar.cumsum() - dybar
        if self.is_stata:
            ybar = sample.calendar.spread(y).sum(axis=0) / sample.calendar.observed.sum(axis=0)
            t = np.searchsorted(sample.calendar.periods, calendar.periods)
            ybar_lag, dybar = ybar[t - 1], ybar[t] - ybar[t - 1]
        elif self.options.trend == "n":
            ybar_lag += y[:, 0].mean()
        else:
            y = y - y[:, :1]
        means = calendar.gather(np.tile(np.array([ybar_lag, dybar])[:, None], (1, len(y), 1)))
        terms = np.concatenate([self.terms[:, :, 1:], means.swapaxes(0, 1)], axis=1)
        fit = adf(y, sample.nobs, self.lags, constant=False, terms=terms, lagged_too=terms[:, -1:])
        return fit, t_ratios(fit, terms.shape[1] + fit.lags)

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> PanelStatistics:
        mean = (ratios.clip(*TRUNCATION[self.options.trend]) if self.truncated else ratios).mean()
        return [mean], [mean]


@declared
class CIPSTest(ConventionalTest[CIPSProcedure]):
    r"""Pesaran's test of a unit root in every series, with one common factor.

    Each entity's ADF regression also has the cross-section mean's lagged level, its change, and
    lags of that. ``cips`` is the mean t-ratio, and rejects in the left tail.

    References
    ----------
    Pesaran, M. H. (2007). A Simple Panel Unit Root Test in the Presence of Cross-Section
    Dependence. Journal of Applied Econometrics 22, 265-312.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> pc.CIPSTest("diff(log_real_rate)", pc.datasets.load_ppp(), lags=1).fit().pvalue < 0.05
    True
    """

    _title = "Pesaran's CIPS"
    _assumes = "one common factor"

    lags: Annotated[option.LagsByCriterion, LAGS_COST_POWER] = "aic"
    lag_alpha: Annotated[option.LagAlpha, "This test has no such rule."] = 0.05
    time_effects: Annotated[bool, "It must be False, since the test uses the means."] = False
    truncated: Annotated[bool, "Whether to limit each t-ratio to the paper's bounds first."] = False
    convention: Annotated[
        option.Convention,
        "In a ragged panel ``pescadf`` takes each period's plain mean, which jumps when an entity "
        "enters. It also has ``truncated=True``.",
    ] = "paper"

    def _check_together(self) -> None:
        if self.time_effects:
            raise SpecificationError(
                "time_effects=True would remove the cross-section means that CIPS uses. "
                "Leave it out."
            )

    def _n_coefficients(self, lags: Ints) -> Ints:
        return super()._n_coefficients(lags) + lags + 2

    def _make_procedure(self, panel: Panel) -> CIPSProcedure:
        if len(panel.entities) < TABULATED_ENTITIES[0]:
            raise SpecificationError(
                f"CIPS needs at least {TABULATED_ENTITIES[0]} entities for its cross-section "
                "means. Use FisherADFTest."
            )
        options = options_of(self, ConventionalOptions)
        return CIPSProcedure(options, panel.arrays, truncated=self.truncated)

    def _specification(self, procedure: CIPSProcedure, outcome: UnitRootOutcome) -> dict[str, str]:
        low, high = TRUNCATION[self.trend]
        row = {"Truncation": f"t-ratios from {low} to {high}"} if self.truncated else {}
        return super()._specification(procedure, outcome) | row
