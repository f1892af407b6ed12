"""Which terms explain the change in y: a drift, and earlier and later changes in x.

Regressed on all lags and leads of x, y leaves an error that is unrelated to x at any date (Sims,
1972). Lags carry delayed effects of x, and leads carry feedback from y. So draws may hold x fixed
whichever way causation runs. One entity cannot afford all those terms, so the panel chooses.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.dynamic import shifted
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.regression import inverses, orthonormal_basis, sum_of_squares

_MOST_LAGS, _MOST_LEADS = 8, 3
_DECAYS = (0.5, 0.8)  # Of the geometric lags and leads, with which one term covers a long tail.
_CRITICAL = float(ndtri(0.995))
_REDUNDANT = 1e-9  # The share of a term's sum of squares below which nothing is left of it.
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
        Whether a drift is among ``columns``.
    """

    columns: Floats
    common: Floats
    has_drift: bool


def lags_and_leads(changes: Floats, own: Bools) -> Floats:
    """The terms (N, C, T) made of ``changes`` (N, K, T), which beyond the ends are their mean."""
    nobs, inside = own.sum(axis=1), own[:, None]
    mean = changes.sum(axis=2, keepdims=True) / nobs[:, None, None]
    centred = (changes - mean) * inside
    reach = int(nobs.mean()) // 5
    steps = [*range(1, min(reach, _MOST_LAGS) + 1), *range(-min(reach, _MOST_LEADS), 0)]
    terms = [shifted(centred, step) for step in steps]
    for decay in _DECAYS:
        for direction in (1, -1):
            earlier = shifted(centred[..., ::direction], 1)
            terms.append((1 - decay) * autoregression(earlier, np.array([decay]))[..., ::direction])
    return np.concatenate([(term + mean) * inside for term in terms], axis=1)


def choose_terms(
    changes: Floats,
    given: Floats,
    terms: Floats,
    own: Bools,
    dynamics: Floats,
    n_required: int,
    allow_drift: bool,
) -> Response:
    """Add the most significant term to the regression, until none is significant at 1%.

    A term enters with one coefficient if its mean effect is significant, and with one for each
    entity if the effects differ. A drift is always each entity's own.

    Parameters
    ----------
    changes : (N, T) array
        Of y, observed where ``own`` is.
    given, terms : (N, P, T) arrays
        The columns that each entity has anyway, and those to choose from. The first
        ``n_required`` of the latter are in from the start, with one coefficient each.
    dynamics : (N, lags) array
        The errors' autoregression, by which everything is filtered first.
    """
    terms = np.concatenate([terms, own[:, None]], axis=1)
    drift = terms.shape[1] - 1
    regression = _Stepwise(
        innovations(changes, dynamics) * own,
        innovations(given, dynamics) * own[:, None],
        innovations(terms, dynamics) * own[:, None],
        own,
    )
    separate: list[int] = []
    pooled = list(range(n_required))
    while True:
        coefficients, of_mean, of_spread, gain = regression.evidence(pooled)
        of_spread[drift] = max(of_spread[drift], of_mean[drift]) if allow_drift else 0
        of_mean[[*separate, *pooled, drift]] = 0
        of_spread[separate] = 0
        if of_mean.max() > max(_CRITICAL, of_spread[drift]):
            pooled.append(int(np.where(of_mean > _CRITICAL, gain, 0).argmax()))
        elif of_spread.max() > _CRITICAL:
            term = int(of_spread.argmax())
            terms[~regression.add_for_each_entity(term), term] = 0
            separate.append(term)
            pooled = [other for other in pooled if other != term]
        else:
            common = np.einsum("p,npt->nt", coefficients, terms[:, pooled])
            return Response(terms[:, separate], common, drift in separate)


class _Evidence(NamedTuple):
    """The pooled coefficients. Then for each term: the normal scores of its mean effect and of
    differences between the entities' effects, and the squares that it would explain if pooled."""

    coefficients: Floats
    of_mean: Floats
    of_spread: Floats
    gain: Floats


class _Stepwise:
    """y and the terms, less their projection on the columns that each entity has so far."""

    def __init__(self, y: Floats, given: Floats, terms: Floats, own: Bools) -> None:
        self.y, self.terms, self.nobs = y, terms, own.sum(axis=1)
        self.freedom = self.nobs.astype(float)
        self.least_of_y = _REDUNDANT * sum_of_squares(y)
        self.least_of_terms = _REDUNDANT * sum_of_squares(terms)
        self._remove(given)

    def add_for_each_entity(self, term: int) -> Bools:
        """Returns the entities that have room for it: a third of their periods must stay free."""
        room = self.freedom - 1 >= np.maximum(self.nobs / 3, 3)
        self._remove(self.terms[:, [term]] * room[:, None, None])
        return room

    def evidence(self, pooled: list[int]) -> _Evidence:
        squares = np.maximum(sum_of_squares(self.y), self.least_of_y)
        weights = (self.freedom / np.maximum(squares, _TINY))[:, None]
        weighted = self.terms[:, pooled] * weights[:, None]
        cross = (self.terms @ weighted.swapaxes(1, 2)).sum(axis=0)
        inverse = inverses(cross[pooled]) if pooled else np.empty((0, 0))
        coefficients = inverse @ np.einsum("npt,nt->p", weighted, self.y)
        residuals = self.y - np.einsum("p,npt->nt", coefficients, self.terms[:, pooled])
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

        # The mean squared t-ratio of the entities, by Wilson and Hilferty's cube root.
        ratios = products.sum(axis=2) ** 2 / np.maximum(sum_of_squares(products), _TINY)
        mean = (ratios * (self.freedom / self.nobs)[:, None]).mean(axis=0)
        variance = 2 / (9 * len(ratios))
        of_spread = (np.cbrt(mean) - 1 + variance) / np.sqrt(variance)
        gain = total**2 / np.maximum(information, _TINY)
        return _Evidence(coefficients, of_mean, of_spread, gain)

    def _remove(self, columns: Floats) -> None:
        basis = orthonormal_basis(columns)
        self.freedom -= basis.any(axis=2).sum(axis=1)
        self.y -= (self.y[:, None] @ basis.swapaxes(1, 2) @ basis)[:, 0]
        self.terms -= self.terms @ basis.swapaxes(1, 2) @ basis
        self.terms *= (sum_of_squares(self.terms) > self.least_of_terms)[:, :, None]
