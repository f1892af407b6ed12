"""What the options of a regression in differences imply for the length of the sample."""

from abc import abstractmethod
from functools import cached_property
from typing import Literal

import numpy as np

from panelcoint_sm._typing import Bools, Ints, LeadsLags
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.base.options.declaration import Options
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import LagOptions, as_pair
from panelcoint_sm.base.screening import FEWEST_PERIODS
from panelcoint_sm.kernels.breaks import Window

Pair = tuple[int, int] | None  # (leads, lags), if there are any.


def shifts_of(pair: Pair) -> range:
    """The j for which the change in x at t - j is a regressor."""
    if pair is None:
        return range(0)
    leads, lags = pair
    return range(-leads, lags + 1)


class DifferencedOptions(Options):
    """A subclass declares the options, among them these."""

    trend: Literal["c", "ct"]
    leads_lags: LeadsLags
    time_effects: bool

    @cached_property
    @abstractmethod
    def breaks(self) -> BreakOptions: ...

    @cached_property
    @abstractmethod
    def lag_options(self) -> LagOptions: ...

    @cached_property
    @abstractmethod
    def factor_options(self) -> FactorOptions: ...

    @property
    def n_instruments(self) -> int:
        """For each regressor."""
        return 0

    @property
    def given_pair(self) -> Pair:
        return as_pair(self.leads_lags)

    def window(self, nobs: Ints, shortest: int) -> Window:
        return Window.rounded(nobs, self.breaks.trim, shortest)

    def shortest_regime(self, n_regressors: int) -> int:
        """Each coefficient of a regime needs one difference."""
        return self.breaks.n_switching(n_regressors)

    def lost(self, pair: Pair) -> tuple[int, int]:
        """The periods that leads, lags or instruments use up, at the start and at the end."""
        if pair is None:
            return self.n_instruments, 0
        leads, lags = pair
        return lags + 1, leads

    def has_room(self, nobs: Ints, n_regressors: int, pair: Pair) -> Bools:
        """Whether both regressions keep three degrees of freedom, and the breaks have room."""
        nobs = np.maximum(nobs - sum(self.lost(pair)), 0)
        lags = self.lag_options.choice(nobs).order
        breaks = self.breaks
        n_breaks = breaks.n_estimated or breaks.n_known
        regimes = 1 + n_breaks if breaks.in_slopes else 1
        each_regressor = regimes * max(self.n_instruments, 1) + len(shifts_of(pair))
        coefficients = n_breaks * breaks.n_switching(0) + n_regressors * each_regressor
        if self.trend == "ct":
            coefficients += 1
        df_resid = nobs - 1 - lags - np.maximum(lags + 2, coefficients)
        has_room = (nobs >= FEWEST_PERIODS) & (df_resid >= 3)
        if breaks.n_estimated:
            has_room &= self.window(nobs, self.shortest_regime(n_regressors)).slack(n_breaks) >= 0
        return has_room

    def demands(self) -> list[str]:
        """The options that `has_room` depends on."""
        demands = [self.lag_options.demand()]
        if self.breaks.n_estimated:
            demands += [f"n_breaks={self.breaks.n_breaks or 1!r}", f"trim={self.breaks.trim:g}"]
        if self.breaks.n_known:
            demands.append("break_dates")
        if self.given_pair:
            demands.append(f"leads_lags={self.given_pair!r}")
        if self.n_instruments:
            demands.append(f"instrument_lags={self.n_instruments}")
        return demands
