"""The options of Harris, Leybourne and McCabe's test."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._typing import Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.base.options.declaration import Options, declared
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.breaks import Window
from panelcoint_sm.kernels.long_run_variance import long_bandwidth

_EPISODE_DATES = 3  # Its start, its peak and its end.


def _check_trend(name: str, value: object) -> object:
    if isinstance(value, Mapping | pd.Series):
        return {entity: _checks.choice(name, trend, ("c", "ct")) for entity, trend in value.items()}
    return _checks.choice(name, value, ("c", "ct"))


@declared
class HLMOptions(Options):
    """The options of `HarrisLeybourneMcCabeTest`."""

    trend: Annotated[
        Literal["c", "ct"] | Mapping,
        "A constant, or a constant and a trend; or a mapping from entity to either.",
        _check_trend,
    ] = "c"
    shift: Annotated[
        Literal["level", "trend", "episode"] | None,
        "What breaks: the constant, or the trend too. By default nothing. An episode is a rise and "
        "fall that returns to the same mean, and has three dates.",
    ] = None
    n_breaks: option.NBreaks = None
    max_breaks: option.MaxBreaks = 3
    trim: option.Trim = 0.1
    break_dates: option.BreakDates = None
    common_break: option.CommonBreak = False
    k: Annotated[
        int | Literal["auto"],
        'The lag. "auto" is ceil(sqrt(3T)), rounded up to whole cycles of any seasonal terms.',
        partial(_checks.count, rules=("auto",), minimum=1),
    ] = "auto"
    kernel: option.Kernel = "bartlett"
    bandwidth: Annotated[option.Bandwidth, '"auto" is ceil(12 (T/100)^(1/4)), as in the paper.'] = (
        "auto"
    )
    n_factors: Annotated[option.NFactors, "0 gives ``s`` alone."] = "ic1"
    max_factors: Annotated[option.MaxFactors, "By default min(5, N // 3)."] = None
    standardize: Annotated[
        bool, "Whether to scale each detrended series to unit variance before finding factors."
    ] = False

    def _check_together(self) -> None:
        trends = list(self.trend.values()) if isinstance(self.trend, Mapping) else [self.trend]
        if self.shift == "trend" and "c" in trends:
            raise SpecificationError(
                "shift='trend' breaks the trend, but trend='c' has none. Add trend='ct'."
            )
        has_other_dates = self.n_breaks not in (None, _EPISODE_DATES) or self.common_break
        if self.shift == "episode" and has_other_dates:
            raise SpecificationError(
                "shift='episode' has three dates for each entity. Leave out n_breaks and "
                "common_break; to share the dates, give them in break_dates."
            )
        self.breaks.check()

    @cached_property
    def breaks(self) -> BreakOptions:
        n_breaks = self.n_breaks
        if self.shift == "episode":
            n_breaks = _EPISODE_DATES if self.break_dates is None else None
        return BreakOptions(
            self.shift,
            n_breaks,
            self.trim,
            common_break=self.common_break,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )

    @cached_property
    def factor_options(self) -> FactorOptions:
        return FactorOptions(
            self.n_factors, self.max_factors, standardize=self.standardize, usual_maximum=5
        )

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth, long_bandwidth)

    def distance(self, nobs: Ints, season: int = 1) -> Ints:
        """Return the lag k (N,) of the autocovariances: as given, or ceil(sqrt(3 T)).

        The latter is rounded up to a multiple of ``season``, because the bias term (6) assumes
        that the deterministic terms are about the same k periods apart.
        """
        if isinstance(self.k, int):
            return np.full(len(nobs), self.k)
        return np.ceil(np.sqrt(3 * nobs) / season).astype(np.int64) * season

    @property
    def shortest_regime(self) -> int:
        """The fewest periods of a regime, which is the number of coefficients that break."""
        return self.breaks.n_switching(0)

    def window(self, nobs: Ints) -> Window:
        """Return the admissible break dates of entities with ``nobs`` (N,) periods."""
        return Window.truncated(nobs, self.trim, self.shortest_regime)
