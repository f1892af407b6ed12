"""Versions of CD that stay centred on the residuals from time effects or common factors."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.correlations import correlation_matrix, correlation_sums
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.resampling.signs import entity_streams

_WEIGHTINGS = 30  # As in Stata's xtcd2.


def cd_star(values: Floats, observed: Bools, n_factors: int) -> float:
    """Pesaran and Xie's: CD of what the principal components leave, less its bias."""
    nobs = observed.sum(axis=1)
    centred = (values - (values.sum(axis=1) / nobs)[:, None]) * observed
    standardised = centred / np.sqrt(sum_of_squares(centred) / nobs)[:, None]
    fit = extract_factors(standardised, observed, FactorChoice(n_factors))
    pairs, _, weighted, _ = correlation_sums(fit.residuals, observed)
    loadings = fit.loadings / np.sqrt((fit.loadings**2).mean(axis=0))
    deviations = np.sqrt(sum_of_squares(fit.residuals) / nobs)
    shares = 1 - deviations * (loadings @ (loadings / deviations[:, None]).mean(axis=0))
    kept = np.mean(shares**2)
    return float((weighted / np.sqrt(pairs) + np.sqrt(nobs.mean() / 2) * (1 - kept)) / kept)


def random_weights(residuals: Floats) -> Floats:
    """Signs (sets, N), which are the same in every run and whatever the entities are called."""
    signs = np.random.default_rng(2022).choice([-1.0, 1.0], (_WEIGHTINGS, len(residuals)))
    return signs[:, entity_streams(residuals)]


def weighted_cd(values: Floats, observed: Bools, signs: Floats) -> tuple[float, float]:
    """Juodis and Reese's CDw, and CDw+, which adds the correlations too large for chance."""
    correlations, shared = correlation_matrix(values, observed)
    weighted = correlations * np.sqrt(shared)
    each = ((signs @ weighted) * signs).sum(axis=1) / np.sqrt(np.count_nonzero(shared))
    cdw = each.sum() / np.sqrt(len(each))
    is_large = np.abs(weighted) > 2 * np.sqrt(np.log(len(values)))
    return float(cdw), float(cdw + np.abs(correlations[is_large]).sum())
