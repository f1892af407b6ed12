"""Draws of a stable regression with stationary errors: the null of no structural break.

The F statistics grow quickly with the persistence of y, and estimates of that are too low. So the
bias is measured in a few trial draws and removed, as in Kilian (1998).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.kernels.shifts import shifted
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.ar import to_arcsines
from panelcoint_sm.resampling.sieve import Sieve
from panelcoint_sm.resampling.signs import Generators
from panelcoint_sm.resampling.stationary import (
    StationaryDGP,
    stationary_around,
    stationary_around_breaks,
)

_SEED = 1998  # The trial draws are part of the fit, and so do not depend on the user's seed.
_TRIAL_SERIES = 60  # Enough to measure a mean bias to about 0.02.
_MIN_TRIAL_DRAWS, _MAX_TRIAL_DRAWS = 3, 20


@dataclass(frozen=True)
class NoBreakDGP:
    """Draws of y as the fit of a regression without breaks, plus stationary errors.

    Attributes
    ----------
    static
        Draws of y with all regressors as observed.
    feedback : (N, lags) array
        The effect of earlier y on y, through the regressors that are its lags.
    """

    static: StationaryDGP
    feedback: Floats

    def __call__(self, rngs: Generators) -> Floats:
        """Draw y (draws, N, T), one from each generator. Presample values stay as observed."""
        sample = self.static.sample
        deviations = autoregression(self.static(rngs) - sample.y, self.feedback)
        return sample.y + deviations * sample.observed


def rebuilt_columns(sample: PanelArrays, columns: Floats, lag_weights: Floats, y: Floats) -> Floats:
    """Return the sample's ``columns`` (N, P, T), with their lags of y taken from ``y`` (N, T).

    ``lag_weights`` (P, lags) are from `weights_of_lagged_y`.
    """
    lagged = [shifted(y - sample.y, lag + 1) for lag in range(lag_weights.shape[1])]
    return columns + lag_weights @ np.stack(lagged, axis=1) * sample.observed[:, None]


def fit_static(sample: PanelArrays, search: Partitions, *, time_effects: bool) -> NoBreakDGP:
    """Fit the null model of a regression without lags of y, on the columns of ``search``.

    A break that is ignored looks like persistence, which would cost power. So the errors'
    autoregression is estimated around the breaks that the data supports.
    """
    no_lags = np.empty((len(sample.y), 0))

    def find_dates(y: Floats) -> Ints:
        return search.supported(y, sample.observed)

    def estimate(y: Floats) -> _Dynamics:
        dgp = stationary_around_breaks(replace(sample, y=y), find_dates, search.design.columns)
        return _Dynamics(dgp.sieve, no_lags)

    def model(dynamics: _Dynamics) -> NoBreakDGP:
        static = _static_dgp(
            sample, sample.y, search.unbroken, dynamics.sieve, time_effects=time_effects
        )
        return NoBreakDGP(static, no_lags)

    return _bias_corrected(sample.y, estimate, model)


def fit_dynamic(
    sample: PanelArrays, columns: Floats, lag_weights: Floats, *, time_effects: bool
) -> NoBreakDGP:
    """Fit the null model of a regression on ``columns`` (N, P, T), of which some are lags of y.

    ``lag_weights`` (P, lags) are from `weights_of_lagged_y`. The model is estimated without breaks,
    as in Diebold and Chen (1996). The differences of the other regressors are added, since a static
    relation with autoregressive errors implies them.
    """
    is_lag = lag_weights.any(axis=1)
    dx = sample.difference(columns[:, ~is_lag])
    is_trend = (dx == sample.observed[:, None, 1:]).all(axis=(0, 2))
    others = np.hstack([columns[:, ~is_lag], np.pad(dx[:, ~is_trend], ((0, 0), (0, 0), (1, 0)))])

    def estimate(y: Floats) -> _Dynamics:
        design = np.hstack([others, rebuilt_columns(sample, columns, lag_weights, y)[:, is_lag]])
        sieve = stationary_around(replace(sample, y=y), design).sieve
        return _Dynamics(sieve, least_squares(design, y).coefficients[:, others.shape[1] :])

    def model(dynamics: _Dynamics) -> NoBreakDGP:
        y_less_lags = sample.y - np.einsum("np,npt->nt", dynamics.phi, columns[:, is_lag])
        static = _static_dgp(sample, y_less_lags, others, dynamics.sieve, time_effects=time_effects)
        return NoBreakDGP(static, dynamics.phi @ lag_weights[is_lag])

    return _bias_corrected(sample.y, estimate, model)


class _Dynamics(NamedTuple):
    """The model of the errors, and the coefficients ``phi`` (N, L) of the columns that lag y."""

    sieve: Sieve
    phi: Floats

    def means(self) -> Floats:
        """Average the errors' first autocorrelation and each lag coefficient over the entities."""
        return np.append(np.sin(self.sieve.arcsines[:, 0]).mean(), self.phi.mean(axis=0))

    def moved_by(self, increments: Floats) -> "_Dynamics":
        """Return a copy with ``increments`` (1 + L,) added to the `means`."""
        arcsines = self.sieve.arcsines.copy()
        arcsines[:, 0] = to_arcsines(np.sin(arcsines[:, 0]) + increments[0])
        return _Dynamics(replace(self.sieve, arcsines=arcsines), self.phi + increments[1:])


def _static_dgp(
    sample: PanelArrays, target: Floats, columns: Floats, sieve: Sieve, *, time_effects: bool
) -> StationaryDGP:
    """Return draws of y that replace the residuals of ``target`` (N, T) on ``columns``.

    The shocks are those without breaks, since a large shock often passes for a break.
    """
    idiosyncratic = least_squares(columns, target - sieve.common).residuals
    sieve = replace(sieve, shocks=innovations(idiosyncratic, sieve.ar) * sample.observed)
    fixed = sample.y - least_squares(columns, target).residuals
    return StationaryDGP(sample, fixed, sieve, time_effects=time_effects)


def _bias_corrected(
    y: Floats, estimate: Callable[[Floats], _Dynamics], model: Callable[[_Dynamics], NoBreakDGP]
) -> NoBreakDGP:
    """Return the ``model`` whose draws give about the same mean ``estimate`` as y does."""
    observed = corrected = estimate(y)
    n_draws = int(np.clip(_TRIAL_SERIES // len(y), _MIN_TRIAL_DRAWS, _MAX_TRIAL_DRAWS))
    for _ in range(tuning.BIAS_ROUNDS):
        draws = model(corrected)([np.random.default_rng([_SEED, j]) for j in range(n_draws)])
        simulated = np.mean([estimate(draw).means() for draw in draws], axis=0)
        corrected = corrected.moved_by(observed.means() - simulated)
    return model(corrected)
