"""The options that the LM and Banerjee-Carrion tests share, and the periods that they need."""

from abc import abstractmethod
from functools import cached_property
from typing import Literal

import numpy as np

from panelcoint_sm._typing import Bools, Ints, LeadsLags
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.base.options.declaration import Options
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import LagOptions, as_pair
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.kernels.breaks import Window

LeadLagOrders = tuple[int, int] | None  # The (leads, lags) of dx, or None for no dx at all.


def lead_lag_shifts(pair: LeadLagOrders) -> range:
    """Return the j for which dx[t - j] is in the relation in levels. A lead has j < 0."""
    if pair is None:
        return range(0)
    leads, lags = pair
    return range(-leads, lags + 1)


class DifferencedOptions(Options):
    """The base of both tests' options. A subclass declares the fields, among them those below."""

    trend: Literal["c", "ct"]
    leads_lags: LeadsLags
    time_effects: bool

    @cached_property
    @abstractmethod
    def breaks(self) -> BreakOptions:
        """The options for the breaks."""

    @cached_property
    @abstractmethod
    def lag_options(self) -> LagOptions:
        """The options for the lags of the test regression."""

    @cached_property
    @abstractmethod
    def factor_options(self) -> FactorOptions:
        """The options for the common factors."""

    @property
    def n_instruments(self) -> int:
        """The number of lags of each differenced regressor that serve as instruments."""
        return 0

    @property
    def given_pair(self) -> LeadLagOrders:
        """The (leads, lags) of dx that the user fixed. It is None for none, and for "bic"."""
        return as_pair(self.leads_lags)

    def window(self, nobs: Ints, shortest: int) -> Window:
        """Return the admissible dates for ``nobs`` (N,), with no regime below ``shortest``."""
        return Window.rounded(nobs, self.breaks.trim, shortest)

    def shortest_regime(self, n_regressors: int) -> int:
        """Return the fewest periods of a regime: one for each coefficient that a break changes."""
        return self.breaks.n_switching(n_regressors)

    def lost(self, pair: LeadLagOrders) -> tuple[int, int]:
        """Return how many periods the leads, lags or instruments use up, as (first, last)."""
        if pair is None:
            return self.n_instruments, 0
        leads, lags = pair
        return lags + 1, leads

    def has_room(self, nobs: Ints, n_regressors: int, pair: LeadLagOrders) -> Bools:
        """Return whether entities with ``nobs`` (N,) periods are long enough for the test.

        With the (leads, lags) in ``pair``, the regression in differences and the test regression
        must each keep three degrees of freedom, and the breaks must fit.
        """
        nobs = np.maximum(nobs - sum(self.lost(pair)), 0)
        lags = self.lag_options.choice(nobs).order
        breaks = self.breaks
        n_breaks = breaks.n_estimated or breaks.n_known
        n_regimes = 1 + n_breaks if breaks.in_slopes else 1
        per_regressor = n_regimes * max(self.n_instruments, 1) + len(lead_lag_shifts(pair))
        n_coefficients = n_breaks * breaks.n_switching(0) + n_regressors * per_regressor
        if self.trend == "ct":
            n_coefficients += 1
        df_resid = nobs - 1 - lags - np.maximum(lags + 2, n_coefficients)
        has_room = (nobs >= MIN_PERIODS) & (df_resid >= 3)
        if breaks.n_estimated:
            has_room &= self.window(nobs, self.shortest_regime(n_regressors)).slack(n_breaks) >= 0
        return has_room

    def demands(self) -> list[str]:
        """List the options that `has_room` depends on, for the error about a short entity."""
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
