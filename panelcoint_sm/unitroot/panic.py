"""Bai and Ng's PANIC: unit roots in the idiosyncratic errors, and in the factors."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from panelcoint_sm._text import counted
from panelcoint_sm._typing import FactorRule, Floats, Ints, Tail
from panelcoint_sm.base.options import FactorOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.inference.distributions import dickey_fuller, tabulated
from panelcoint_sm.inference.stochastic_trends import count_trends, weighted_levels
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.unitroot.base import (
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
        self.factors, self.limit = factors, dickey_fuller("n")
        if options.trend == "ct":  # Demeaned changes cumulate to a Brownian bridge.
            self.limit = tabulated("banerjee_carrion_quantiles", "ct", nobs=500)

    def run(self, y: Floats) -> UnitRootOutcome:
        calendar, changes = self.sample.difference_calendar, self.sample.difference(y)
        errors = least_squares(self.drift, changes).residuals
        factors = extract_factors(calendar.spread(errors), calendar.observed, self.factors)
        own = calendar.gather(factors.residuals)
        fit = adf(own.cumsum(axis=1), self.sample.nobs - 1, self.lags, constant=False)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = _ratios(fit)
            values, statistics = np.array(self._pool(y, fit, ratios))
        exact = fitted_exactly(changes, errors, own, fit.residuals) | (fit.information == 0)
        return UnitRootOutcome(
            values, statistics, self._units(ratios)[:, None], exact, fit, factors
        )

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        return -np.expm1(-outcome.units / 2)

    def _units(self, ratios: Floats) -> Floats:
        return -2 * log_ndtr(self.limit.score(ratios))

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> tuple[Any, Any]:
        total, n = self._units(ratios).sum(), len(y)
        return [total], [(total - 2 * n) / np.sqrt(4 * n)]


class PANICTest(UnitRootTest[PANICProcedure]):
    r"""Bai and Ng's separate tests of the idiosyncratic errors and of the common factors.

    .. math:: y_{it} = c_i + \beta_i t + \lambda_i' F_t + e_{it}

    The null hypothesis is that every :math:`e_{it}` has a unit root. ``P_e`` pools their ADF
    p-values, and rejects in the right tail. The series themselves are stationary only if the
    result's ``n_stochastic_trends`` is 0 too.

    Parameters
    ----------
    formula, data, **options
        As for `ImPesaranShinTest`.
    n_factors, max_factors, standardize
        As for `BanerjeeCarrionTest`.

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
    _trends = ("c", "ct")
    _assumes = "independent idiosyncratic errors"

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        n_factors: int | FactorRule = "ic1",
        max_factors: int | None = None,
        standardize: bool = False,
        **options: Any,
    ) -> None:
        self._factors = FactorOptions(n_factors, max_factors, standardize, usual_maximum=6)
        super().__init__(formula, data, **options)

    def _n_coefficients(self, lags: Ints) -> Ints:
        return lags + 2  # One for the observation that cumulating loses.

    def _bind(self, panel: Panel) -> PANICProcedure:
        choice = self._factors.choice(panel.arrays.nobs, self._time_effects)
        return PANICProcedure(self._options, panel.arrays, choice)

    def _findings(
        self, panel: Panel, procedure: PANICProcedure, outcome: UnitRootOutcome
    ) -> Findings:
        findings, factors = super()._findings(panel, procedure, outcome), outcome.factors
        assert factors is not None
        options, sample = self._options, procedure.sample
        levels = weighted_levels(factors, self._factors.standardize)
        lags = options.lags.choice(sample.nobs.max(keepdims=True))
        trends = count_trends(levels, options.trend == "ct", (), len(sample.y), lags)
        rows = {"Common factors": self._factors.describe(procedure.factors, factors)}
        if len(levels):
            rows["Factor trends"] = trends.description
            findings = replace(findings, **_with_factors(trends.number))
        notes = self._factors.notes(procedure.factors, factors, sample)
        return replace(
            findings,
            specification=findings.specification | rows,
            notes=[*notes, *trends.notes, *findings.notes],
            trends=trends,
            unit_columns={"t": _ratios(outcome.regression)},
        )


def _with_factors(n_trends: int | None) -> dict[str, Any]:
    if n_trends is None:
        factors = "but the factors were not tested"
    elif n_trends == 0:
        factors = "and so are the factors, so those series are stationary"
    else:
        factors = (
            f"but {counted(n_trends, 'stochastic trend')} in the factors cannot be ruled out, so "
            "the series themselves may be integrated"
        )
    return {
        "null_hypothesis": "A unit root in every idiosyncratic error.",
        "alternative_hypothesis": "Some idiosyncratic errors are stationary.",
        "alternative": f"at least some idiosyncratic errors are stationary, {factors}",
    }
