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
        The regime of each change.
    """

    errors: Floats
    vectors: Floats
    regime: Ints

    @classmethod
    def without_breaks(cls, errors: Floats, vectors: Floats) -> "Relations":
        """From ``vectors`` (N, R, M) that hold in all periods."""
        return cls(errors, vectors[:, None], np.zeros(errors.shape[::2], dtype=np.int64))


@dataclass(frozen=True)
class FittedVECM:
    """Each entity's model of M variables. No root is beyond one.

    Attributes
    ----------
    pi : (N, regimes, M, M) array
        The coefficients of the lagged levels.
    gamma : (N, M, lags, M) array
        The coefficients of the lagged changes.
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
        """How far the levels (N, M, T) move from the sample's, if ``shocks`` replace the residuals.

        So all that is not modelled stays as it is. The shocks lose their fit on ``terms``, since
        the fitted drifts are partly chance and the draw would add as much again.
        """
        return self._paths(partial_out(shocks, self.terms) - self.residuals)

    def simulate_around_relation(self, shocks: Floats) -> Floats:
        """`simulate` for one relation, solved for the first variable, whose slopes are of interest.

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
    changes: Floats,
    relations: Relations,
    lagged: Floats,
    terms: Floats,
    used: Bools,
    imposed: Floats,
    controls: Floats | None = None,
) -> FittedVECM:
    """Least squares for each entity and equation, on the rows that are ``used`` (N, T - 1).

    Parameters
    ----------
    changes : (N, M, T - 1) array
    lagged : (N, lags * M, T - 1) array
        The lagged changes, lag by lag.
    terms, controls : (N, P, T - 1) arrays
        The deterministic terms, and any other regressors that stay as observed.
    imposed : (N, M, R + lags * M) array
        The restrictions: each equation's coefficients on the equilibrium errors and on ``lagged``.
        They are NaN, in all entities alike, where they are to be estimated.
    """
    n, width, _ = changes.shape
    inside = used[:, None]
    dynamics = np.hstack([relations.errors, lagged]) * inside
    given = np.hstack([terms] if controls is None else [terms, controls]) * inside
    coefficients = np.nan_to_num(imposed)
    residuals = changes * inside - coefficients @ dynamics
    shocks = np.empty(residuals.shape)
    nobs = used.sum(axis=1)
    for j in range(width):
        is_free = np.isnan(imposed[:, j]).all(axis=0)
        fit = least_squares(np.hstack([given, dynamics[:, is_free]]), residuals[:, j])
        coefficients[:, j, is_free] = fit.coefficients[:, given.shape[1] :]
        residuals[:, j] = fit.residuals
        df_resid = np.maximum(nobs - fit.identified.sum(axis=1), 1)
        shocks[:, j] = fit.residuals * np.sqrt(nobs / df_resid)[:, None]
    alpha, gamma = np.split(coefficients, [relations.errors.shape[1]], axis=2)
    gamma = gamma.reshape(n, width, lagged.shape[1] // width, width)
    pi, gamma = without_explosions(alpha[:, None] @ relations.vectors, gamma)
    return FittedVECM(relations, pi, gamma, residuals, shocks, orthonormal_basis(terms * inside))


def further_lag_matters(changes: Floats, others: Floats, further: Floats, nobs: Ints) -> bool:
    """Whether the columns of a ``further`` lag (N, Q, T - 1) matter in the panel as a whole.

    The test is on the entities' mean F ratio, in any of the equations of ``changes`` (N, M, T - 1)
    that have the ``others`` (N, P, T - 1) already. All are zero outside the ``nobs`` rows used.
    """
    q = further.shape[1]
    basis = orthonormal_basis(np.hstack([others, further]))
    df_resid = nobs - basis.any(axis=2).sum(axis=1)
    explained = sum_of_squares(changes @ basis[:, -q:].swapaxes(1, 2)) / q
    least = COLLINEAR * sum_of_squares(changes) + np.finfo(float).tiny
    ssr = np.maximum(sum_of_squares(partial_out(changes, basis)), least)
    ratios = explained / ssr * np.maximum(df_resid - 2, 1)[:, None]  # With a mean of 1 by chance.
    critical = 1 + 3 * np.sqrt(2 / (q * len(ratios)))
    return bool(ratios.mean(axis=0).max() > critical)
