"""Selects the terms that explain dy: a drift, and lags and leads of dx.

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

_REDUNDANT = 1e-9  # A term is collinear if less than this share of its sum of squares is left.
_TINY = np.finfo(float).tiny


class ChosenTerms(NamedTuple):
    """The terms that `choose_terms` selected.

    Attributes
    ----------
    columns : (N, P, T) array
        Those on which each entity has its own coefficient.
    common : (N, T) array
        The fitted effect of those with one coefficient for the panel.
    """

    columns: Floats
    common: Floats


def lags_and_leads(dx: Floats, observed: Bools, *, with_leads: bool) -> Floats:
    """Return the candidate terms (N, C, T): single and geometric lags of ``dx`` (N, K, T).

    Leads follow them if ``with_leads``. Each lag or lead is a block of K columns. Outside the
    periods that are ``observed`` (N, T), dx is taken to equal its mean.
    """
    nobs = observed.sum(axis=1)
    mask = observed[:, None]
    mean = dx.sum(axis=2, keepdims=True) / nobs[:, None, None]
    centred = (dx - mean) * mask
    max_shift = int(nobs.mean()) // 5
    terms = [shifted(centred, j) for j in range(1, min(max_shift, tuning.MAX_LAGS) + 1)]
    terms += [geometric_lag(centred, decay) for decay in tuning.DECAYS]
    if with_leads:
        terms += [shifted(centred, -j) for j in range(1, min(max_shift, tuning.MAX_LEADS) + 1)]
        terms += [geometric_lag(centred[..., ::-1], decay)[..., ::-1] for decay in tuning.DECAYS]
    return np.concatenate([(term + mean) * mask for term in terms], axis=1)


def geometric_lag(values: Floats, decay: float) -> Floats:
    """Return (1 - decay) sum_{j >= 1} decay^(j - 1) v_{t-j} for the ``values`` v (..., T)."""
    return (1 - decay) * autoregression(shifted(values, 1), np.array([decay]))


def any_significant(
    dy: Floats,
    given: Floats,
    terms: Floats,
    observed: Bools,
    ar: Floats,
    *,
    on_average: bool = False,
) -> bool:
    """Test whether any of ``terms`` is significant, with Bonferroni's correction for their number.

    The arrays are as in `choose_terms`. With ``on_average`` only the mean effect counts, and not
    differences between the entities.
    """
    scale = _residual_std(dy, given, observed)
    tests = _ForwardSelection(dy, given, terms, observed, ar, scale).score_tests([])
    scores = tests.mean_scores if on_average else np.maximum(tests.mean_scores, tests.spread_scores)
    return bool(scores.max() > _critical_value(terms.shape[1]))


def choose_terms(
    dy: Floats,
    given: Floats,
    terms: Floats,
    observed: Bools,
    ar: Floats,
    n_regressors: int,
    n_required: int,
    *,
    allow_drift: bool,
) -> ChosenTerms:
    """Select terms for the regression of dy, adding the best until none is significant at 1%.

    A term enters with one coefficient if its mean effect is significant, and with one for each
    entity if the effects differ. Each entity gets a separate drift, unless the slopes are pooled.

    Parameters
    ----------
    dy, observed : (N, T) arrays
        The differences of y, and a mask that is False on the padding.
    given : (N, P, T) array
        The columns on which each entity has its own coefficients in any case.
    terms : (N, C, T) array
        The candidates, in blocks with one column for each of the ``n_regressors``. The first
        ``n_required`` are in from the start, with pooled coefficients.
    ar : (N, lags) array
        The errors' autoregression, by which everything is filtered first.
    allow_drift
        Whether a drift is a candidate too.
    """
    drift = terms.shape[1]
    scale = _residual_std(dy, np.hstack([given, terms[:, :n_required]]), observed)
    terms = np.concatenate([terms, (scale * observed)[:, None]], axis=1)
    regression = _ForwardSelection(dy, given, terms, observed, ar, scale)
    heterogeneous: list[int] = []
    pooled = list(range(n_required))
    while True:
        coefficients, mean_scores, spread_scores, ssr_reduction = regression.score_tests(pooled)
        if not allow_drift:
            spread_scores[drift] = mean_scores[drift] = 0
        elif n_required == 0:
            spread_scores[drift] = max(spread_scores[drift], mean_scores[drift])
            mean_scores[drift] = 0
        mean_scores[[*heterogeneous, *pooled]] = 0
        spread_scores[heterogeneous] = 0
        if mean_scores.max() > max(_critical_value(), spread_scores[drift]):
            pooled.append(int(np.where(mean_scores > _critical_value(), ssr_reduction, 0).argmax()))
        elif spread_scores.max() > _critical_value():
            term = int(spread_scores.argmax())
            terms[~regression.add_for_each_entity(term), term] = 0
            heterogeneous.append(term)
            pooled = [other for other in pooled if other != term]
        else:
            break

    columns = [terms[:, heterogeneous]]
    effects = terms[:, pooled] * coefficients[:, None]
    if n_required == 0:
        # A coefficient in standard deviations is only as exact as they are. So the panel gives
        # the shape of the response to each regressor, and the entity its strength.
        regressor = np.array(pooled, dtype=np.int64) % max(n_regressors, 1)
        room = regression.has_room(len(np.unique(regressor)))[:, None, None]
        for k in np.unique(regressor):
            columns.append(effects[:, regressor == k].sum(axis=1, keepdims=True) * room)
    if {*heterogeneous, *pooled} - {drift, *range(n_required)}:
        # The first values of dy respond to dx from before the sample, so they get dummies.
        n_dummies = min(tuning.FIRST_PERIODS, int(regression.df_resid.min()) // 5)
        columns.append(np.tile(np.eye(n_dummies, observed.shape[1]), (len(observed), 1, 1)))
    return ChosenTerms(np.hstack(columns), effects.sum(axis=1))


def _critical_value(n_terms: int = 1) -> float:
    """Return the two-sided normal critical value, with Bonferroni's correction for ``n_terms``."""
    return float(ndtri(1 - tuning.TERM_LEVEL / 2 / n_terms))


def _residual_std(dy: Floats, columns: Floats, observed: Bools) -> Floats:
    """Return the positive standard deviation (N, 1) of the residuals of ``dy`` on ``columns``."""
    ssr = sum_of_squares(least_squares(columns, dy).residuals)
    floor = _REDUNDANT * sum_of_squares(dy) + _TINY
    return np.sqrt(np.maximum(ssr, floor) / observed.sum(axis=1))[:, None]


class _ScoreTests(NamedTuple):
    """The tests of adding each of C candidate terms to the regression.

    Attributes
    ----------
    coefficients
        Those of the pooled terms that are already in it.
    mean_scores, spread_scores : (C,) arrays
        Normal scores for a term's mean effect, and for differences between the entities' effects.
    ssr_reduction : (C,) array
        The fall in the weighted sum of squared residuals if the term were pooled.
    """

    coefficients: Floats
    mean_scores: Floats
    spread_scores: Floats
    ssr_reduction: Floats


class _ForwardSelection:
    """Holds y and the terms, filtered by ``ar``, net of the entity-specific columns so far."""

    def __init__(
        self, y: Floats, given: Floats, terms: Floats, observed: Bools, ar: Floats, scale: Floats
    ) -> None:
        self.scale = scale
        self.y = innovations(y, ar) * observed
        self.nobs = observed.sum(axis=1)
        self.terms = innovations(terms, ar) * observed[:, None]
        self.df_resid = self.nobs.astype(float)
        self.min_ssr = _REDUNDANT * sum_of_squares(self.y)
        self.min_term_squares = _REDUNDANT * sum_of_squares(self.terms)
        self._partial_out(innovations(given, ar) * observed[:, None])

    def has_room(self, n_columns: int) -> Bools:
        """Return which entities (N,) would keep a third of their degrees of freedom, and 3."""
        return self.df_resid - n_columns >= np.maximum(self.nobs / 3, 3)

    def add_for_each_entity(self, term: int) -> Bools:
        """Add a term with entity-specific coefficients, and return which entities have room."""
        room = self.has_room(1)
        self._partial_out(self.terms[:, [term]] * room[:, None, None])
        return room

    def score_tests(self, pooled: list[int]) -> _ScoreTests:
        """Test every term, given a weighted least-squares fit of the ``pooled`` ones."""
        # Weights from y itself would favour the entities in which the effect happens to be weak.
        residuals = self._pooled_fit(pooled, 1 / self.scale**2)[1] if pooled else self.y
        ssr = np.maximum(sum_of_squares(residuals), self.min_ssr)
        weights = (self.df_resid / np.maximum(ssr, _TINY))[:, None]
        coefficients, residuals, cross, inverse = self._pooled_fit(pooled, weights)
        products = self.terms * (residuals * weights)[:, None]

        # The score is clustered by period, which allows for dependence between the entities.
        by_period = products.sum(axis=0)
        by_period -= cross @ inverse @ by_period[pooled]
        total = by_period.sum(axis=1)
        variance = sum_of_squares(by_period - by_period.mean(axis=1, keepdims=True))
        raw_information = weights[:, 0] @ sum_of_squares(self.terms)
        information = raw_information - np.einsum("cp,pq,cq->c", cross, inverse, cross)
        total *= information > _REDUNDANT * raw_information
        mean_scores = np.abs(total) / np.sqrt(np.maximum(variance, _TINY))

        # Effects that differ between the entities raise their mean squared t-ratio.
        t_squared = t_ratios(products) ** 2 * (self.df_resid / self.nobs)[:, None]
        spread_scores = dispersion_scores(t_squared.mean(axis=0), products, above=_critical_value())
        ssr_reduction = total**2 / np.maximum(information, _TINY)
        return _ScoreTests(coefficients, mean_scores, spread_scores, ssr_reduction)

    def _pooled_fit(self, pooled: list[int], weights: Floats) -> tuple[Floats, ...]:
        """Regress y on the P ``pooled`` terms, with ``weights`` (N, 1) for the entities.

        Returns the coefficients (P,), the residuals (N, T), the weighted cross-products (C, P) of
        all terms with the pooled ones, and the inverse (P, P) of the pooled terms' block.
        """
        weighted = self.terms[:, pooled] * weights[:, None]
        cross = (self.terms @ weighted.swapaxes(1, 2)).sum(axis=0)
        inverse = inverses(cross[pooled]) if pooled else np.empty((0, 0))
        coefficients = inverse @ np.einsum("npt,nt->p", weighted, self.y)
        residuals = self.y - np.einsum("p,npt->nt", coefficients, self.terms[:, pooled])
        return coefficients, residuals, cross, inverse

    def _partial_out(self, columns: Floats) -> None:
        basis = orthonormal_basis(columns)
        self.df_resid -= basis.any(axis=2).sum(axis=1)
        self.y -= (self.y[:, None] @ basis.swapaxes(1, 2) @ basis)[:, 0]
        self.terms -= self.terms @ basis.swapaxes(1, 2) @ basis
        self.terms *= (sum_of_squares(self.terms) > self.min_term_squares)[:, :, None]
