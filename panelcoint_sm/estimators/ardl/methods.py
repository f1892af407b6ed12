"""The estimators of the panel ARDL, as functions of the `Columns` of its regression.

Entity i has dy_t = phi_i (y_{t-1} - theta_i'x_t) + short-run terms + e_t, with S long-run slopes
theta_i. ``nobs`` (N,) are the numbers of observations in the entities' regressions.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.estimators.dynamics.regression import Columns, equilibrium_error
from panelcoint_sm.kernels.long_run_slopes import PanelSlopes, pooled_bewley, random_effects_mean
from panelcoint_sm.kernels.pooled_slopes import LOOSE_TOLERANCE, Optima, likelihood
from panelcoint_sm.kernels.regression import (
    LeastSquares,
    inverses,
    least_squares,
    orthonormal_basis,
    partial_out,
    pooled,
    sum_of_squares,
)


class LongRun(NamedTuple):
    """The panel's slopes (S,) and their published covariance (S, S).

    ``by_entity`` (N, S) are the slopes in each entity's equilibrium error.
    """

    slopes: Floats
    covariance: Floats
    by_entity: Floats


class MaximumLikelihood(NamedTuple):
    """The estimate, every optimum found, and a covariance (S, S) that is clustered by entity."""

    long_run: LongRun
    optima: Optima
    robust_covariance: Floats


class UnitSlopes(NamedTuple):
    """Each entity's unrestricted slopes (N, S) and their covariances (N, S, S).

    A slope that is not ``present`` (N, S), because the entity lacks that regime, is 0.
    """

    slopes: Floats
    covariances: Floats
    present: Bools


def maximum_likelihood(columns: Columns, nobs: Ints, start: Floats | None) -> MaximumLikelihood:
    """Return the pooled mean group estimate, or with several equations the system estimate.

    The published covariance is the inverse of the information. The robust one is
    N / (N - 1) H^-1 (sum_i s_i s_i') H^-1, for the scores s_i and the Hessian H.

    A bootstrap draw gives a ``start`` (S,). The search is then only from there and from the static
    slopes, and the robust covariance and the constant of the log likelihood are not computed.
    """
    levels, differences = columns.concentrated()
    model = likelihood(levels, differences, nobs)
    if start is None:
        optima = model.find_optima()
    else:
        optima = model.maximize(np.vstack([start, model.static_slopes()]), LOOSE_TOLERANCE)
    slopes = optima.slopes[optima.best]
    scores, information, curvature = (part[0] for part in model.derivatives(slopes[None]))
    n = len(nobs)
    long_run = LongRun(slopes, inverses(information), np.tile(slopes, (n, 1)))
    if start is not None:
        return MaximumLikelihood(long_run, optima, long_run.covariance)

    variances = differences @ differences.swapaxes(1, 2) / nobs[:, None, None]
    per_period = differences.shape[1] * (1 + np.log(2 * np.pi)) + np.linalg.slogdet(variances)[1]
    optima = optima._replace(llf=optima.llf - nobs @ per_period / 2)
    influence = scores @ inverses(curvature)
    return MaximumLikelihood(long_run, optima, influence.T @ influence * n / max(n - 1, 1))


def each_entity(columns: Columns, nobs: Ints) -> UnitSlopes:
    """Fit dy_t = phi y_{t-1} + b'x_t + ... to each entity, and return theta = -b / phi.

    The covariance is by the delta method, with the error variance ssr / df_resid.
    """
    levels, differences = columns.concentrated()
    present = np.asarray(columns.levels[:, 1:].any(axis=2))
    fit = least_squares(levels, differences[:, 0])
    phi = fit.coefficients[:, :1]
    slopes = -fit.coefficients[:, 1:] / phi
    others = orthonormal_basis(np.hstack([columns.terms, columns.dynamics])).any(axis=2)
    df_resid = nobs - others.sum(axis=1) - fit.identified.sum(axis=1)
    variances = sum_of_squares(fit.residuals) / df_resid
    covariances = inverses(levels @ levels.swapaxes(1, 2)) * variances[:, None, None]
    jacobian = _jacobian(slopes, phi)
    return UnitSlopes(slopes, jacobian @ covariances @ jacobian.swapaxes(1, 2), present)


def each_system(columns: Columns, nobs: Ints) -> UnitSlopes:
    """Return each entity's slopes by Johansen's (1988) maximum likelihood, for one relation."""
    model = likelihood(*columns.concentrated(), nobs)
    present = np.asarray(columns.levels[:, 1:].any(axis=2))
    slopes = np.where(present, model.unit_slopes(), 0)
    return UnitSlopes(slopes, model.unit_covariances(slopes), present)


def mean_group(units: UnitSlopes) -> LongRun:
    """Return the mean of the entities' slopes, and its covariance sum_i d_i d_i' / (N (N - 1)).

    d_i is entity i's deviation from the mean. For each slope, N counts the entities that have it.
    """
    counts = units.present.sum(axis=0)
    mean = units.slopes.sum(axis=0) / counts
    deviations = (units.slopes - mean) * units.present / np.sqrt(counts * np.maximum(counts - 1, 1))
    return _with_single_entities(PanelSlopes(mean, deviations.T @ deviations), units, units.slopes)


def weighted_mean_group(units: UnitSlopes) -> LongRun:
    """Return the `random_effects_mean` of the entities' slopes: imprecise ones count for less."""
    variances = np.einsum("nss->ns", units.covariances)
    return _with_single_entities(
        random_effects_mean(units.slopes, variances, units.present), units, units.slopes
    )


def bewley(columns: Columns, nobs: Ints) -> LongRun:
    """Return the `pooled_bewley` estimate, with the short-run terms partialled out by entity."""
    levels, differences = columns.concentrated()
    estimate = pooled_bewley(levels, differences[:, 0])
    by_entity = np.tile(estimate.params, (len(nobs), 1))
    if columns.levels[:, 1:].any(axis=2).sum(axis=0).min() > 1:
        return LongRun(*estimate, by_entity)
    return _with_single_entities(estimate, each_entity(columns, nobs), by_entity)


def _with_single_entities(estimate: PanelSlopes, units: UnitSlopes, by_entity: Floats) -> LongRun:
    """A slope that only one entity has shows no dispersion, so it keeps that entity's variance."""
    alone = units.present.sum(axis=0) == 1
    covariance = np.where(
        np.outer(alone, alone), units.covariances.sum(axis=0), estimate.covariance
    )
    return LongRun(estimate.params, covariance, by_entity)


class FixedEffects(NamedTuple):
    """The long run, and the short run with its covariance: phi, the dynamics, the mean constant."""

    long_run: LongRun
    short_run: Floats
    short_run_covariance: Floats


def fixed_effects(columns: Columns, used: Bools) -> FixedEffects:
    """Return the dynamic fixed-effects estimate, in which only the terms differ by entity.

    It is pooled least squares on the rows that are ``used`` (N, T - 1), with theta = -b / phi. As
    in ``xtpmg``, the covariance is clustered by entity, and that of theta is by the delta method.
    """
    basis = orthonormal_basis(columns.terms)
    raw = np.hstack([columns.levels, columns.dynamics])
    design = partial_out(raw, basis)
    fit = pooled(design, partial_out(columns.differences, basis)[:, 0])
    n = len(design)
    nobs = used.sum()
    df_resid = nobs - design.shape[1] - basis.any(axis=2).sum()
    inverse = inverses((design @ design.swapaxes(1, 2)).sum(axis=0))
    covariance = inverse * sum_of_squares(fit.residuals).sum() / df_resid
    if n > design.shape[1]:  # With fewer entities the clustered one is singular.
        influence = np.einsum("npt,nt->np", design, fit.residuals) @ inverse
        covariance = influence.T @ influence * n / (n - 1) * (nobs - 1) / df_resid

    width = columns.levels.shape[1]
    phi = fit.coefficients[None, :1]
    slopes = -fit.coefficients[None, 1:width] / phi
    jacobian = _jacobian(slopes, phi)[0]
    slope_covariance = jacobian @ covariance[:width, :width] @ jacobian.T

    means = raw.sum(axis=(0, 2)) / nobs
    weights = np.vstack([np.delete(np.eye(len(means)), range(1, width), axis=0), -means])
    short_run = weights @ fit.coefficients
    short_run[-1] += columns.differences.sum() / nobs
    long_run = LongRun(slopes[0], slope_covariance, np.tile(slopes, (n, 1)))
    return FixedEffects(long_run, short_run, weights @ covariance @ weights.T)


def design_given(columns: Columns, slopes: Floats) -> Floats:
    """Return the terms, the dynamics, and last the equilibrium error for ``slopes`` (N, S)."""
    return np.hstack([columns.terms, columns.dynamics, equilibrium_error(columns.levels, slopes)])


def short_run_bse(
    columns: Columns, design: Floats, fit: LeastSquares, variances: Floats, slope_covariance: Floats
) -> Floats:
    r"""Return the standard errors (N, P) of each entity's ``fit`` on ``design`` Z (N, P, T - 1).

    Z ends with the equilibrium error, whose slopes on the levels X are estimated with covariance V,
    (S, S) or (N, S, S). With the error ``variances`` s^2 (N,), the coefficients' covariance is

    .. math:: s^2 (Z'Z)^{-1} + G V G', \quad G = \phi (Z'Z)^{-1} Z'X
    """
    inverse = inverses(design @ design.swapaxes(1, 2))
    through_slopes = inverse @ design @ columns.levels[:, 1:].swapaxes(1, 2)
    through_slopes *= fit.coefficients[:, -1, None, None]
    added = through_slopes @ slope_covariance @ through_slopes.swapaxes(1, 2)
    return np.sqrt(np.einsum("npp->np", inverse * variances[:, None, None] + added))


def _jacobian(slopes: Floats, phi: Floats) -> Floats:
    """Return the derivatives (N, S, 1 + S) of theta = -b / phi with respect to (phi, b)."""
    n, width = slopes.shape
    of_levels = np.broadcast_to(np.eye(width), (n, width, width))
    return -np.concatenate([slopes[:, :, None], of_levels], axis=2) / phi[:, :, None]
