"""Which terms explain the change in y: a drift, and earlier and later changes in x.

Regressed on all lags and leads of x, y leaves an error that is unrelated to x at any date (Sims,
1972). Lags carry delayed effects of x, and leads carry feedback from y. So draws may hold x fixed
whichever way causation runs. One entity cannot afford all those terms, so the panel chooses.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.regression import (
    inverses,
    least_squares,
    orthonormal_basis,
    sum_of_squares,
)
from panelcoint_sm.kernels.shifts import shifted

_MOST_LAGS, _MOST_LEADS = 8, 3
_DECAYS = (0.5, 0.8)  # Of the geometric lags and leads, with which one term covers a long tail.
_CRITICAL = float(ndtri(0.995))
_REDUNDANT = 1e-9  # The share of a term's sum of squares below which nothing is left of it.
_FIRST_PERIODS = 3
_TINY = np.finfo(float).tiny


class Response(NamedTuple):
    """The terms that were chosen.

    Attributes
    ----------
    columns : (N, P, T) array
        Those on which each entity has its own coefficient.
    common : (N, T) array
        The fitted effect of those with one coefficient for the panel.
    has_drift
        Whether each entity has its own drift among ``columns``.
    """

    columns: Floats
    common: Floats
    has_drift: bool


def lags_and_leads(changes: Floats, own: Bools) -> Floats:
    """The terms (N, C, T) made of ``changes`` (N, K, T), which beyond the ends are their mean."""
    nobs = own.sum(axis=1)
    inside = own[:, None]
    mean = changes.sum(axis=2, keepdims=True) / nobs[:, None, None]
    centred = (changes - mean) * inside
    reach = int(nobs.mean()) // 5
    steps = [*range(1, min(reach, _MOST_LAGS) + 1), *range(-min(reach, _MOST_LEADS), 0)]
    terms = [shifted(centred, step) for step in steps]
    for decay in _DECAYS:
        terms += [
            geometric_lag(centred, decay),
            geometric_lag(centred[..., ::-1], decay)[..., ::-1],
        ]
    return np.concatenate([(term + mean) * inside for term in terms], axis=1)


def geometric_lag(values: Floats, decay: float) -> Floats:
    """A mean of earlier values, with weights that fall by ``decay`` a period."""
    return (1 - decay) * autoregression(shifted(values, 1), np.array([decay]))


def any_significant(
    changes: Floats, given: Floats, terms: Floats, own: Bools, dynamics: Floats
) -> bool:
    """Whether any of ``terms`` matters, at 1% for all together. See `choose_terms`."""
    scale = _deviation(changes, given, own)
    evidence = _Stepwise(changes, given, terms, own, dynamics, scale).evidence([])
    critical = ndtri(1 - 0.005 / terms.shape[1])
    return bool(max(evidence.of_mean.max(), evidence.of_spread.max()) > critical)


def choose_terms(
    changes: Floats,
    given: Floats,
    terms: Floats,
    own: Bools,
    dynamics: Floats,
    n_regressors: int,
    n_required: int,
    allow_drift: bool,
) -> Response:
    """Add the most significant term to the regression, until none is significant at 1%.

    A term enters with one coefficient if its mean effect is significant, and with one for each
    entity if the effects differ. A drift is each entity's own, unless the slopes are pooled.

    Parameters
    ----------
    changes : (N, T) array
        Of y, observed where ``own`` is.
    given, terms : (N, P, T) arrays
        The columns that each entity has anyway, and those to choose from, which go through the
        ``n_regressors`` in turn. The first ``n_required`` of the latter are in from the start,
        with one coefficient each.
    dynamics : (N, lags) array
        The errors' autoregression, by which everything is filtered first.
    """
    drift = terms.shape[1]
    scale = _deviation(changes, np.hstack([given, terms[:, :n_required]]), own)
    terms = np.concatenate([terms, (scale * own)[:, None]], axis=1)
    regression = _Stepwise(changes, given, terms, own, dynamics, scale)
    separate: list[int] = []
    pooled = list(range(n_required))
    while True:
        coefficients, of_mean, of_spread, gain = regression.evidence(pooled)
        if not allow_drift:
            of_spread[drift] = of_mean[drift] = 0
        elif n_required == 0:
            of_spread[drift] = max(of_spread[drift], of_mean[drift])
            of_mean[drift] = 0
        of_mean[[*separate, *pooled]] = 0
        of_spread[separate] = 0
        if of_mean.max() > max(_CRITICAL, of_spread[drift]):
            pooled.append(int(np.where(of_mean > _CRITICAL, gain, 0).argmax()))
        elif of_spread.max() > _CRITICAL:
            term = int(of_spread.argmax())
            terms[~regression.add_for_each_entity(term), term] = 0
            separate.append(term)
            pooled = [other for other in pooled if other != term]
        else:
            break

    columns = [terms[:, separate]]
    effects = terms[:, pooled] * coefficients[:, None]
    if n_required == 0:
        # A coefficient in standard deviations is only as exact as they are. So the panel gives
        # the shape of the response to each regressor, and the entity its strength.
        regressor = np.array(pooled, dtype=np.int64) % max(n_regressors, 1)
        room = regression.has_room(len(np.unique(regressor)))[:, None, None]
        for k in np.unique(regressor):
            columns.append(effects[:, regressor == k].sum(axis=1, keepdims=True) * room)
    if {*separate, *pooled} - {drift, *range(n_required)}:
        # The first changes in y answer to changes in x from before the sample. Dummies hold them.
        first = np.eye(min(_FIRST_PERIODS, int(regression.freedom.min()) // 5), own.shape[1])
        columns.append(np.broadcast_to(first, (len(own), *first.shape)))
    return Response(np.hstack(columns), effects.sum(axis=1), drift in separate)


def _deviation(changes: Floats, columns: Floats, own: Bools) -> Floats:
    """The standard deviation (N, 1) of what ``columns`` leave, which is not zero."""
    left = sum_of_squares(least_squares(columns, changes).residuals)
    least = _REDUNDANT * sum_of_squares(changes) + _TINY
    return np.sqrt(np.maximum(left, least) / own.sum(axis=1))[:, None]


def _normal_score(mean_square: Floats, n: int | Floats) -> Floats:
    """Of the mean of ``n`` squared normal variables, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * n)
    return (np.cbrt(mean_square) - 1 + variance) / np.sqrt(variance)


def _independent_entities(products: Floats) -> Floats:
    """For each term of ``products`` (N, C, T), how many independent entities theirs are worth."""
    n, _, length = products.shape
    centred = products - products.mean(axis=2, keepdims=True)
    unit = centred / np.sqrt(np.maximum(sum_of_squares(centred), _TINY))[:, :, None]
    unit = unit.swapaxes(0, 1)
    gram = unit @ unit.swapaxes(1, 2) if n < length else unit.swapaxes(1, 2) @ unit
    # Half the variance of the sum of squared t-ratios, if each period gets a random sign.
    half_variance = (gram**2).sum(axis=(1, 2)) - sum_of_squares((unit**2).sum(axis=1))
    half_variance -= sum_of_squares(unit).sum(axis=1) ** 2 / length / max(length - 1, 1)
    return n**2 / np.maximum(half_variance, n)


class _Evidence(NamedTuple):
    """The pooled coefficients. Then for each term: the normal scores of its mean effect and of
    differences between the entities' effects, and the squares that it would explain if pooled."""

    coefficients: Floats
    of_mean: Floats
    of_spread: Floats
    gain: Floats


class _Stepwise:
    """y and the terms, filtered, less their fit on the columns that each entity has so far."""

    def __init__(
        self, y: Floats, given: Floats, terms: Floats, own: Bools, dynamics: Floats, scale: Floats
    ) -> None:
        self.scale = scale
        self.y = innovations(y, dynamics) * own
        self.nobs = own.sum(axis=1)
        self.terms = innovations(terms, dynamics) * own[:, None]
        self.freedom = self.nobs.astype(float)
        self.least_of_y = _REDUNDANT * sum_of_squares(self.y)
        self.least_of_terms = _REDUNDANT * sum_of_squares(self.terms)
        self._remove(innovations(given, dynamics) * own[:, None])

    def has_room(self, n_columns: int) -> Bools:
        """A third of an entity's periods must stay free."""
        return self.freedom - n_columns >= np.maximum(self.nobs / 3, 3)

    def add_for_each_entity(self, term: int) -> Bools:
        """Returns the entities that have room for it."""
        room = self.has_room(1)
        self._remove(self.terms[:, [term]] * room[:, None, None])
        return room

    def evidence(self, pooled: list[int]) -> _Evidence:
        # Weights from y itself would favour the entities in which the effect happens to be weak.
        residuals = self._pooled_fit(pooled, 1 / self.scale**2)[1] if pooled else self.y
        squares = np.maximum(sum_of_squares(residuals), self.least_of_y)
        weights = (self.freedom / np.maximum(squares, _TINY))[:, None]
        coefficients, residuals, cross, inverse = self._pooled_fit(pooled, weights)
        products = self.terms * (residuals * weights)[:, None]

        # Periods are the observations, so that dependence between entities does not mislead.
        by_period = products.sum(axis=0)
        by_period -= cross @ inverse @ by_period[pooled]
        total = by_period.sum(axis=1)
        noise = sum_of_squares(by_period - by_period.mean(axis=1, keepdims=True))
        whole = weights[:, 0] @ sum_of_squares(self.terms)
        information = whole - np.einsum("cp,pq,cq->c", cross, inverse, cross)
        total *= information > _REDUNDANT * whole
        of_mean = np.abs(total) / np.sqrt(np.maximum(noise, _TINY))

        # The mean squared t-ratio of the entities.
        ratios = products.sum(axis=2) ** 2 / np.maximum(sum_of_squares(products), _TINY)
        mean = (ratios * (self.freedom / self.nobs)[:, None]).mean(axis=0)
        of_spread = _normal_score(mean, len(ratios))
        if (large := of_spread > _CRITICAL).any():  # Dependence can only make it smaller.
            of_spread[large] = _normal_score(mean[large], _independent_entities(products[:, large]))
        gain = total**2 / np.maximum(information, _TINY)
        return _Evidence(coefficients, of_mean, of_spread, gain)

    def _pooled_fit(self, pooled: list[int], weights: Floats) -> tuple[Floats, ...]:
        """The coefficients, the residuals, all terms' products with these, and their inverse."""
        weighted = self.terms[:, pooled] * weights[:, None]
        cross = (self.terms @ weighted.swapaxes(1, 2)).sum(axis=0)
        inverse = inverses(cross[pooled]) if pooled else np.empty((0, 0))
        coefficients = inverse @ np.einsum("npt,nt->p", weighted, self.y)
        residuals = self.y - np.einsum("p,npt->nt", coefficients, self.terms[:, pooled])
        return coefficients, residuals, cross, inverse

    def _remove(self, columns: Floats) -> None:
        basis = orthonormal_basis(columns)
        self.freedom -= basis.any(axis=2).sum(axis=1)
        self.y -= (self.y[:, None] @ basis.swapaxes(1, 2) @ basis)[:, 0]
        self.terms -= self.terms @ basis.swapaxes(1, 2) @ basis
        self.terms *= (sum_of_squares(self.terms) > self.least_of_terms)[:, :, None]
