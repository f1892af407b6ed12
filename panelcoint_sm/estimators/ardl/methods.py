"""The estimators of the panel ARDL, as functions of its columns."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.estimators.dynamics.regression import Columns, likelihood
from panelcoint_sm.kernels.long_run_slopes import Slopes, pooled_bewley, random_effects_mean
from panelcoint_sm.kernels.pooled_slopes import ROUGH, Peaks, all_peaks, highest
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
    """The panel's slopes, their published covariance, and those (N, S) in each entity's gap."""

    slopes: Floats
    covariance: Floats
    in_gap: Floats


class Pooled(NamedTuple):
    """With the log likelihood at each peak, and the covariance that is robust to unequal slopes."""

    long_run: LongRun
    peaks: Peaks
    robust_covariance: Floats


class Own(NamedTuple):
    """Each entity's unrestricted slopes and their covariance. A slope that it lacks is 0."""

    slopes: Floats
    covariances: Floats
    present: Bools


def maximum_likelihood(columns: Columns, nobs: Ints, start: Floats | None = None) -> Pooled:
    """The pooled mean group, or with several equations the system estimator.

    Without a ``start`` it looks for every peak.
    """
    levels, changes = columns.swept()
    own = likelihood(levels, changes, nobs)
    if start is None:
        peaks = all_peaks(own)
    else:
        peaks = own.climb(np.vstack([start, own.static_slopes()]), ROUGH)
    slopes = peaks.slopes[highest(peaks)]
    covariance = inverses(own.information(slopes))
    long_run = LongRun(slopes, covariance, np.tile(slopes, (len(nobs), 1)))
    if start is not None:
        return Pooled(long_run, peaks, covariance)

    variances = changes @ changes.swapaxes(1, 2) / nobs[:, None, None]
    per_period = changes.shape[1] * (1 + np.log(2 * np.pi)) + np.linalg.slogdet(variances)[1]
    peaks = peaks._replace(heights=peaks.heights - nobs @ per_period / 2)
    influence = own.scores(slopes) @ inverses(own.curvature(slopes))
    return Pooled(long_run, peaks, influence.T @ influence * len(nobs) / max(len(nobs) - 1, 1))


def each_entity(columns: Columns, nobs: Ints) -> Own:
    r"""From :math:`\Delta y = \phi y_{t-1} + b'x + \dots`: :math:`\theta = -b / \phi`."""
    levels, changes = columns.swept()
    present = np.asarray(columns.levels[:, 1:].any(axis=2))
    fit = least_squares(levels, changes[:, 0])
    speed = fit.coefficients[:, :1]
    slopes = -fit.coefficients[:, 1:] / speed
    others = orthonormal_basis(np.hstack([columns.terms, columns.dynamics])).any(axis=2)
    df_resid = nobs - others.sum(axis=1) - fit.identified.sum(axis=1)
    variances = sum_of_squares(fit.residuals) / df_resid
    of_coefficients = inverses(levels @ levels.swapaxes(1, 2)) * variances[:, None, None]
    derivatives = _derivatives(slopes, speed)
    return Own(slopes, derivatives @ of_coefficients @ derivatives.swapaxes(1, 2), present)


def mean_group(own: Own) -> LongRun:
    """The mean of the entities' slopes."""
    counts = own.present.sum(axis=0)
    mean = own.slopes.sum(axis=0) / counts
    deviations = (own.slopes - mean) * own.present / np.sqrt(counts * np.maximum(counts - 1, 1))
    return _over_entities(Slopes(mean, deviations.T @ deviations), own, own.slopes)


def weighted_mean_group(own: Own) -> LongRun:
    """The mean of the entities' slopes, in which imprecise ones count for less."""
    variances = np.einsum("nss->ns", own.covariances)
    return _over_entities(random_effects_mean(own.slopes, variances, own.present), own, own.slopes)


def bewley(columns: Columns, nobs: Ints) -> LongRun:
    """The pooled Bewley estimator."""
    levels, changes = columns.swept()
    found = pooled_bewley(levels, changes[:, 0])
    in_gap = np.tile(found.params, (len(nobs), 1))
    if columns.levels[:, 1:].any(axis=2).sum(axis=0).min() > 1:
        return LongRun(*found, in_gap)
    return _over_entities(found, each_entity(columns, nobs), in_gap)


def _over_entities(found: Slopes, own: Own, in_gap: Floats) -> LongRun:
    """A slope that only one entity has shows no dispersion, so it keeps that entity's variance."""
    alone = own.present.sum(axis=0) == 1
    covariance = np.where(np.outer(alone, alone), own.covariances.sum(axis=0), found.covariance)
    return LongRun(found.params, covariance, in_gap)


class FixedEffects(NamedTuple):
    """The common speed and dynamics, then the mean constant; and their covariance."""

    long_run: LongRun
    short_run: Floats
    short_run_covariance: Floats


def fixed_effects(columns: Columns, used: Bools) -> FixedEffects:
    """Only the terms differ between entities. Errors are clustered by entity, as in ``xtpmg``."""
    basis = orthonormal_basis(columns.terms)
    raw = np.hstack([columns.levels, columns.dynamics])
    design = partial_out(raw, basis)
    fit = pooled(design, partial_out(columns.changes, basis)[:, 0])
    n = len(design)
    nobs = used.sum()
    df_resid = nobs - design.shape[1] - basis.any(axis=2).sum()
    inverse = inverses((design @ design.swapaxes(1, 2)).sum(axis=0))
    covariance = inverse * sum_of_squares(fit.residuals).sum() / df_resid
    if n > design.shape[1]:  # With fewer entities the clustered one is singular.
        influence = np.einsum("npt,nt->np", design, fit.residuals) @ inverse
        covariance = influence.T @ influence * n / (n - 1) * (nobs - 1) / df_resid

    width = columns.levels.shape[1]
    speed = fit.coefficients[None, :1]
    slopes = -fit.coefficients[None, 1:width] / speed
    derivatives = _derivatives(slopes, speed)[0]
    of_slopes = derivatives @ covariance[:width, :width] @ derivatives.T

    means = raw.sum(axis=(0, 2)) / nobs
    weights = np.vstack([np.delete(np.eye(len(means)), range(1, width), axis=0), -means])
    short_run = weights @ fit.coefficients
    short_run[-1] += columns.changes.sum() / nobs
    long_run = LongRun(slopes[0], of_slopes, np.tile(slopes, (n, 1)))
    return FixedEffects(long_run, short_run, weights @ covariance @ weights.T)


def design_given(columns: Columns, slopes: Floats) -> Floats:
    """The terms, the dynamics, and last the gap for each entity's ``slopes`` (N, S)."""
    gap = columns.levels[:, :1] - slopes[:, None] @ columns.levels[:, 1:]
    return np.hstack([columns.terms, columns.dynamics, gap])


def short_run_errors(
    columns: Columns, design: Floats, fit: LeastSquares, variances: Floats, of_slopes: Floats
) -> Floats:
    r"""Of each entity's ``fit`` on ``design``, whose gap has slopes with this covariance.

    .. math:: s^2 (Z'Z)^{-1} + G V G', \quad G = \phi (Z'Z)^{-1} Z'X
    """
    inverse = inverses(design @ design.swapaxes(1, 2))
    through_slopes = inverse @ design @ columns.levels[:, 1:].swapaxes(1, 2)
    through_slopes *= fit.coefficients[:, -1, None, None]
    added = through_slopes @ of_slopes @ through_slopes.swapaxes(1, 2)
    return np.sqrt(np.einsum("npp->np", inverse * variances[:, None, None] + added))


def _derivatives(slopes: Floats, speed: Floats) -> Floats:
    """Of each entity's slopes (N, S) with respect to its speed, and its coefficients of x."""
    n, width = slopes.shape
    of_levels = np.broadcast_to(np.eye(width), (n, width, width))
    return -np.concatenate([slopes[:, :, None], of_levels], axis=2) / speed[:, :, None]
