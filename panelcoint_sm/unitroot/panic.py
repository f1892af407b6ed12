"""Bai and Ng's (2004) PANIC: unit-root tests of idiosyncratic errors and common factors."""

from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.inference.distributions import dickey_fuller, tabulated
from panelcoint_sm.inference.stochastic_trends import count_trends, weighted_levels
from panelcoint_sm.kernels.adf import adf
from panelcoint_sm.kernels.common_trends import LevelShifts
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.unitroot.base import (
    PValueProcedure,
    UnitRootOptions,
    UnitRootOutcome,
    UnitRootTest,
    t_ratios,
)


@declared
class PANICOptions(UnitRootOptions):
    """The options of a unit-root test that estimates common factors by principal components."""

    trend: option.Trend = "c"
    n_factors: option.NFactors = "ic1"
    max_factors: Annotated[option.MaxFactors, "By default min(6, N // 3)."] = None
    standardize: option.Standardize = False

    @cached_property
    def factor_options(self) -> FactorOptions:
        return FactorOptions(
            self.n_factors, self.max_factors, standardize=self.standardize, usual_maximum=6
        )


class PANICProcedure(PValueProcedure):
    """The pooled test of the idiosyncratic errors e_it.

    Principal components are removed from dy, which is first demeaned if there is a trend. The
    cumulated residuals estimate e_it, and get an ADF test without deterministic terms. With p_i
    for its p-value, P_e = (-2 sum_i log p_i - 2N) / sqrt(4N).
    """

    tails = MappingProxyType({"P_e": "right"})

    def __init__(self, options: PANICOptions, arrays: PanelArrays) -> None:
        super().__init__(options, arrays)
        self.factors = options.factor_options.choice(arrays.nobs, time_effects=options.time_effects)
        self.limit = dickey_fuller("n")
        if options.trend == "ct":  # Demeaned differences cumulate to a Brownian bridge.
            self.limit = tabulated("banerjee_carrion_quantiles", "ct", nobs=500)

    def run(self, y: Floats) -> UnitRootOutcome:
        calendar = self.sample.difference_calendar
        dy = self.sample.difference(y)
        demeaned = least_squares(self.drift, dy).residuals
        factors = extract_factors(calendar.spread(demeaned), calendar.observed, self.factors)
        de = calendar.gather(factors.residuals)
        fit = adf(de.cumsum(axis=1), self.sample.nobs - 1, self.lags, constant=False)
        with np.errstate(divide="ignore", invalid="ignore"):
            units = self._unit_statistics(t_ratios(fit))[:, None]
            fisher = units.sum(axis=0)
            p_e = (fisher - 2 * len(y)) / np.sqrt(4 * len(y))
        exact = fitted_exactly(dy, demeaned, de, fit.residuals) | (fit.information == 0)
        return UnitRootOutcome(fisher, p_e, units, exact, fit.lags, self.no_dates, factors, fit)


@declared
class PANICTest(PANICOptions, UnitRootTest[PANICProcedure]):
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

    _method = PANICProcedure
    _options_class = PANICOptions
    _title = "Bai-Ng PANIC"
    _assumes = "independent idiosyncratic errors"

    def _n_coefficients(self, lags: Ints) -> Ints:
        return lags + 2  # One is for the observation that differencing and cumulating lose.

    def _details(
        self, panel: Panel, procedure: PANICProcedure, outcome: UnitRootOutcome
    ) -> FitDetails:
        assert outcome.regression is not None
        details = super()._details(panel, procedure, outcome)
        details = replace(details, unit_columns={"t": t_ratios(outcome.regression)})
        return with_factor_tests(details, self, procedure.factors, procedure.sample)


def with_factor_tests(
    details: FitDetails,
    options: PANICOptions,
    choice: FactorChoice,
    sample: PanelArrays,
    level_breaks: tuple[int, ...] = (),
    trend_breaks: tuple[int, ...] = (),
) -> FitDetails:
    """Test ``details.factors`` for stochastic trends, and return ``details`` with the findings.

    ``choice`` is the rule that gave the number of factors in ``sample``. ``level_breaks`` and
    ``trend_breaks`` count the periods before each shift in the factors' level and trend.
    """
    factors = details.factors
    assert factors is not None
    trends = count_trends(
        weighted_levels(factors, standardize=options.standardize),
        trend=options.trend == "ct",
        trend_breaks=trend_breaks,
        n_entities=len(sample.y),
        lags=options.lag_options.choice(sample.nobs.max(keepdims=True)),
        steps=LevelShifts(level_breaks),
    )
    rows = {"Common factors": options.factor_options.describe(choice, factors)}
    if len(factors.factors):
        rows["Factor trends"] = trends.description
        details = replace(details, hypotheses=_hypotheses_with_factors(trends.number))
    notes = [*options.factor_options.notes(choice, factors, sample), *trends.notes, *details.notes]
    return replace(details, specification=details.specification | rows, notes=notes, trends=trends)


def _hypotheses_with_factors(n_trends: int | None) -> Hypotheses:
    """Word the hypotheses, given the factors' number of stochastic trends, or None if untested."""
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
