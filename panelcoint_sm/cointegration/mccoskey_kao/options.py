"""The options of McCoskey and Kao's test."""

from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions, check_trend_break
from panelcoint_sm.base.options.declaration import Options, declared
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.breaks import Window
from panelcoint_sm.panel.arrays import TERMS


def _cube_root(nobs: Ints) -> Ints:
    """Return int(T^(1/3)), the bandwidth of Westerlund (2006), also at exact cubes."""
    return (np.cbrt(nobs) + 1e-9).astype(np.int64)


@declared
class McCoskeyKaoOptions(Options):
    """The options of `McCoskeyKaoTest`."""

    trend: option.Trend = "c"
    shift: Annotated[
        Literal["level", "trend"] | None,
        'What breaks, as in Westerlund (2006). "level" goes with ``trend="c"``, and "trend" with '
        '``"ct"``. By default nothing.',
    ] = None
    n_breaks: option.NBreaks = None
    max_breaks: option.MaxBreaks = 3
    trim: option.Trim = 0.15
    break_dates: option.BreakDates = None
    kernel: option.Kernel = "bartlett"
    bandwidth: Annotated[
        option.Bandwidth,
        '"auto" is int(4 (T/100)^(2/9)), or with ``shift`` the cube root of a regime\'s length.',
    ] = "auto"
    draws: Annotated[
        Literal["sieve", "resampled"],
        'The draws of the other tests of stationarity, or with "resampled" Westerlund and '
        "Edgerton's (2007), which take whole periods of a vector autoregression's residuals.",
    ] = "sieve"
    time_effects: option.TimeEffects = False

    def _check_together(self) -> None:
        check_trend_break(self.trend, self.shift)
        if self.shift == "level" and self.trend == "ct":
            raise SpecificationError(
                "shift='level' does not go with trend='ct': in this test every term breaks. Use "
                "trend='c', or shift='trend'."
            )
        self.breaks.check()

    @cached_property
    def breaks(self) -> BreakOptions:
        return BreakOptions(
            self.shift,
            self.n_breaks,
            self.trim,
            common_break=False,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(
            self.kernel, self.bandwidth, _cube_root if self.shift else rule_of_thumb
        )

    def shortest_regime(self, n_regressors: int) -> int:
        """Return the fewest periods with which a regime can be fitted alone by FMOLS."""
        return len(TERMS[self.trend]) + 2 * n_regressors + 4

    def window(self, nobs: Ints, n_regressors: int) -> Window:
        """Return the admissible break dates of entities with ``nobs`` (N,) periods."""
        first = Window.truncated(nobs, self.trim, self.shortest_regime(n_regressors)).first
        return Window(first, nobs - first, first)
