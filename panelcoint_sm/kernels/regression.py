"""Least squares for every entity at once, from the data or from their cross-products."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels._jit import dot, inner, jit

# A column is redundant when the earlier ones leave less than this share of its sum of squares.
COLLINEAR = 1e-12


class LeastSquares(NamedTuple):
    """The least-squares fits of N entities. A pooled fit has (P,) in place of (N, P).

    Attributes
    ----------
    coefficients : (N, P) array
    residuals : (N, T) array
    identified : (N, P) array
        False for a column that is collinear with the earlier ones. Its coefficient is zero.
    """

    coefficients: Floats
    residuals: Floats
    identified: Bools


def sum_of_squares(values: Floats) -> Floats:
    """Return the sums of squares (...,) of ``values`` (..., T) along the last axis."""
    return np.einsum("...t,...t->...", values, values)


def centred(values: Floats, observed: Bools) -> Floats:
    """Subtract from each row of ``values`` (N, T) its mean over the ``observed`` (N, T) cells.

    The other cells must be zero, and stay zero.
    """
    return (values - (values.sum(axis=1) / observed.sum(axis=1))[:, None]) * observed


def robust_sd(values: Floats) -> Floats:
    """Return each column's median absolute deviation, over that of a standard normal variable."""
    from scipy.stats import median_abs_deviation  # It is slow to import, and few methods need it.

    return median_abs_deviation(values, scale=0.6745)


def winsorize(values: Floats, n_mad: float) -> Floats:
    """Clip each column of ``values`` to its median +/- ``n_mad`` robust standard deviations."""
    median = np.median(values, axis=0)
    reach = n_mad * robust_sd(values)
    return np.clip(values, median - reach, median + reach)


def least_squares(design: Floats, y: Floats) -> LeastSquares:
    """Regress each row of ``y`` (N, T) on that entity's columns of ``design`` (N, P, T)."""
    return _project(design, y, bases=np.empty((1, *design.shape[1:])))


def fit_with_information(design: Floats, y: Floats) -> tuple[LeastSquares, Floats]:
    """Return the fit of `least_squares`, and the information (N,) about its last coefficient.

    The information is x'Mx, where x is the last column of ``design`` (N, P, T) and M partials out
    the others. So the coefficient has variance sigma^2 / information. It is zero if x is collinear.
    """
    bases = np.empty(design.shape)
    fit = _project(design, y, bases)
    return fit, sum_of_squares(bases[:, -1]) * fit.identified[:, -1]


def pooled(design: Floats, y: Floats) -> LeastSquares:
    """Regress ``y`` (N, T) on ``design`` (N, P, T), with common coefficients (P,)."""
    fit = least_squares(design.swapaxes(0, 1).reshape(1, design.shape[1], y.size), y.reshape(1, -1))
    return LeastSquares(fit.coefficients[0], fit.residuals.reshape(y.shape), fit.identified[0])


def within(design: Floats, y: Floats, observed: Bools) -> LeastSquares:
    """Return the fixed-effects fit: `pooled`, after subtracting each entity's means.

    ``design`` (N, P, T) and ``y`` (N, T) must be zero where they are not ``observed`` (N, T).
    """
    both = np.hstack([design, y[:, None]])
    inside = observed[:, None]
    both = (both - both.sum(axis=2, keepdims=True) / inside.sum(axis=2, keepdims=True)) * inside
    return pooled(both[:, :-1], both[:, -1])


def inverses(moments: Floats) -> Floats:
    """Return the generalised inverses (..., K, K) of the cross-products ``moments`` (..., K, K).

    Each is first scaled to a unit diagonal, so that its rank does not depend on the units of the
    variables. Rows and columns of zeros stay zero.
    """
    scale = np.sqrt(np.einsum("...kk->...k", moments))
    scale = np.where(scale > 0, scale, 1)
    outer = scale[..., None] * scale[..., None, :]
    return np.linalg.pinv(moments / outer, COLLINEAR, hermitian=True) / outer


def orthonormal_basis(design: Floats) -> Floats:
    """Orthonormalise each entity's columns of ``design`` (N, P, T) in order, by Gram-Schmidt.

    The result has the same shape. A column that is collinear with the earlier ones becomes zero.
    """
    bases = np.empty(design.shape)
    identified = _project(design, np.zeros(design.shape[::2]), bases).identified
    return bases / np.sqrt(np.where(identified, sum_of_squares(bases), np.inf))[:, :, None]


def partial_out(values: Floats, basis: Floats) -> Floats:
    """Return the residuals of ``values`` (N, K, T) on an orthonormal ``basis`` (N, P, T)."""
    return values - values @ basis.swapaxes(1, 2) @ basis


def _project(design: Floats, y: Floats, bases: Floats) -> LeastSquares:
    """Fit by least squares, and write the orthogonalised columns to ``bases``.

    ``bases`` is (N, P, T), or (1, P, T) to serve as scratch space for each entity in turn.
    """
    shape = design.shape[:2]
    fit = LeastSquares(np.zeros(shape), np.array(y, order="C"), np.zeros(shape, dtype=bool))
    _gram_schmidt(np.ascontiguousarray(design), bases, *fit)
    return fit


def two_stage_least_squares(design: Floats, instruments: Floats, y: Floats) -> LeastSquares:
    """Estimate b = (X'PX)^-1 X'Py for each entity, where P projects on its instruments.

    X is ``design`` (N, P, T) and ``y`` is (N, T). ``instruments`` (N, L, T) must include the
    exogenous columns of X. The residuals are y - Xb.
    """
    projected = design.copy()
    for j in range(design.shape[1]):
        projected[:, j] -= least_squares(instruments, design[:, j]).residuals
    fit = least_squares(projected, y)
    return fit._replace(residuals=y - np.einsum("np,npt->nt", fit.coefficients, design))


@jit
def _gram_schmidt(
    design: Floats, bases: Floats, coefficients: Floats, residuals: Floats, identified: Bools
) -> None:
    """Solve each entity's least squares by modified Gram-Schmidt, in place.

    ``design`` (N, P, T) is factored as X = QR, with orthogonal columns q_j in ``bases`` and a unit
    upper triangle R in ``weights``. Then R b = c, with c_j = q_j'y / q_j'q_j, is solved backwards.
    On entry ``residuals`` (N, T) holds y. ``coefficients`` and ``identified`` are (N, P).
    """
    n_entities, width, length = design.shape
    weights = np.empty((width, width))
    inverse_norm = np.empty(width)
    for i in range(n_entities):
        basis = bases[i % len(bases)]
        for j in range(width):
            for t in range(length):
                basis[j, t] = design[i, j, t]
            raw_ss = dot(basis[j], basis[j])
            for k in range(j):
                weight = weights[k, j] = dot(basis[k], basis[j]) * inverse_norm[k]
                for t in range(length):
                    basis[j, t] -= weight * basis[k, t]
            residual_ss = dot(basis[j], basis[j])
            identified[i, j] = residual_ss > COLLINEAR * raw_ss
            inverse_norm[j] = 1 / residual_ss if identified[i, j] else 0.0
            weight = coefficients[i, j] = dot(basis[j], residuals[i]) * inverse_norm[j]
            for t in range(length):
                residuals[i, t] -= weight * basis[j, t]
        for j in range(width - 1, -1, -1):
            for k in range(j):
                coefficients[i, k] -= weights[k, j] * coefficients[i, j]


@inner
def eliminate(moments: Floats, size: int) -> None:
    """Partial each of ``size`` variables out of the later ones, in place (Gaussian elimination).

    The upper triangle of moments[:size, :size] holds their cross-products, and row ``size`` is
    scratch space. For c = 0, 1, ... and c < j <= k::

        moments[j, k] -= moments[c, j] moments[c, k] / moments[c, c]

    Row j then holds the cross-products of variable j with the later ones, given the earlier ones.
    So the last diagonal entry is the SSR of the last variable. A collinear variable's row is zero.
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
    """Partial out variables ``start`` to ``stop - 1``, as `eliminate` does, in ``n`` regressions.

    ``moments`` is at least (size + 1, size, n), with the regressions on the last axis so that the
    inner loops vectorise. On entry row ``size`` holds each variable's raw sum of squares, by which
    a collinear one is recognised. It receives the inverse of the variable's pivot, or zero if it is
    collinear. Each collinear variable adds ``singular`` to the last variable's sum of squares.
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
    """Solve for the coefficients of the last variable on the others, after `eliminate_many`.

    Coefficient j of regression d is written to moments[j, size - 1, d], for d < ``n``.
    """
    for j in range(size - 2, -1, -1):
        value, inverse = moments[j, size - 1], moments[size, j]
        for k in range(j + 1, size - 1):
            weight, later = moments[j, k], moments[k, size - 1]
            for d in range(n):
                value[d] -= weight[d] * later[d]
        for d in range(n):
            value[d] *= inverse[d]
