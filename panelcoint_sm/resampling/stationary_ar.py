"""The autoregressions of stationary errors and factors, which must not copy a unit root."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.regression import robust_sd
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.ar import (
    ar_order,
    corrected_pacf,
    shrink,
    to_ar,
    to_arcsines,
    to_pacf,
)


class StationaryAR(NamedTuple):
    """Fitted autoregressions of stationary series. Each array is (N, lags).

    Attributes
    ----------
    whitening
        The coefficients that turn the sample's errors into shocks.
    arcsines
        The arcsines of the partial autocorrelations for the draws, before `bounded_ar`.
    """

    whitening: Floats
    arcsines: Floats


def persistence_bound(nobs: Ints, distance: float = 1.0) -> Floats:
    """Return the bound max(1 - distance / sqrt(T), 0) on the sum of autoregressive coefficients.

    T is ``nobs`` (N,). With a ``distance`` of 1 it is the bound of Sul, Phillips and Choi (2005).
    """
    return np.maximum(1 - distance / np.sqrt(nobs), 0)


def bounded_ar(arcsines: Floats, bound: Floats) -> Floats:
    """Convert ``arcsines`` (N, lags) to coefficients (N, lags) that sum to at most ``bound`` (N,).

    The bound is met by lowering the first partial autocorrelation.
    """
    # 1 - sum(coefficients) = prod(1 - pacf).
    later = (1 - to_pacf(arcsines[:, 1:])).prod(axis=1)
    first = to_arcsines(1 - (1 - bound) / later)
    return to_ar(np.column_stack([np.minimum(arcsines[:, 0], first), arcsines[:, 1:]]))


def fit_stationary_ar(
    errors: Floats,
    observed: Bools,
    regressors: Floats,
    bound: Floats,
    shrinkage: Callable[[Floats, Floats], tuple[Floats, Floats, Floats]] = shrink,
) -> StationaryAR:
    """Fit autoregressions to ``errors`` (N, T), the residuals from ``regressors`` (N, P, T).

    An entity that looks integrated, beside others that plainly are not, is drawn like those. At
    the ``bound`` (N,) it would still look so, and the draws would copy the alternative.

    ``shrinkage`` pools the entities' partial autocorrelations, as `shrink` does.
    """
    pacf, variances = corrected_pacf(errors, observed, regressors, ar_order(observed))
    arcsines = to_arcsines(pacf)
    typical = ~_stands_out(arcsines[:, 0], variances[:, 0], persistence_bound(observed.sum(axis=1)))
    mean, _, deviations = shrinkage(pacf[typical], variances[typical])
    fitted = np.tile(mean, (len(errors), 1))
    fitted[typical] += deviations
    whitening = np.where(typical[:, None], bounded_ar(fitted, bound), to_ar(arcsines))
    return StationaryAR(whitening, fitted)


def fit_stationary_factor_ar(factors: Floats) -> StationaryAR:
    """Fit an autoregression to each of the ``factors`` (r, periods) in levels, without pooling."""
    observed = np.ones(factors.shape, dtype=bool)
    no_regressors = factors[:, None][:, :0]
    arcsines = to_arcsines(corrected_pacf(factors, observed, no_regressors, ar_order(observed))[0])
    return StationaryAR(to_ar(arcsines), arcsines)


def _stands_out(scores: Floats, noise: Floats, bound: Floats) -> Bools:
    """Whether an entity's first lag is over the bound, and far above those that are not.

    At least a quarter of the entities must be under it.
    """
    over = scores > np.arcsin(bound)
    rest = scores[~over]
    if len(rest) < max(len(scores) / 4, 2):
        return np.zeros(len(scores), dtype=bool)
    spread = np.maximum(robust_sd(rest), np.sqrt(noise.mean()))
    return over & (scores > np.median(rest) + tuning.OUTLYING_ROOT * spread)
