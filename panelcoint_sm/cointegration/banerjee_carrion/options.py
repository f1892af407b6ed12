"""The options of the Banerjee-Carrion test."""

from functools import cached_property
from typing import Annotated

from panelcoint_sm._typing import Ints, Shift
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions, check_trend_break
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import LagOptions
from panelcoint_sm.cointegration.differenced.options import DifferencedOptions
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.breaks import Window


@declared
class BanerjeeCarrionOptions(DifferencedOptions):
    trend: option.Trend = "c"
    shift: Annotated[
        Shift | None,
        "What breaks: the constant, and with it the trend, the slopes, or both; or nothing.",
    ] = "level"
    n_breaks: option.NBreaks = None
    max_breaks: option.MaxBreaks = 3
    trim: option.Trim = 0.15
    break_dates: option.BreakDates = None
    common_break: Annotated[
        bool | None,
        "Whether to estimate one date for all entities. By default only if the trend breaks, "
        "which requires it.",
    ] = None
    lags: option.Lags = "t-stat"
    max_lags: option.MaxLags = 5
    lag_alpha: option.LagAlpha = 0.1
    n_factors: option.NFactors = "ic1"
    max_factors: Annotated[option.MaxFactors, "By default min(6, N // 3)."] = None
    standardize: option.Standardize = False
    factor_steps: Annotated[
        bool | None,
        "Whether the tests of the factors allow for the steps that breaks leave in them, which "
        "make a stationary factor look integrated. By default they do if 15% of the entities "
        "break at one date. The paper's Table 17 does not.",
    ] = None
    leads_lags: option.LeadsLags = None
    time_effects: option.TimeEffects = False

    def _check_together(self) -> None:
        check_trend_break(self.trend, self.shift)
        breaks = self.breaks
        breaks.check()
        if self._needs_common_break and not breaks.common_break:
            raise SpecificationError(
                f"With shift={self.shift!r} the trend breaks, and the factors can then be "
                "estimated only if all entities break together. Leave common_break out, or use "
                "PanelGregoryHansenTest for a date for each entity."
            )
        if breaks.common_break and breaks.n_estimated > 1:
            raise SpecificationError(
                f"n_breaks={self.n_breaks}, but with common_break, which a break in trend "
                "requires, only one date can be estimated. Give break_dates, or let each entity "
                "have its own dates with shift='level' or 'regime'."
            )

    @property
    def _needs_common_break(self) -> bool:
        return self.shift in ("trend", "full") and self.break_dates is None

    @cached_property
    def breaks(self) -> BreakOptions:
        common = self._needs_common_break if self.common_break is None else self.common_break
        return BreakOptions(
            self.shift,
            self.n_breaks,
            self.trim,
            common_break=common,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )

    @cached_property
    def lag_options(self) -> LagOptions:
        return LagOptions(self.lags, self.max_lags, self.lag_alpha, usual_maximum=5)

    @cached_property
    def factor_options(self) -> FactorOptions:
        return FactorOptions(
            self.n_factors, self.max_factors, standardize=self.standardize, usual_maximum=6
        )

    @property
    def dates_by_statistic(self) -> bool:
        """Whether a common date is chosen to minimise the test statistic, and not the SSR."""
        return self.breaks.common_break and not self.breaks.is_auto

    def window(self, nobs: Ints, shortest: int) -> Window:
        return Window.truncated(nobs, self.trim, shortest)
