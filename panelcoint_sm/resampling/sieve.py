"""A wild sieve bootstrap of stationary errors: factors, autoregressions, and random signs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.regression import centred, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import Calendar
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.ar import to_ar
from panelcoint_sm.resampling.factors import count_factors, factor_columns, factor_limit
from panelcoint_sm.resampling.signs import (
    Generators,
    entity_streams,
    for_each_entity,
    period_signs,
    rademacher,
)
from panelcoint_sm.resampling.stationary_ar import (
    StationaryAR,
    bounded_ar,
    fit_stationary_ar,
    fit_stationary_factor_ar,
    persistence_bound,
)


class SieveOptions(NamedTuple):
    """What a test needs of its stationary draws.

    Attributes
    ----------
    independent
        Whether the entities are independent under the null, so that the draws have no factors.
    short_memory
        Whether the null is that next to nothing of a shock is left after a few periods. The draws
        then keep further from a unit root.
    keep_stationary_factors
        Whether a factor that looks stationary stays as observed, if most entities look so too. The
        test is then conditional on it, and its chance movements no longer hide a few unit roots.
    restore_factors
        Whether to give the factors back what each entity's regressors took from them by chance.
        Integrated regressors take much of their slow movement.
    """

    independent: bool = False
    short_memory: bool = False
    keep_stationary_factors: bool = False
    restore_factors: bool = False


class _FactorModel(NamedTuple):
    """The factors' loadings (N, r), values and shocks (r, periods), and ``ar`` (r, lags).

    A factor that is not ``redrawn`` (r,) keeps its values in every draw.
    """

    loadings: Floats
    values: Floats
    redrawn: Bools
    ar: Floats
    shocks: Floats


@dataclass(frozen=True)
class Sieve:
    """A fitted model of stationary errors, which draws others like them.

    Each entity's idiosyncratic error is an autoregression whose shocks get random signs, which
    keeps outliers and changes in volatility where they are. All entities get the same sign in a
    period, which keeps dependence of any form. Factors are redrawn in the same way.

    Attributes
    ----------
    arcsines, bound : (N, lags) and (N,) arrays
        The arguments of `bounded_ar`, which give the autoregressions ``ar``.
    shocks : (N, T) array
    streams
        The `entity_streams`, if each entity is to have signs of its own instead.
    replaced, common : (N, T) arrays
        The part of the errors for which a draw stands in, and the factors' part of that.
    """

    calendar: Calendar
    arcsines: Floats
    bound: Floats
    shocks: Floats
    factors: _FactorModel | None
    streams: Ints | None
    replaced: Floats
    common: Floats

    @cached_property
    def ar(self) -> Floats:
        """The autoregressive coefficients (N, lags) of the draws."""
        return bounded_ar(self.arcsines, self.bound)

    def __call__(self, rngs: Generators) -> Floats:
        """Draw errors (draws, N, T), one panel from each generator. The padding is not zero."""
        calendar = self.calendar
        shared_signs = period_signs(rngs, calendar)
        if self.streams is None:
            signs = for_each_entity(shared_signs, calendar)
        else:
            signs = rademacher(rngs, self.streams, self.shocks.shape[1])
        errors = autoregression(self.shocks * signs, self.ar)
        if (factors := self.factors) is not None:
            drawn = autoregression(factors.shocks * shared_signs, factors.ar)
            values = np.where(factors.redrawn[:, None], drawn, factors.values)
            errors += calendar.gather(factors.loadings @ values)
        return errors


def fit_sieve(
    calendar: Calendar, errors: Floats, regressors: Floats, options: SieveOptions
) -> Sieve:
    """Fit the model of ``errors`` (N, T), which are the residuals from ``regressors`` (N, P, T).

    These are steps 1 to 4 of "Under stationarity" in docs/methods/draws.md.
    """
    observed = calendar.unpadded
    nobs = observed.sum(axis=1)
    distances = tuning.SHORT_MEMORY_DISTANCES if options.short_memory else (1.0, 1.0)
    bound = persistence_bound(nobs, distances[0])
    model = _decompose(calendar, errors, regressors, bound, options)
    n_factors = len(model.factors)
    shocks = innovations(centred(model.idiosyncratic, observed), model.ar.whitening)
    df_resid = nobs - np.count_nonzero(regressors.any(axis=2), axis=1) - n_factors
    shocks *= np.sqrt(nobs / np.maximum(df_resid, 1))[:, None] * observed
    common = calendar.gather(model.loadings @ model.factors)
    ar_sums = to_ar(model.ar.arcsines).sum(axis=1)
    is_stationary = ar_sums < persistence_bound(nobs, tuning.PLAINLY_STATIONARY_DISTANCE)
    may_keep = options.keep_stationary_factors and is_stationary.mean() > 0.5
    return Sieve(
        calendar=calendar,
        arcsines=model.ar.arcsines,
        bound=bound,
        shocks=shocks,
        factors=_factor_model(model, distances, may_keep=may_keep) if n_factors else None,
        streams=entity_streams(errors) if options.independent else None,
        replaced=model.idiosyncratic + common,
        common=common,
    )


class _Decomposition(NamedTuple):
    """Errors as factors (r, periods) with their loadings, and an idiosyncratic autoregression."""

    factors: Floats
    loadings: Floats
    idiosyncratic: Floats
    ar: StationaryAR


def _factor_model(
    model: _Decomposition, distances: tuple[float, float], *, may_keep: bool
) -> _FactorModel:
    """Fit the factors' autoregressions, with their sums bounded by 1 - distance / sqrt(T).

    The second of the ``distances`` is for a factor that looks integrated, which is always redrawn.
    The others stay as observed if ``may_keep``.
    """
    factors = model.factors
    nobs = np.full(len(factors), factors.shape[1])
    whitening, arcsines = fit_stationary_factor_ar(factors)
    is_integrated = whitening.sum(axis=1) > persistence_bound(nobs)
    usual, integrated = (persistence_bound(nobs, distance) for distance in distances)
    return _FactorModel(
        loadings=model.loadings,
        values=factors,
        redrawn=is_integrated | (not may_keep),
        ar=bounded_ar(arcsines, np.where(is_integrated, integrated, usual)),
        shocks=innovations(factors - factors.mean(axis=1, keepdims=True), whitening),
    )


def _decompose(
    calendar: Calendar, errors: Floats, regressors: Floats, bound: Floats, options: SieveOptions
) -> _Decomposition:
    """Count and estimate the factors in ``errors``, and fit autoregressions to what they leave."""
    observed = calendar.unpadded

    def fit_given(factors: Floats) -> _Decomposition:
        # The regressors are included again. Otherwise the idiosyncratic error would keep what the
        # slopes and dummies took from the factors, which is noise that weakens the autoregression.
        columns = np.hstack([regressors, factor_columns(factors, calendar)])
        fit = least_squares(columns, errors)
        loadings = fit.coefficients[:, regressors.shape[1] :]
        ar = fit_stationary_ar(fit.residuals, observed, columns, bound)
        return _Decomposition(factors, loadings, fit.residuals, ar)

    model = fit_given(np.empty((0, len(calendar.periods))))
    if options.independent:
        return model
    shocks = innovations(centred(errors, observed), model.ar.whitening) * observed
    scale = np.sqrt(sum_of_squares(shocks) / observed.sum(axis=1))[:, None]
    n_factors = count_factors(shocks / scale, calendar, factor_limit(calendar), by_ratio=True)
    if n_factors == 0:
        return model
    model = fit_given(_factors_in_levels(calendar, errors / scale, n_factors))
    for _ in range(tuning.RESTORATIONS if options.restore_factors else 0):
        restored = model.idiosyncratic + calendar.gather(model.loadings @ model.factors)
        model = fit_given(_factors_in_levels(calendar, restored / scale, n_factors))
    return model


def _factors_in_levels(calendar: Calendar, errors: Floats, n_factors: int) -> Floats:
    """Estimate the factors (r, periods) by regressing each period's errors on the loadings.

    Principal components of the levels would take entities with unit roots for a factor. So the
    loadings come from the differences, and an entity's weight is inverse to the variance of its
    idiosyncratic error.
    """
    levels = calendar.spread(errors)
    observed = calendar.observed
    has_difference = observed[:, 1:] & observed[:, :-1]
    kept = has_difference.any(axis=0)
    differences = (np.diff(levels) * has_difference)[:, kept]
    choice = FactorChoice(n_factors, loose_tolerance=True)
    loadings = extract_factors(differences, has_difference[:, kept], choice).loadings
    weights = np.ones((len(levels), 1))
    for _ in range(tuning.REWEIGHTINGS):
        design = (loadings * weights).T * observed.T[:, None]
        factors = least_squares(design, np.ascontiguousarray((levels * weights).T)).coefficients.T
        variances = sum_of_squares((levels - loadings @ factors) * observed) / observed.sum(axis=1)
        weights = 1 / np.sqrt(variances + np.finfo(float).tiny)[:, None]
    return factors
