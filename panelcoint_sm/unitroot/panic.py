"""Bai and Ng's PANIC: unit roots in the idiosyncratic errors, and in the factors."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated

import numpy as np
from scipy.special import log_ndtr

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Floats, Ints, Tail
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.inference.distributions import dickey_fuller, tabulated
from panelcoint_sm.inference.stochastic_trends import (
    StochasticTrends,
    count_trends,
    weighted_levels,
)
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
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


def _ratios(fit: ADF) -> Floats:
    return fit.t_ratio * np.sqrt(1 - (fit.lags + 1) / fit.nobs)


class PANICProcedure(UnitRootProcedure):
    tails: Mapping[str, Tail] = MappingProxyType({"P_e": "right"})

    def __init__(
        self, options: UnitRootOptions, arrays: PanelArrays, factors: FactorChoice
    ) -> None:
        super().__init__(options, arrays)
        self.factors = factors
        self.limit = dickey_fuller("n")
        if options.trend == "ct":  # Demeaned changes cumulate to a Brownian bridge.
            self.limit = tabulated("banerjee_carrion_quantiles", "ct", nobs=500)

    def run(self, y: Floats) -> UnitRootOutcome:
        calendar = self.sample.difference_calendar
        changes = self.sample.difference(y)
        errors = least_squares(self.drift, changes).residuals
        factors = extract_factors(calendar.spread(errors), calendar.observed, self.factors)
        own = calendar.gather(factors.residuals)
        fit = adf(own.cumsum(axis=1), self.sample.nobs - 1, self.lags, constant=False)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = _ratios(fit)
            values, statistics = np.array(self._pool(y, fit, ratios))
        exact = fitted_exactly(changes, errors, own, fit.residuals) | (fit.information == 0)
        units = self._units(ratios)[:, None]
        return UnitRootOutcome(
            values, statistics, units, exact, fit.lags, self.no_dates, factors, fit
        )

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        return -np.expm1(-outcome.units / 2)

    def _units(self, ratios: Floats) -> Floats:
        return -2 * log_ndtr(self.limit.score(ratios))

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> Pooled:
        total = self._units(ratios).sum()
        n = len(y)
        return [total], [(total - 2 * n) / np.sqrt(4 * n)]


@declared
class PANICTest(UnitRootTest[PANICProcedure]):
    r"""Bai and Ng's separate tests of the idiosyncratic errors and of the common factors.

    .. math:: y_{it} = c_i + \beta_i t + \lambda_i' F_t + e_{it}

    The null hypothesis is that every :math:`e_{it}` has a unit root. ``P_e`` pools their ADF
    p-values, and rejects in the right tail. The series themselves are stationary only if the
    result's ``n_stochastic_trends`` is 0 too.

    References
    ----------
    Bai, J. and S. Ng (2004). A PANIC Attack on Unit Roots and Cointegration. Econometrica 72,
    1127-1177.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> result = pc.PANICTest("log_real_rate", pc.datasets.load_ppp(), n_factors=1).fit()
    >>> result.factor_tests.index.tolist()
    [('adf', 1)]
    """

    _title = "Bai-Ng PANIC"
    _assumes = "independent idiosyncratic errors"

    trend: option.Trend = "c"
    n_factors: option.NFactors = "ic1"
    max_factors: Annotated[option.MaxFactors, "By default min(6, N // 3)."] = None
    standardize: option.Standardize = False

    @cached_property
    def factor_options(self) -> FactorOptions:
        return FactorOptions(
            self.n_factors, self.max_factors, standardize=self.standardize, usual_maximum=6
        )

    def _n_coefficients(self, lags: Ints) -> Ints:
        return lags + 2  # One for the observation that cumulating loses.

    def _make_procedure(self, panel: Panel) -> PANICProcedure:
        choice = self.factor_options.choice(panel.arrays.nobs, time_effects=self.time_effects)
        return PANICProcedure(options_of(self, UnitRootOptions), panel.arrays, choice)

    def _details(
        self, panel: Panel, procedure: PANICProcedure, outcome: UnitRootOutcome
    ) -> FitDetails:
        details = super()._details(panel, procedure, outcome)
        factors = outcome.factors
        assert factors is not None
        assert outcome.regression is not None
        sample = procedure.sample
        levels = weighted_levels(factors, standardize=self.standardize)
        lags = self.lag_options.choice(sample.nobs.max(keepdims=True))
        trends = count_trends(
            levels, trend=self.trend == "ct", trend_breaks=(), n_entities=len(sample.y), lags=lags
        )
        details = replace(details, unit_columns={"t": _ratios(outcome.regression)})
        return with_factors(details, self.factor_options, procedure.factors, sample, trends)


def with_factors(
    details: FitDetails,
    options: FactorOptions,
    choice: FactorChoice,
    sample: PanelArrays,
    trends: StochasticTrends,
) -> FitDetails:
    """With all that is said of the factors, and of their tests."""
    factors = details.factors
    assert factors is not None
    rows = {"Common factors": options.describe(choice, factors)}
    if len(factors.factors):
        rows["Factor trends"] = trends.description
        details = replace(details, hypotheses=_hypotheses(trends.number))
    return replace(
        details,
        specification=details.specification | rows,
        notes=[*options.notes(choice, factors, sample), *trends.notes, *details.notes],
        trends=trends,
    )


def _hypotheses(n_trends: int | None) -> Hypotheses:
    if n_trends is None:
        factors = "but the factors were not tested"
    elif n_trends == 0:
        factors = "and so are the factors, so those series are stationary"
    else:
        factors = (
            f"but {counted(n_trends, 'stochastic trend')} in the factors cannot be ruled out, so "
            "the series themselves may be integrated"
        )
    return Hypotheses(
        null_hypothesis="A unit root in every idiosyncratic error.",
        alternative_hypothesis="Some idiosyncratic errors are stationary.",
        null="a unit root",
        alternative=f"at least some idiosyncratic errors are stationary, {factors}",
    )
