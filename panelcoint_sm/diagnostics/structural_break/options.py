"""The options of the test for structural breaks."""

from functools import cached_property, partial
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions, check_trend_break
from panelcoint_sm.base.options.declaration import Options, declared
from panelcoint_sm.base.options.lags import as_pair, check_leads_lags
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.breaks import Window


@declared
class StructuralBreakOptions(Options):
    """The options of `StructuralBreakTest`, and the design that they imply."""

    trend: option.Trend = "c"
    shift: Annotated[
        Literal["level", "trend", "regime", "full", "slopes"],
        "What may break: the constant, and with it the trend, the slopes, or both; or the slopes "
        "alone.",
    ] = "level"
    n_breaks: Annotated[
        int | Literal["auto"],
        'How many breaks to date. "auto" is as many as the sequential tests find, at 5%. If they '
        "find any and each entity has its own dates, BIC says how many each has.",
    ] = "auto"
    max_breaks: Annotated[option.MaxBreaks, "Fewer are tested if ``trim`` leaves no room."] = 5
    trim: option.Trim = 0.15
    common_break: option.CommonBreak = False
    leads_lags: Annotated[
        int | tuple[int, int] | None,
        "Leads and lags of the differenced regressors, which integrated ones need: one number for "
        "both, or (leads, lags). Their coefficients do not break.",
        partial(check_leads_lags, rules=()),
    ] = None
    convention: Annotated[
        Literal["paper", "stata"],
        "Bai and Perron's statistics, or those of Stata's ``xtbreak``. It pools the slopes, has "
        "common dates, and has its own sequential test.",
    ] = "paper"
    robust: Annotated[
        bool, "With Stata's convention, whether to use White's covariance, as its ``vce(hc)`` does."
    ] = False
    time_effects: option.TimeEffects = False

    def _check_together(self) -> None:
        check_trend_break(self.trend, self.shift)
        self.breaks.check()
        if self.robust and self.convention != "stata":
            raise SpecificationError(
                "robust=True needs convention='stata'. Leave it out: the bootstrap allows for "
                "changes in variance anyway."
            )

    @cached_property
    def breaks(self) -> BreakOptions:
        is_common = self.common_break or self.convention == "stata"
        return BreakOptions(
            self.shift,
            self.n_breaks,
            self.trim,
            common_break=is_common,
            break_dates=None,
            max_breaks=self.max_breaks,
        )

    @property
    def shifts(self) -> range:
        """The j for which dx at t - j is a regressor. A negative j is a lead."""
        pair = as_pair(self.leads_lags)
        return range(0) if pair is None else range(-pair[0], pair[1] + 1)

    @property
    def lost(self) -> tuple[int, int]:
        """The periods that the leads and lags use up, at the start and at the end."""
        pair = as_pair(self.leads_lags)
        return (0, 0) if pair is None else (pair[1] + 1, pair[0])

    def window(self, nobs: Ints, n_regressors: int) -> Window:
        """Return the admissible break dates of entities with ``nobs`` (N,) periods.

        Every regime has at least int(trim T) periods, and more than it has breaking coefficients.
        """
        shortest = self.breaks.n_switching(n_regressors) + 1
        first = np.maximum((self.trim * nobs + 1e-9).astype(np.int64), shortest)
        return Window(first, nobs - first, first)
