"""The options of the LM test."""

from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import KernelOptions, LagOptions
from panelcoint_sm.cointegration.differenced.options import DifferencedOptions, LeadLagOrders
from panelcoint_sm.exceptions import SpecificationError


@declared
class LMOptions(DifferencedOptions):
    trend: option.Trend = "ct"
    shift: Annotated[
        Literal["level", "regime"] | None,
        "What breaks: the constant, or the slopes with it. By default nothing.",
    ] = None
    n_breaks: option.NBreaks = None
    max_breaks: option.MaxBreaks = 3
    trim: option.Trim = 0.1
    break_dates: option.BreakDates = None
    common_break: option.CommonBreak = False
    break_criterion: Annotated[
        Literal["differenced", "test_regression"],
        "The regression whose sum of squared residuals the dates minimise: the one in first "
        "differences (2006), or the test regression (2005), which is far slower.",
    ] = "differenced"
    lags: option.Lags = "auto"
    max_lags: option.MaxLags = None
    lag_alpha: option.LagAlpha = 0.05
    n_factors: Annotated[option.NFactors, "0 is the 2005 test."] = "ic1"
    max_factors: Annotated[option.MaxFactors, "By default min(5, N // 3)."] = None
    standardize: option.Standardize = False
    kernel: option.Kernel = "bartlett"
    bandwidth: option.UsualBandwidth = "auto"
    leads_lags: option.LeadsLags = None
    instrument_lags: Annotated[
        int | None,
        "Estimate the slopes with this many lags of the differenced regressors as instruments.",
    ] = 0
    correction: Annotated[
        Literal["parametric", "semiparametric"],
        "For serial correlation: lags in the test regression, or a long-run variance instead.",
    ] = "parametric"
    variance: Annotated[
        Literal["individual", "pooled"],
        "The error variance in tau: each entity's own, or one for all.",
    ] = "individual"
    all_statistics: Annotated[
        bool,
        "Whether to add two statistics of the 2005 paper: ``phi_plain``, without the long-run "
        "factor, and ``lm``, the mean term of Proposition A.1, which rejects in the right tail.",
    ] = False
    time_effects: option.TimeEffects = False

    def _check_together(self) -> None:
        if self.correction == "semiparametric" and self.lags not in ("auto", 0):
            raise SpecificationError(
                f"correction='semiparametric' uses no lags, so lags={self.lags!r} contradicts it. "
                "Set bandwidth instead."
            )
        self.breaks.check()
        if self.breaks.is_auto and self.break_criterion != "differenced":
            raise SpecificationError(
                "n_breaks='auto' chooses by the regression in differences. Leave out "
                "break_criterion, or give the number of breaks."
            )
        if self.leads_lags and self.instrument_lags:
            raise SpecificationError(
                "leads_lags and instrument_lags are both remedies for endogeneity. Use one."
            )

    @cached_property
    def breaks(self) -> BreakOptions:
        return BreakOptions(
            self.shift,
            self.n_breaks,
            self.trim,
            common_break=self.common_break,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )

    @cached_property
    def lag_options(self) -> LagOptions:
        lags = self.lags if self.correction == "parametric" else 0
        return LagOptions(lags, self.max_lags, self.lag_alpha)

    @cached_property
    def factor_options(self) -> FactorOptions:
        return FactorOptions(
            self.n_factors, self.max_factors, standardize=self.standardize, usual_maximum=5
        )

    @cached_property
    def kernel_options(self) -> KernelOptions:
        """The kernel and the bandwidth of the long-run variance."""
        return KernelOptions(self.kernel, self.bandwidth)

    @property
    def n_instruments(self) -> int:
        return self.instrument_lags or 0

    def has_room(self, nobs: Ints, n_regressors: int, pair: LeadLagOrders) -> Bools:
        """The bandwidth must also be below the test regression's number of observations."""
        used = np.maximum(nobs - sum(self.lost(pair)), 0)
        test_nobs = used - 1 - self.lag_options.choice(used).order
        bandwidth_fits = self.kernel_options.bandwidths(used) < test_nobs
        return bandwidth_fits & super().has_room(nobs, n_regressors, pair)

    def demands(self) -> list[str]:
        demands = super().demands()
        if self.bandwidth not in ("auto", 0):
            demands.append(f"bandwidth={self.bandwidth}")
        return demands
