"""The options of the CCE cointegration test."""

from functools import cached_property, partial
from typing import Annotated, Literal

from panelcoint_sm import _checks
from panelcoint_sm._typing import Ints, Shift
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions, check_trend_break
from panelcoint_sm.base.options.declaration import Options, declared
from panelcoint_sm.base.options.lags import LagOptions
from panelcoint_sm.kernels.breaks import Window


@declared
class CCEOptions(Options):
    trend: option.Trend = "c"
    shift: Annotated[
        Shift | None,
        "What breaks, at dates that all entities share: the constants, and with them the trends, "
        "the slopes, or both. By default nothing.",
    ] = None
    n_breaks: Annotated[
        int | Literal["auto"] | None,
        'How many dates to estimate. One if ``shift`` is set. "auto" keeps as many as the data '
        "supports, from none to ``max_breaks``, and dates them in differences.",
    ] = None
    max_breaks: option.MaxBreaks = 3
    trim: option.Trim = 0.15
    break_dates: Annotated[option.BreakDates, "All entities must have the same."] = None
    lags: Annotated[option.LagsByCriterion, "The means' changes have as many."] = 1
    max_lags: option.MaxLags = None
    n_factors: Annotated[
        int,
        "How many factors to allow for, from 1 to the number of variables. The first uses the "
        "mean error, and each further one the mean of the next regressor.",
        partial(_checks.count, minimum=1),
    ] = 1
    keep_terms: Annotated[
        bool,
        "Whether the test regression has the deterministic terms, as in the authors' tables of "
        "critical values. Their 2017 application leaves them out.",
    ] = True

    def _check_together(self) -> None:
        check_trend_break(self.trend, self.shift)
        self.breaks.check()

    @cached_property
    def breaks(self) -> BreakOptions:
        is_estimated = self.shift is not None and self.break_dates is None
        return BreakOptions(
            self.shift,
            self.n_breaks,
            self.trim,
            common_break=is_estimated,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )

    @cached_property
    def lag_options(self) -> LagOptions:
        return LagOptions(self.lags, self.max_lags)

    def shortest_regime(self, n_regressors: int) -> int:
        """Return the fewest periods of a regime: one more than the coefficients that switch.

        Those include the slopes on the means of x, if the slopes on x switch.
        """
        return 1 + self.breaks.n_switching(2 * n_regressors)

    def window(self, nobs: Ints, n_regressors: int) -> Window:
        """Return the admissible break dates of entities with ``nobs`` (N,) periods."""
        return Window.truncated(nobs, self.trim, self.shortest_regime(n_regressors))
