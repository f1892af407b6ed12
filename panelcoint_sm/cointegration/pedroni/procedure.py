"""Pedroni's options, and his statistics as a function of arrays."""

from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Floats, Ints, LagRule
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared
from panelcoint_sm.base.options.lags import KernelOptions, LagOptions
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.cointegration.levels import LevelRegression, untabulated
from panelcoint_sm.cointegration.pedroni.conventions import CONVENTIONS
from panelcoint_sm.cointegration.pedroni.statistics import (
    normalised_bias,
    pooled,
    t_ratio,
    variance_ratio,
)
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    table_rows,
    tabulated,
    tabulated_cdf,
)
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.adf import adf
from panelcoint_sm.kernels.regression import COLLINEAR, LeastSquares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.unit_root import UnitRootDGP

# Each statistic's limiting distribution, as the tables name it. The ADF and PP t-ratios share one.
_LIMITS = {
    "group_adf": ("group", "t"),
    "group_pp": ("group", "t"),
    "group_rho": ("group", "rho"),
    "panel_adf": ("panel", "t"),
    "panel_pp": ("panel", "t"),
    "panel_rho": ("panel", "rho"),
    "panel_v": ("panel", "v"),
}


@declared
class PedroniOptions(Options):
    """The options of `PedroniTest`."""

    trend: option.TrendOrNone = "c"
    lags: Annotated[
        int | LagRule | None,
        'In the ADF regressions. "auto" is int(4 (T/100)^(2/9)), and the other rules choose for '
        'each entity. By default "auto", or 1 with ``convention="stata"``.',
    ] = None
    max_lags: option.MaxLags = None
    lag_alpha: option.LagAlpha = 0.1
    kernel: option.Kernel = "bartlett"
    bandwidth: option.UsualBandwidth = "auto"
    convention: Annotated[
        Literal["pedroni", "stata"],
        "The formulas of the 1999 paper, or those of Stata's ``xtcointtest pedroni``.",
    ] = "pedroni"
    time_effects: option.TimeEffects = False

    @cached_property
    def lag_options(self) -> LagOptions:
        lags = self.lags
        if lags is None:
            lags = 1 if self.convention == "stata" else "auto"
        return LagOptions(lags, self.max_lags, self.lag_alpha)

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth)


@dataclass(frozen=True)
class PedroniOutcome(Outcome):
    """The statistics, the regression in levels, and each entity's ADF ``lags`` (N,).

    The columns of ``units`` (N, 3) are the ADF t-ratio, and Phillips and Perron's t and rho.
    """

    regression: LeastSquares
    lags: Ints


class PedroniProcedure(Procedure[PedroniOutcome]):
    """Pedroni's seven statistics, from the residuals of each entity's regression in levels.

    `conventions` computes the moments of the residuals, and `statistics` has the formulas. A group
    statistic is the mean of the entities' statistics, and a panel statistic pools their moments.
    """

    tails = MappingProxyType({name: "right" if name == "panel_v" else "left" for name in _LIMITS})

    def __init__(self, options: PedroniOptions, arrays: PanelArrays) -> None:
        self.regression = LevelRegression(arrays, options.trend, time_effects=options.time_effects)
        sample = self.sample = self.regression.sample
        self.lags = options.lag_options.choice(sample.nobs)
        weights = options.kernel_options.weights(sample.nobs)
        self.convention = CONVENTIONS[options.convention](self.regression, weights)
        self.table_key = options.trend, str(sample.x.shape[1])
        self.untabulated = untabulated(sample.x.shape[1])

    def run(self, y: Floats) -> PedroniOutcome:
        sample = self.sample
        dy = sample.difference(y)
        regression = self.regression.fit(y)
        de = sample.difference(regression.residuals)
        lagged = regression.residuals[:, :-1] * sample.observed[:, 1:]
        fit = adf(regression.residuals, sample.nobs, self.lags, constant=False)

        with np.errstate(divide="ignore", invalid="ignore"):
            adf_moments = self.convention.adf(fit, lagged, de)
            pp_moments = self.convention.phillips_perron(lagged, de)
            conditional_variance = self.convention.conditional_variance(dy)
            units = np.column_stack(
                [t_ratio(adf_moments), t_ratio(pp_moments), normalised_bias(pp_moments)]
            )
            group_adf, group_pp, group_rho = units.mean(axis=0)
            panel_adf = t_ratio(pooled(adf_moments, conditional_variance))
            pooled_pp = pooled(pp_moments, conditional_variance)
            panel_pp = t_ratio(pooled_pp)
            panel_rho = normalised_bias(pooled_pp)
            panel_v = variance_ratio(pooled_pp)
        values = np.array([group_adf, group_pp, group_rho, panel_adf, panel_pp, panel_rho, panel_v])

        exact = fitted_exactly(dy, de, de, fit.residuals)
        rounding_error = COLLINEAR * sum_of_squares(dy) / self.convention.length
        exact |= ~(conditional_variance > rounding_error) | (fit.information == 0)
        return PedroniOutcome(
            values, self._standardised(values), units, exact, regression, fit.lags
        )

    def null(self, outcome: PedroniOutcome) -> UnitRootDGP:
        return self.regression.null()

    def distributions(self, outcome: PedroniOutcome) -> list[Distribution]:
        if len(self.sample.y) > 1:
            return [NORMAL] * len(_LIMITS)
        nobs = int(self.sample.nobs[0])
        return [
            tabulated("engle_granger_quantiles", *self.table_key, kind, nobs=nobs)
            for _, kind in _LIMITS.values()
        ]

    def unit_probabilities(self, outcome: PedroniOutcome) -> Floats:
        return np.column_stack(
            [
                tabulated_cdf(
                    values, self.sample.nobs, "engle_granger_quantiles", *self.table_key, kind
                )
                for values, (_, kind) in zip(outcome.units.T, _LIMITS.values(), strict=False)
            ]
        )

    def _standardised(self, values: Floats) -> Floats:
        """Return sqrt(N / variance) (value - mean), except for one entity or beyond the tables."""
        n = len(self.sample.y)
        if n == 1 or self.untabulated:
            return values
        rows = [
            table_rows("pedroni_moments", *self.table_key, "_".join(k)) for k in _LIMITS.values()
        ]
        mean, variance = np.concatenate(rows).T
        return np.sqrt(n / variance) * (values - mean)
