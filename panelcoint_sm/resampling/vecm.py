r"""The one vector error-correction model behind all draws that redraw x as well as y.

.. math::

    \Delta z_{it} = \alpha_i \beta_i' z_{i,t-1} + \sum_j \Gamma_{ij} \Delta z_{i,t-j}
        + D_i d_{it} + e_{it}

The test of rank, the test of causality and the estimators differ only in the restrictions that
they put on it.
"""

from dataclasses import dataclass

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    least_squares,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
)
from panelcoint_sm.kernels.systems import system_paths, without_explosions


@dataclass(frozen=True)
class Relations:
    """The R cointegrating relations of M variables.

    Attributes
    ----------
    errors : (N, R, T - 1) array
        The lagged equilibrium errors, which may include deterministic terms.
    vectors : (N, regimes, R, M) array
        The variables' weights in them.
    regime : (N, T - 1) array
        The regime of each difference.
    """

    errors: Floats
    vectors: Floats
    regime: Ints

    @classmethod
    def without_breaks(cls, errors: Floats, vectors: Floats) -> "Relations":
        """Build relations from ``errors`` (N, R, T - 1) and constant ``vectors`` (N, R, M)."""
        return cls(errors, vectors[:, None], np.zeros(errors.shape[::2], dtype=np.int64))


@dataclass(frozen=True)
class FittedVECM:
    """Each entity's model of M variables. No root is beyond one.

    Attributes
    ----------
    pi : (N, regimes, M, M) array
        The coefficients of the lagged levels.
    gamma : (N, M, lags, M) array
        The coefficients of the lagged differences.
    residuals, shocks : (N, M, T - 1) arrays
        The shocks are the residuals, scaled up for the degrees of freedom that those have lost.
    terms : (N, P, T - 1) array
        An orthonormal basis of the terms whose estimates every draw keeps.
    """

    relations: Relations
    pi: Floats
    gamma: Floats
    residuals: Floats
    shocks: Floats
    terms: Floats

    def simulate(self, shocks: Floats) -> Floats:
        """Return the draw's levels less the sample's (N, M, T), for ``shocks`` (N, M, T - 1).

        The shocks replace the residuals, so all that is not modelled stays as it is. They lose
        their fit on ``terms``, since the fitted drifts are partly chance and the draw would add as
        much again.
        """
        return self._paths(partial_out(shocks, self.terms) - self.residuals)

    def simulate_around_relation(self, shocks: Floats) -> Floats:
        """Do as `simulate`, for one relation that is normalised on the first variable.

        Only the other variables lose their fit on ``terms``, and the first follows them along the
        relation. That keeps the drifts, and leaves the equilibrium error as it was drawn.
        """
        paths = self._paths(shocks - self.residuals)
        drifts = np.diff(paths[:, 1:]) @ self.terms.swapaxes(1, 2) @ self.terms
        vectors, regime = self.relations.vectors, self.relations.regime
        weights = np.take_along_axis(vectors[:, :, 0, 1:], regime[:, :, None], axis=1)
        paths[:, 0, 1:] += (drifts * weights.swapaxes(1, 2)).sum(axis=1).cumsum(axis=1)
        paths[:, 1:, 1:] -= drifts.cumsum(axis=2)
        return paths

    def _paths(self, shocks: Floats) -> Floats:
        return system_paths(shocks, self.pi, self.relations.regime, self.gamma)


def fit_vecm(
    dz: Floats,
    relations: Relations,
    lagged: Floats,
    terms: Floats,
    used: Bools,
    imposed: Floats,
    controls: Floats | None = None,
) -> FittedVECM:
    """Fit each entity's equations by least squares, on the rows that are ``used`` (N, T - 1).

    Parameters
    ----------
    dz : (N, M, T - 1) array
        The differences of the variables.
    lagged : (N, lags * M, T - 1) array
        The lagged differences, lag by lag.
    terms, controls : (N, P, T - 1) arrays
        The deterministic terms, and any other regressors that stay as observed.
    imposed : (N, M, R + lags * M) array
        The restrictions: each equation's coefficients on the equilibrium errors and on ``lagged``.
        They are NaN, in all entities alike, where they are to be estimated.
    """
    n, n_variables, _ = dz.shape
    mask = used[:, None]
    dynamics = np.hstack([relations.errors, lagged]) * mask
    given = np.hstack([terms] if controls is None else [terms, controls]) * mask
    coefficients = np.nan_to_num(imposed)
    residuals = dz * mask - coefficients @ dynamics
    shocks = np.empty(residuals.shape)
    nobs = used.sum(axis=1)
    for j in range(n_variables):
        is_free = np.isnan(imposed[:, j]).all(axis=0)
        fit = least_squares(np.hstack([given, dynamics[:, is_free]]), residuals[:, j])
        coefficients[:, j, is_free] = fit.coefficients[:, given.shape[1] :]
        residuals[:, j] = fit.residuals
        df_resid = np.maximum(nobs - fit.identified.sum(axis=1), 1)
        shocks[:, j] = fit.residuals * np.sqrt(nobs / df_resid)[:, None]
    alpha, gamma = np.split(coefficients, [relations.errors.shape[1]], axis=2)
    gamma = gamma.reshape(n, n_variables, lagged.shape[1] // n_variables, n_variables)
    pi, gamma = without_explosions(alpha[:, None] @ relations.vectors, gamma)
    return FittedVECM(relations, pi, gamma, residuals, shocks, orthonormal_basis(terms * mask))


def further_lag_matters(dz: Floats, others: Floats, further: Floats, nobs: Ints) -> bool:
    """Test whether the Q columns of a ``further`` lag (N, Q, T - 1) are significant in the panel.

    Each equation of ``dz`` (N, M, T - 1) already has the ``others`` (N, P, T - 1). All arrays are
    zero outside the ``nobs`` (N,) rows used. Each entity's F ratio is multiplied by (df_resid - 2)
    / df_resid, so that its mean is 1 under the null. The lag is significant if, in any equation,
    the mean over the entities exceeds 1 + 3 sqrt(2 / (Q N)).
    """
    q = further.shape[1]
    basis = orthonormal_basis(np.hstack([others, further]))
    df_resid = nobs - basis.any(axis=2).sum(axis=1)
    explained = sum_of_squares(dz @ basis[:, -q:].swapaxes(1, 2)) / q
    min_ssr = COLLINEAR * sum_of_squares(dz) + np.finfo(float).tiny
    ssr = np.maximum(sum_of_squares(partial_out(dz, basis)), min_ssr)
    f_ratios = explained / ssr * np.maximum(df_resid - 2, 1)[:, None]
    critical = 1 + 3 * np.sqrt(2 / (q * len(f_ratios)))
    return bool(f_ratios.mean(axis=0).max() > critical)
