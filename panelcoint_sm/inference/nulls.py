"""Generators of panels that resemble the data but satisfy the null hypothesis.

Each is called with several random generators, and gives a y (N, T) for each.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.inference import dynamics
from panelcoint_sm.inference.sieve import Dynamics, Sieve
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays


class UnitRootNull:
    """The errors of y become integrated, with the same short run.

    Parameters
    ----------
    sample
        Its y, less the cumulated errors, stays fixed: trend, regressors and breaks.
    errors : (N, T - 1) array
        The residuals of the regression in differences.
    regressors : (N, P, T - 1) array
        That regression's columns.
    removed : (r, periods) array
        The differenced factors that the test takes out of ``errors``. They stay as observed.
    time_effects
        Whether the data had its cross-section means removed, as the draws then do.
    conditional
        Whether every draw has the sample's own coefficients on ``regressors``. A test that
        tries many dates needs this: fitted breaks are partly noise, and the draws would
        otherwise add as much again.
    cautious
        See `fit_dynamics`. It suits statistics that may use no lags, and so feel the first
        autocorrelation in full.
    """

    def __init__(
        self,
        sample: PanelArrays,
        errors: Floats,
        regressors: Floats,
        removed: Floats,
        time_effects: bool,
        conditional: bool = False,
        cautious: bool = True,
    ) -> None:
        self.sample, self.time_effects = sample, time_effects
        fits = Dynamics(partial(dynamics.fit_dynamics, cautious=cautious), dynamics.fit_factors)
        self.sieve = Sieve(sample.difference_calendar, errors, regressors, removed, fits)
        self.held = regressors if conditional else None
        self.fixed = sample.y - integrate(
            self._free_part(self.sieve.replaced[None])[0], sample.observed
        )

    def __call__(self, rngs: Sequence[np.random.Generator]) -> Floats:
        errors = self._free_part(self.sieve(rngs))
        if self.time_effects:
            errors = self.sample.difference_calendar.demean(errors)
        levels = integrate(errors, self.sample.observed)
        return np.add(levels, self.fixed, out=levels)

    def _free_part(self, errors: Floats) -> Floats:
        if self.held is None:
            return errors
        inside = errors * self.sample.observed[:, 1:]
        return np.array([least_squares(self.held, own).residuals for own in inside])


class StationaryNull:
    """The errors of y around its ``terms`` become stationary, and perhaps ``independent``."""

    def __init__(
        self,
        sample: PanelArrays,
        terms: Floats,
        time_effects: bool = False,
        independent: bool = False,
    ) -> None:
        self.sample, self.time_effects = sample, time_effects
        errors = least_squares(terms, sample.y).residuals
        fits = Dynamics(dynamics.fit_stationary, dynamics.fit_stationary_factors)
        kept = np.empty((0, len(sample.calendar.periods)))
        self.sieve = Sieve(sample.calendar, errors, terms, kept, fits, independent)
        self.fixed = sample.y - self.sieve.replaced

    def __call__(self, rngs: Sequence[np.random.Generator]) -> Floats:
        errors = self.sieve(rngs) * self.sample.observed
        return self.fixed + (self.sample.calendar.demean(errors) if self.time_effects else errors)
