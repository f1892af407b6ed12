"""A wild sieve bootstrap of stationary errors: factors, autoregressions, and random signs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.regression import (
    centred,
    least_squares,
    orthonormal_basis,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import Calendar, PanelArrays
from panelcoint_sm.resampling.factors import factor_columns, most_factors
from panelcoint_sm.resampling.signs import ONE_STREAM, entity_streams, random_signs
from panelcoint_sm.resampling.stationary_ar import (
    NEAREST,
    Distances,
    Stationary,
    fit_stationary,
    fit_stationary_factors,
    most_persistent,
)

_JUMP = 3.3  # In standard deviations: one normal value in a thousand is larger.
_REWEIGHTINGS = 3
_RESTORATIONS = 3
_MOST_FACTORS = 8  # The signs are not shared, so the factors must carry all dependence.
_LEAST_FREEDOM = 0.01  # Of an observation that a dummy fits exactly.


class Sieve:
    """Draws errors like the given ones.

    Each entity's own part is an autoregression whose shocks get random signs, which keeps
    outliers and changes in volatility where they are. Factors are redrawn in the same way, once
    for all entities. (Resampling whole cross-sections instead would copy chance correlations.)

    Parameters
    ----------
    errors : (N, T) array
        The residuals from ``regressors`` (N, P, T), on ``calendar``.
    independent
        Whether to look for no factors, so that the draws have none.
    distances
        Of the draws from a unit root.
    restore_factors
        Whether to give the factors back what each entity's regressors took from them by chance.
        Integrated regressors take much of their slow movement.

    Attributes
    ----------
    replaced, common : (N, T) arrays
        The part of ``errors`` for which a draw stands in, and the factors' part of that.
    """

    def __init__(
        self,
        calendar: Calendar,
        errors: Floats,
        regressors: Floats,
        independent: bool = False,
        distances: Distances = NEAREST,
        restore_factors: bool = False,
    ) -> None:
        self.calendar = calendar
        model = _true_factors(
            calendar, errors, regressors, independent, distances.usual, restore_factors
        )
        self.coefficients = model.dynamics.drawn
        self.jumps = model.jumps
        self.shocks = innovations(centred(model.own, calendar.own), model.dynamics.whitening)
        n = calendar.own.sum(axis=1)
        freedom = n - np.count_nonzero(regressors.any(axis=2), axis=1) - len(model.factors)
        self.shocks *= np.sqrt(n / np.maximum(freedom, 1))[:, None] * calendar.own

        self.loadings = model.loadings
        factors = model.factors
        self.common = calendar.gather(self.loadings @ factors)
        self.replaced = model.own + model.jumps + self.common
        if len(factors):
            whole = np.ones(factors.shape, dtype=bool)
            whitening, self.factor_coefficients = fit_stationary_factors(factors, distances)
            self.factor_shocks = innovations(centred(factors, whole), whitening)
        self.streams = entity_streams(errors)

    def restore_leverage(self, regressors: Floats) -> None:
        """Enlarge the shocks where the fit hid most of them, as a test of the slopes needs."""
        leverage = (orthonormal_basis(regressors) ** 2).sum(axis=1)
        usual = leverage.sum(axis=1) / self.calendar.own.sum(axis=1)
        gain = np.sqrt((1 - usual[:, None]) / np.maximum(1 - leverage, _LEAST_FREEDOM))
        self.shocks = self.shocks * gain
        self.jumps = self.jumps * gain

    def __call__(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """A draw (N, T) from each generator. Its padding is not zero."""
        signs = random_signs(rngs, self.streams, self.shocks.shape[1])
        errors = autoregression(self.shocks * signs, self.coefficients)
        errors += np.multiply(signs, self.jumps, out=signs)
        if self.loadings.size:
            shocks = self.factor_shocks * random_signs(rngs, ONE_STREAM, len(self.calendar.periods))
            common = self.loadings @ autoregression(shocks, self.factor_coefficients)
            errors += self.calendar.gather(common)
        return errors


class _Model(NamedTuple):
    """Errors as factors, an autoregression ``own``, and jumps."""

    factors: Floats
    loadings: Floats
    own: Floats
    jumps: Floats
    dynamics: Stationary


def _true_factors(
    calendar: Calendar,
    errors: Floats,
    regressors: Floats,
    independent: bool,
    distance: float,
    restore_factors: bool,
) -> _Model:
    """The factors that are really there, and the autoregression of what they leave.

    They are counted in standardised shocks, for the reasons in `short_run`.
    """
    nobs = calendar.own.sum(axis=1)
    most = most_factors(calendar, at_most=_MOST_FACTORS)

    def refit(factors: Floats) -> _Model:
        # Together with the regressors: else an entity's own part would keep what its slopes and
        # dummies took from the factors, which is noise that weakens the autoregression.
        columns = np.hstack([regressors, factor_columns(factors, calendar)])
        fit = least_squares(columns, errors)
        # A break that the search missed is a jump with no aftermath, and would weaken it too.
        squares = fit.residuals**2
        others = (nobs - 1)[:, None]
        rest = (squares.sum(axis=1, keepdims=True) - squares) / others
        jumps = fit.residuals * (squares > _JUMP**2 * rest)
        ordinary = fit.residuals - jumps
        loadings = fit.coefficients[:, regressors.shape[1] :]
        dynamics = fit_stationary(ordinary, calendar.own, columns, most_persistent(nobs, distance))
        return _Model(factors, loadings, ordinary, jumps, dynamics)

    model = refit(np.empty((0, len(calendar.periods))))
    # The shocks depend on the count, and the count on the shocks.
    for _ in range(0 if independent else 2):
        shocks = innovations(centred(errors, calendar.own), model.dynamics.whitening) * calendar.own
        scale = np.sqrt(sum_of_squares(shocks) / nobs)[:, None]
        counted = extract_factors(
            calendar.spread(shocks / scale),
            calendar.observed,
            FactorChoice(most, "ic2", hurried=True),
        )
        before = len(model.factors)
        most = len(counted.factors)
        if most or before:
            model = refit(_in_levels(calendar, errors / scale, most))
        if most in (0, before):
            break
    for _ in range(_RESTORATIONS if restore_factors and len(model.factors) else 0):
        whole = model.own + model.jumps + calendar.gather(model.loadings @ model.factors)
        model = refit(_in_levels(calendar, whole / scale, len(model.factors)))
    return model


def _in_levels(calendar: Calendar, errors: Floats, number: int) -> Floats:
    """The factors (r, periods), by a regression of each period's errors on the loadings.

    Principal components of the levels would take entities with unit roots for a factor. So the
    loadings come from the changes, and an entity counts for less the further its own part wanders.
    """
    levels = calendar.spread(errors)
    observed = calendar.observed
    if number == 0:
        return levels[:0]
    both = observed[:, 1:] & observed[:, :-1]
    both, changes = both[:, both.any(axis=0)], (np.diff(levels) * both)[:, both.any(axis=0)]
    loadings = extract_factors(changes, both, FactorChoice(number, hurried=True)).loadings
    weights = np.ones((len(levels), 1))
    for _ in range(_REWEIGHTINGS):
        design = (loadings * weights).T * observed.T[:, None]
        factors = least_squares(design, np.ascontiguousarray((levels * weights).T)).coefficients.T
        left = sum_of_squares((levels - loadings @ factors) * observed) / observed.sum(axis=1)
        # Only the wandering ones are weighted down, lest one entity become the factor.
        weights = (
            1 / np.sqrt(np.maximum(left, np.quantile(left, 0.25)) + np.finfo(float).tiny)[:, None]
        )
    return factors


class StationaryDGP:
    """The errors of y around its ``terms`` become stationary, with `Sieve`'s options."""

    def __init__(
        self,
        sample: PanelArrays,
        terms: Floats,
        time_effects: bool = False,
        independent: bool = False,
        distances: Distances = NEAREST,
        restore_factors: bool = False,
    ) -> None:
        self.sample = sample
        self.time_effects = time_effects
        errors = least_squares(terms, sample.y).residuals
        self.sieve = Sieve(sample.calendar, errors, terms, independent, distances, restore_factors)
        self.fixed = sample.y - self.sieve.replaced

    def __call__(self, rngs: Sequence[np.random.Generator]) -> Floats:
        errors = self.sieve(rngs) * self.sample.observed
        return self.fixed + (self.sample.calendar.demean(errors) if self.time_effects else errors)


def null_around_breaks(
    sample: PanelArrays,
    dates: Callable[[Floats], Ints],
    columns: Callable[[Ints], Floats],
    time_effects: bool = False,
    distances: Distances = NEAREST,
    restore_factors: bool = False,
) -> StationaryDGP:
    """Around the ``columns`` of the breaks that ``dates`` finds in y.

    Factors hide true breaks from the search, and the draws must have those too. So it is repeated
    without them.
    """

    def around(found: Ints) -> StationaryDGP:
        return StationaryDGP(
            sample, columns(found), time_effects, False, distances, restore_factors
        )

    first = dates(sample.y)
    null = around(first)
    if not null.sieve.common.any():
        return null
    second = dates(sample.y - null.sieve.common)
    if np.array_equal(first, second):
        return null
    return around(second)
