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
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.scores import dispersion_scores, t_ratios

_REDUNDANT = 1e-9  # The share of a term's sum of squares below which nothing is left of it.
_TINY = np.finfo(float).tiny


class ChosenTerms(NamedTuple):
    """The terms that were chosen.

    Attributes
    ----------
    columns : (N, P, T) array
        Those on which each entity has its own coefficient.
    common : (N, T) array
        The fitted effect of those with one coefficient for the panel.
    """

    columns: Floats
    common: Floats


def lags_and_leads(dx: Floats, observed: Bools, with_leads: bool) -> Floats:
    """The candidate terms (N, C, T) made of ``dx`` (N, K, T), which beyond the ends is its mean."""
    nobs = observed.sum(axis=1)
    inside = observed[:, None]
    mean = dx.sum(axis=2, keepdims=True) / nobs[:, None, None]
    centred = (dx - mean) * inside
    reach = int(nobs.mean()) // 5
    terms = [shifted(centred, lag) for lag in range(1, min(reach, tuning.MOST_LAGS) + 1)]
    terms += [geometric_lag(centred, decay) for decay in tuning.DECAYS]
    if with_leads:
        terms += [shifted(centred, -lead) for lead in range(1, min(reach, tuning.MOST_LEADS) + 1)]
        terms += [geometric_lag(centred[..., ::-1], decay)[..., ::-1] for decay in tuning.DECAYS]
    return np.concatenate([(term + mean) * inside for term in terms], axis=1)


def geometric_lag(values: Floats, decay: float) -> Floats:
    """A mean of earlier values, with weights that fall by ``decay`` a period."""
    return (1 - decay) * autoregression(shifted(values, 1), np.array([decay]))


def any_significant(
    changes: Floats,
    given: Floats,
    terms: Floats,
    observed: Bools,
    dynamics: Floats,
    *,
    on_average: bool = False,
) -> bool:
    """Whether any of ``terms`` matters, at 1% for all together. The arrays are `choose_terms`'s.

    With ``on_average`` only the mean effect counts, and not differences between the entities.
    """
    scale = _deviation(changes, given, observed)
    evidence = _Stepwise(changes, given, terms, observed, dynamics, scale).evidence([])
    scores = evidence.of_mean if on_average else np.maximum(evidence.of_mean, evidence.of_spread)
    return bool(scores.max() > _critical(terms.shape[1]))


def choose_terms(
    changes: Floats,
    given: Floats,
    terms: Floats,
    observed: Bools,
    dynamics: Floats,
    n_regressors: int,
    n_required: int,
    allow_drift: bool,
) -> ChosenTerms:
    """Add the most significant term to the regression, until none is significant at 1%.

    A term enters with one coefficient if its mean effect is significant, and with one for each
    entity if the effects differ. A drift is each entity's own, unless the slopes are pooled.

    Parameters
    ----------
    changes : (N, T) array
        Of y. ``observed`` (N, T) is False on the padding.
    given, terms : (N, P, T) arrays
        The columns that each entity has anyway, and those to choose from, which go through the
        ``n_regressors`` in turn. The first ``n_required`` of the latter are in from the start,
        with one coefficient each.
    dynamics : (N, lags) array
        The errors' autoregression, by which everything is filtered first.
    """
    drift = terms.shape[1]
    scale = _deviation(changes, np.hstack([given, terms[:, :n_required]]), observed)
    terms = np.concatenate([terms, (scale * observed)[:, None]], axis=1)
    regression = _Stepwise(changes, given, terms, observed, dynamics, scale)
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
        if of_mean.max() > max(_critical(), of_spread[drift]):
            pooled.append(int(np.where(of_mean > _critical(), gain, 0).argmax()))
        elif of_spread.max() > _critical():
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
        number = min(tuning.FIRST_PERIODS, int(regression.df_resid.min()) // 5)
        first = np.eye(number, observed.shape[1])
        columns.append(np.broadcast_to(first, (len(observed), *first.shape)))
    return ChosenTerms(np.hstack(columns), effects.sum(axis=1))


def _critical(n_terms: int = 1) -> float:
    """The two-sided normal critical value, with Bonferroni's correction for ``n_terms``."""
    return float(ndtri(1 - tuning.TERM_LEVEL / 2 / n_terms))


def _deviation(changes: Floats, columns: Floats, observed: Bools) -> Floats:
    """The standard deviation (N, 1) of what ``columns`` leave, which is not zero."""
    left = sum_of_squares(least_squares(columns, changes).residuals)
    least = _REDUNDANT * sum_of_squares(changes) + _TINY
    return np.sqrt(np.maximum(left, least) / observed.sum(axis=1))[:, None]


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
        self,
        y: Floats,
        given: Floats,
        terms: Floats,
        observed: Bools,
        dynamics: Floats,
        scale: Floats,
    ) -> None:
        self.scale = scale
        self.y = innovations(y, dynamics) * observed
        self.nobs = observed.sum(axis=1)
        self.terms = innovations(terms, dynamics) * observed[:, None]
        self.df_resid = self.nobs.astype(float)
        self.least_of_y = _REDUNDANT * sum_of_squares(self.y)
        self.least_of_terms = _REDUNDANT * sum_of_squares(self.terms)
        self._remove(innovations(given, dynamics) * observed[:, None])

    def has_room(self, n_columns: int) -> Bools:
        """A third of an entity's periods must stay free."""
        return self.df_resid - n_columns >= np.maximum(self.nobs / 3, 3)

    def add_for_each_entity(self, term: int) -> Bools:
        """Returns the entities that have room for it."""
        room = self.has_room(1)
        self._remove(self.terms[:, [term]] * room[:, None, None])
        return room

    def evidence(self, pooled: list[int]) -> _Evidence:
        # Weights from y itself would favour the entities in which the effect happens to be weak.
        residuals = self._pooled_fit(pooled, 1 / self.scale**2)[1] if pooled else self.y
        squares = np.maximum(sum_of_squares(residuals), self.least_of_y)
        weights = (self.df_resid / np.maximum(squares, _TINY))[:, None]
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
        squares = t_ratios(products) ** 2 * (self.df_resid / self.nobs)[:, None]
        of_spread = dispersion_scores(squares.mean(axis=0), products, above=_critical())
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
        self.df_resid -= basis.any(axis=2).sum(axis=1)
        self.y -= (self.y[:, None] @ basis.swapaxes(1, 2) @ basis)[:, 0]
        self.terms -= self.terms @ basis.swapaxes(1, 2) @ basis
        self.terms *= (sum_of_squares(self.terms) > self.least_of_terms)[:, :, None]
