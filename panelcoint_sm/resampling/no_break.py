"""Draws of a stable regression with stationary errors: the null of no structural break.

The F statistics grow quickly with the persistence of y, and estimates of that are too low. So the
bias is measured in a few trial draws and removed, as in Kilian (1998).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.kernels.shifts import shifted
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.ar import to_scores
from panelcoint_sm.resampling.sieve import Sieve
from panelcoint_sm.resampling.signs import Generators
from panelcoint_sm.resampling.stationary import (
    StationaryDGP,
    stationary_around,
    stationary_around_breaks,
)

_SEED = 1998  # The trial draws are part of the fit, and so do not depend on the user's seed.
_TRIAL_SERIES = 60  # Enough to measure a mean bias to about 0.02.
_FEWEST_TRIAL_DRAWS, _MOST_TRIAL_DRAWS = 3, 20


@dataclass(frozen=True)
class NoBreakDGP:
    """y is the fit of a regression without breaks, plus stationary errors.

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
        """A y for each generator: (draws, N, T). Its values before the sample are the sample's."""
        sample = self.static.sample
        return (
            sample.y + autoregression(self.static(rngs) - sample.y, self.feedback) * sample.observed
        )


def rebuilt_columns(sample: PanelArrays, columns: Floats, lag_weights: Floats, y: Floats) -> Floats:
    """The sample's ``columns`` (N, P, T), with their lags of y taken from this ``y`` (N, T).

    ``lag_weights`` (P, lags) are from `weights_of_lagged_y`.
    """
    lagged = [shifted(y - sample.y, lag + 1) for lag in range(lag_weights.shape[1])]
    return columns + lag_weights @ np.stack(lagged, axis=1) * sample.observed[:, None]


def fit_static(sample: PanelArrays, search: Partitions, *, time_effects: bool) -> NoBreakDGP:
    """The model for a regression without lags of y, whose columns the ``search`` has.

    A break that is ignored looks like persistence, which would cost power. So the errors'
    autoregression is estimated around the breaks that the data supports.
    """
    find_dates = partial(search.supported, own=sample.observed)
    no_lags = np.empty((len(sample.y), 0))

    def estimate(y: Floats) -> _Dynamics:
        dgp = stationary_around_breaks(replace(sample, y=y), find_dates, search.design.columns)
        return _Dynamics(dgp.sieve, no_lags)

    def model(dynamics: _Dynamics) -> NoBreakDGP:
        static = _around(
            sample, sample.y, search.unbroken, dynamics.sieve, time_effects=time_effects
        )
        return NoBreakDGP(static, no_lags)

    return _bias_corrected(sample.y, estimate, model)


def fit_dynamic(
    sample: PanelArrays, columns: Floats, lag_weights: Floats, *, time_effects: bool
) -> NoBreakDGP:
    """The model for a regression on ``columns`` (N, P, T), of which some are lags of y.

    It is estimated without breaks, as in Diebold and Chen (1996). The changes in the other
    regressors are added, since a static relation with autoregressive errors implies them.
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
        rest = sample.y - np.einsum("np,npt->nt", dynamics.of_lags, columns[:, is_lag])
        static = _around(sample, rest, others, dynamics.sieve, time_effects=time_effects)
        return NoBreakDGP(static, dynamics.of_lags @ lag_weights[is_lag])

    return _bias_corrected(sample.y, estimate, model)


class _Dynamics(NamedTuple):
    """The model of the errors, and the coefficients (N, L) of the columns that are lags of y."""

    sieve: Sieve
    of_lags: Floats

    def means(self) -> Floats:
        """Over the entities: of the errors' first partial autocorrelation, and of ``of_lags``."""
        return np.append(np.sin(self.sieve.scores[:, 0]).mean(), self.of_lags.mean(axis=0))

    def moved_by(self, steps: Floats) -> "_Dynamics":
        """With ``steps`` added to the `means`."""
        scores = self.sieve.scores.copy()
        scores[:, 0] = to_scores(np.sin(scores[:, 0]) + steps[0])
        return _Dynamics(replace(self.sieve, scores=scores), self.of_lags + steps[1:])


def _around(
    sample: PanelArrays, target: Floats, columns: Floats, sieve: Sieve, time_effects: bool
) -> StationaryDGP:
    """Draws that replace the residuals of ``target`` on ``columns``.

    The shocks are those without breaks, since a large shock often passes for a break.
    """
    idiosyncratic = least_squares(columns, target - sieve.common).residuals
    sieve = replace(sieve, shocks=innovations(idiosyncratic, sieve.ar) * sample.observed)
    fixed = sample.y - least_squares(columns, target).residuals
    return StationaryDGP(sample, fixed, sieve, time_effects=time_effects)


def _bias_corrected(
    y: Floats, estimate: Callable[[Floats], _Dynamics], model: Callable[[_Dynamics], NoBreakDGP]
) -> NoBreakDGP:
    """The ``model`` whose draws give the same mean ``estimate`` as y does."""
    observed = corrected = estimate(y)
    n_draws = int(np.clip(_TRIAL_SERIES // len(y), _FEWEST_TRIAL_DRAWS, _MOST_TRIAL_DRAWS))
    for _ in range(tuning.BIAS_ROUNDS):
        draws = model(corrected)([np.random.default_rng([_SEED, j]) for j in range(n_draws)])
        found = np.mean([estimate(draw).means() for draw in draws], axis=0)
        corrected = corrected.moved_by(observed.means() - found)
    return model(corrected)
