"""Versions of the CD statistic for the residuals from common factors or time effects."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.correlations import correlation_matrix, correlation_sums
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.regression import centred, sum_of_squares
from panelcoint_sm.resampling.signs import entity_streams

_N_WEIGHT_SETS = 30  # As in Stata's xtcd2.


def cd_star(values: Floats, observed: Bools, n_factors: int) -> float:
    """Return Pesaran and Xie's (2021) bias-corrected CD of ``values`` (N, T), aligned by period.

    Each row is standardised where it is ``observed`` (N, T), and ``n_factors`` principal components
    are removed. CD is Pesaran's statistic of the residuals, and sigma_i their standard deviation.
    With the loadings g_i scaled to a mean square of one, and T the mean number of periods,

        a_i = 1 - sigma_i g_i' mean_j(g_j / sigma_j)
        theta = 1 - mean_i(a_i^2)
        CD* = (CD + sqrt(T / 2) theta) / (1 - theta)
    """
    nobs = observed.sum(axis=1)
    demeaned = centred(values, observed)
    standardised = demeaned / np.sqrt(sum_of_squares(demeaned) / nobs)[:, None]
    fit = extract_factors(standardised, observed, FactorChoice(n_factors))
    n_pairs, _, sum_root_t_r, _ = correlation_sums(fit.residuals, observed)
    cd = sum_root_t_r / np.sqrt(n_pairs)
    loadings = fit.loadings / np.sqrt((fit.loadings**2).mean(axis=0))
    sigma = np.sqrt(sum_of_squares(fit.residuals) / nobs)
    a = 1 - sigma * (loadings @ (loadings / sigma[:, None]).mean(axis=0))
    mean_a2 = np.mean(a**2)
    return float((cd + np.sqrt(nobs.mean() / 2) * (1 - mean_a2)) / mean_a2)


def random_weights(residuals: Floats) -> Floats:
    """Return sets of random signs (sets, N) for the entities of ``residuals`` (N, T).

    The signs are the same in every run, and do not depend on the entities' names.
    """
    signs = np.random.default_rng(2022).choice([-1.0, 1.0], (_N_WEIGHT_SETS, len(residuals)))
    return signs[:, entity_streams(residuals)]


def weighted_cd(values: Floats, observed: Bools, signs: Floats) -> tuple[float, float]:
    """Return Juodis and Reese's (2022) CDw and CDw+ of ``values`` (N, T), aligned by period.

    Each of M pairs i < j has the correlation r_ij over the T_ij periods in which both are
    ``observed`` (N, T). With w_gi for the ``signs`` (G, N),

        CDw = sum_g sum_ij w_gi w_gj sqrt(T_ij) r_ij / sqrt(M G)
        CDw+ = CDw + sum_ij |r_ij| 1(|r_ij| > 2 sqrt(log(N) / T_ij))
    """
    r, pair_nobs = correlation_matrix(values, observed)
    root_t_r = r * np.sqrt(pair_nobs)
    cd_by_set = ((signs @ root_t_r) * signs).sum(axis=1) / np.sqrt(np.count_nonzero(pair_nobs))
    cdw = cd_by_set.sum() / np.sqrt(len(signs))
    is_large = np.abs(root_t_r) > 2 * np.sqrt(np.log(len(values)))
    return float(cdw), float(cdw + np.abs(r[is_large]).sum())
