"""Least squares for every entity at once."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels._jit import dot, inner, jit

# A column is redundant when the earlier ones leave less than this share of its sum of squares.
COLLINEAR = 1e-12
MAD_OF_NORMAL = 0.6745  # The median absolute deviation of a standard normal variable.


class LeastSquares(NamedTuple):
    """A redundant column has ``identified`` False and coefficient zero."""

    coefficients: Floats
    residuals: Floats
    identified: Bools


def sum_of_squares(values: Floats) -> Floats:
    """Along the last axis."""
    return np.einsum("...t,...t->...", values, values)


def centred(values: Floats, observed: Bools) -> Floats:
    """Each row of ``values`` (N, T) less its mean, with the padding left at zero."""
    return (values - (values.sum(axis=1) / observed.sum(axis=1))[:, None]) * observed


def winsorize(values: Floats, n_mad: float) -> Floats:
    """Clip each column of ``values`` to its median +/- ``n_mad`` robust standard deviations."""
    median = np.median(values, axis=0)
    reach = n_mad * np.median(np.abs(values - median), axis=0) / MAD_OF_NORMAL
    return np.clip(values, median - reach, median + reach)


def least_squares(design: Floats, y: Floats) -> LeastSquares:
    """Project each row of ``y`` (N, T) on the span of that entity's ``design`` (N, P, T)."""
    return _project(design, y, bases=np.empty((1, *design.shape[1:])))


def fit_with_information(design: Floats, y: Floats) -> tuple[LeastSquares, Floats]:
    """`least_squares`, and the last column's sum of squares given the others."""
    bases = np.empty(design.shape)
    fit = _project(design, y, bases)
    return fit, sum_of_squares(bases[:, -1]) * fit.identified[:, -1]


def pooled(design: Floats, y: Floats) -> LeastSquares:
    """One set of coefficients (P,) for all entities."""
    fit = least_squares(design.swapaxes(0, 1).reshape(1, design.shape[1], y.size), y.reshape(1, -1))
    return LeastSquares(fit.coefficients[0], fit.residuals.reshape(y.shape), fit.identified[0])


def within(design: Floats, y: Floats, observed: Bools) -> LeastSquares:
    """`pooled`, with a constant for each entity."""
    both = np.hstack([design, y[:, None]])
    inside = observed[:, None]
    both = (both - both.sum(axis=2, keepdims=True) / inside.sum(axis=2, keepdims=True)) * inside
    return pooled(both[:, :-1], both[:, -1])


def inverses(moments: Floats) -> Floats:
    """Of cross-products (..., K, K) in any units. Rows and columns of zeros stay zero."""
    scale = np.sqrt(np.einsum("...kk->...k", moments))
    scale = np.where(scale > 0, scale, 1)
    outer = scale[..., None] * scale[..., None, :]
    return np.linalg.pinv(moments / outer, COLLINEAR, hermitian=True) / outer


def orthonormal_basis(design: Floats) -> Floats:
    """For each entity's ``design``, in its shape. A redundant column becomes zero."""
    bases = np.empty(design.shape)
    identified = _project(design, np.zeros(design.shape[::2]), bases).identified
    return bases / np.sqrt(np.where(identified, sum_of_squares(bases), np.inf))[:, :, None]


def partial_out(values: Floats, basis: Floats) -> Floats:
    """Several series (N, K, T) for each entity, less their fit on an `orthonormal_basis`."""
    return values - values @ basis.swapaxes(1, 2) @ basis


def _project(design: Floats, y: Floats, bases: Floats) -> LeastSquares:
    """``bases`` receives the orthogonalised columns: of all entities, or each in turn."""
    shape = design.shape[:2]
    fit = LeastSquares(np.zeros(shape), np.array(y, order="C"), np.zeros(shape, dtype=bool))
    _gram_schmidt(np.ascontiguousarray(design), bases, *fit)
    return fit


def two_stage_least_squares(design: Floats, instruments: Floats, y: Floats) -> LeastSquares:
    """Instrumental variables. ``instruments`` includes the exogenous columns of ``design``."""
    projected = design.copy()
    for j in range(design.shape[1]):
        projected[:, j] -= least_squares(instruments, design[:, j]).residuals
    fit = least_squares(projected, y)
    return fit._replace(residuals=y - np.einsum("np,npt->nt", fit.coefficients, design))


@jit
def _gram_schmidt(
    design: Floats, bases: Floats, coefficients: Floats, residuals: Floats, identified: Bools
) -> None:
    n_entities, width, length = design.shape
    weights = np.empty((width, width))
    inverse_norm = np.empty(width)
    for i in range(n_entities):
        basis = bases[i % len(bases)]
        for j in range(width):
            for t in range(length):
                basis[j, t] = design[i, j, t]
            before = dot(basis[j], basis[j])
            for k in range(j):
                weight = weights[k, j] = dot(basis[k], basis[j]) * inverse_norm[k]
                for t in range(length):
                    basis[j, t] -= weight * basis[k, t]
            after = dot(basis[j], basis[j])
            identified[i, j] = after > COLLINEAR * before
            inverse_norm[j] = 1 / after if identified[i, j] else 0.0
            weight = coefficients[i, j] = dot(basis[j], residuals[i]) * inverse_norm[j]
            for t in range(length):
                residuals[i, t] -= weight * basis[j, t]
        for j in range(width - 1, -1, -1):
            for k in range(j):
                coefficients[i, k] -= weights[k, j] * coefficients[i, j]


@inner
def eliminate(moments: Floats, size: int) -> None:
    """Gaussian elimination, in place, of the cross-products in the upper ``size`` triangle.

    Row j then holds the cross-products of column j with the later ones, given the earlier
    ones. The row of a redundant column is zero. Row ``size`` is scratch space.
    """
    for j in range(size):
        moments[size, j] = COLLINEAR * moments[j, j]
    for c in range(size):
        if moments[c, c] > moments[size, c]:
            inverse = 1 / moments[c, c]
            for j in range(c + 1, size):
                weight = moments[c, j] * inverse
                for k in range(j, size):
                    moments[j, k] -= weight * moments[c, k]
        else:
            for k in range(c, size):
                moments[c, k] = 0.0


@inner
def eliminate_many(
    moments: Floats, size: int, start: int, stop: int, n: int, singular: float
) -> None:
    """Eliminate columns ``start`` to ``stop`` of ``n`` sets of cross-products, in place.

    The sets lie along the last axis, so that the inner loops vectorise. Row ``size`` holds each
    column's raw sum of squares, by which a redundant one is recognised, and receives the inverse
    of its pivot, or zero. A redundant column adds ``singular`` to the last sum of squares.
    """
    for c in range(start, stop):
        inverse = moments[size, c]
        for d in range(n):
            usable = moments[c, c, d] > COLLINEAR * inverse[d]
            inverse[d] = 1 / moments[c, c, d] if usable else 0.0
        if singular != 0:
            for d in range(n):
                moments[size - 1, size - 1, d] += singular if inverse[d] == 0 else 0.0
        for j in range(c + 1, size):
            for k in range(j, size):
                target, left, right = moments[j, k], moments[c, j], moments[c, k]
                for d in range(n):
                    target[d] -= left[d] * right[d] * inverse[d]


@inner
def back_substitute_many(moments: Floats, size: int, n: int) -> None:
    """After `eliminate_many`, put the last column's coefficients on the others in that column."""
    for j in range(size - 2, -1, -1):
        value, inverse = moments[j, size - 1], moments[size, j]
        for k in range(j + 1, size - 1):
            weight, later = moments[j, k], moments[k, size - 1]
            for d in range(n):
                value[d] -= weight[d] * later[d]
        for d in range(n):
            value[d] *= inverse[d]
