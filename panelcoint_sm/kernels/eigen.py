"""The leading eigenvalues and eigenvectors of symmetric matrices.

A bootstrap solves tens of thousands of small problems. NumPy would find all the eigenvectors of
each, and SciPy keeps the other threads waiting, so small ones are solved here by the textbook
method (Golub and Van Loan, sections 8.3-8.4): Householder reduction to tridiagonal form,
bisection for the eigenvalues, and inverse iteration for the eigenvectors.
"""

import numpy as np
from scipy.linalg import eigh

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels._jit import dot, inner, jit

_SMALL_MATRIX = 250
_EPSILON = 2.0**-52
_LANES = 8  # Bisections run side by side, in whole vector registers.


def leading_eigenvectors(matrices: Floats, number: int) -> tuple[Floats, Floats]:
    """Return the ``number`` largest eigenvalues of ``matrices`` (M, n, n), and their eigenvectors.

    The values are (M, number), largest first, and the vectors (M, number, n) have unit length. The
    matrices must be symmetric and positive semidefinite, and are overwritten.
    """
    count, n, _ = matrices.shape
    values = np.empty((count, number))
    vectors = np.empty((count, number, n))
    if n <= _SMALL_MATRIX:
        _solve(matrices, values, vectors)
        return values, vectors
    for m, matrix in enumerate(matrices):
        found, columns = eigh(matrix, subset_by_index=(n - number, n - 1))
        values[m] = found[::-1]
        vectors[m] = columns.T[::-1]
    return values, vectors


@jit
def _solve(matrices: Floats, values: Floats, vectors: Floats) -> None:
    """Fill ``values`` (M, number) and ``vectors`` (M, number, n) for the ``matrices`` (M, n, n).

    Each is divided by its trace and reduced to tridiagonal form. The eigenvectors of that form are
    then taken back through the reflections.
    """
    count, number, n = vectors.shape
    diagonal, subdiagonal, work = np.empty(n), np.zeros(n), np.empty((5, n))
    brackets = np.empty((3, -(-number // _LANES) * _LANES))
    for m in range(count):
        matrix, trace = matrices[m], 0.0
        for i in range(n):
            trace += matrix[i, i]
        shrink = 1 / trace if trace > 0 else 0.0  # The eigenvalues then lie between 0 and 1.
        for i in range(n):
            for j in range(i + 1):
                matrix[i, j] *= shrink
        _tridiagonalise(matrix, diagonal, subdiagonal, work[0])
        _bisect(diagonal, subdiagonal, brackets)
        for k in range(number):
            values[m, k] = brackets[0, k] * trace
            _inverse_iteration(diagonal, subdiagonal, brackets[0, k], vectors[m, : k + 1], work)
        for k in range(number):
            vector = vectors[m, k]
            for i in range(1, n):
                weight = dot(matrix[i, :i], vector[:i])
                for j in range(i):
                    vector[j] -= weight * matrix[i, j]


@inner
def _tridiagonalise(matrix: Floats, diagonal: Floats, subdiagonal: Floats, image: Floats) -> None:
    """Reduce the lower triangle of ``matrix`` (n, n) to a ``diagonal`` and a ``subdiagonal`` (n,).

    From the last row up, the reflection H = I - uu' clears row i, which is left holding u. With
    p = Au and w = p - (u'p / 2) u, kept in ``image`` (n,), the rest becomes HAH = A - uw' - wu'.
    """
    for i in range(len(matrix) - 1, -1, -1):
        diagonal[i] = matrix[i, i]
        if i == 0:
            break
        u = matrix[i, :i]
        squares = dot(u, u)
        norm = subdiagonal[i] = np.sqrt(squares) * (-1.0 if u[i - 1] > 0 else 1.0)
        scale = 1 / np.sqrt(squares - norm * u[i - 1]) if squares > 1e-200 else 0.0
        u[i - 1] -= norm
        for j in range(i):
            u[j] *= scale
        for j in range(i):
            weight, total = u[j], 0.0
            for k in range(j):
                total += matrix[j, k] * u[k]
                image[k] += matrix[j, k] * weight
            image[j] = total + matrix[j, j] * weight
        half = dot(u, image[:i]) / 2
        for j in range(i):
            image[j] -= half * u[j]
        for j in range(i):
            first, second = u[j], image[j]
            for k in range(j + 1):
                matrix[j, k] -= first * image[k] + second * u[k]


@inner
def _bisect(diagonal: Floats, subdiagonal: Floats, brackets: Floats) -> None:
    """Write to brackets[0] the largest eigenvalues, in [0, 1], of a tridiagonal matrix.

    The number of eigenvalues above a guess x is the number of positive pivots
    d_i = diagonal[i] - x - subdiagonal[i]^2 / d_{i-1} (Sturm's count). The other two rows of
    ``brackets`` (3, lanes) are scratch space.
    """
    lower, pivot, above = brackets[0], brackets[1], brackets[2]
    lanes, step = len(lower), 1.0
    lower[:] = 0.0
    for _ in range(54):
        step /= 2
        for k in range(lanes):
            pivot[k], above[k] = 1.0, 0.0
        for i in range(len(diagonal)):
            shifted, square = diagonal[i] - step, subdiagonal[i] ** 2 + 1e-300
            for k in range(lanes):
                pivot[k] = shifted - lower[k] - square / pivot[k]
                above[k] += 1.0 if pivot[k] >= 0 else 0.0
        for k in range(lanes):
            lower[k] += step if above[k] > k else 0.0


@inner
def _inverse_iteration(
    diagonal: Floats, subdiagonal: Floats, value: float, vectors: Floats, work: Floats
) -> None:
    """Write to the last row of ``vectors`` (k, n) the eigenvector for the eigenvalue ``value``.

    For the tridiagonal matrix A, it repeats v = (A - value I)^-1 v three times. Each time v is made
    orthogonal to the earlier rows, whose eigenvalues may be the same. ``work`` is (5, n).
    """
    n, vector = len(diagonal), vectors[-1]
    inverse, super_1, super_2, multiplier, swapped = work[0], work[1], work[2], work[3], work[4]
    value += 8 * _EPSILON  # Off the eigenvalue, so that equal ones are magnified alike.
    pivot, upper = diagonal[0] - value, subdiagonal[1] if n > 1 else 0.0
    for i in range(n):  # Elimination with row exchanges, which leaves two superdiagonals.
        below, centre = (subdiagonal[i + 1], diagonal[i + 1] - value) if i + 1 < n else (0.0, 0.0)
        further = subdiagonal[i + 2] if i + 2 < n else 0.0
        swapped[i] = abs(below) > abs(pivot)
        super_2[i] = 0.0
        if swapped[i]:
            pivot, below, upper, centre = below, pivot, centre, upper
            super_2[i], further = further, 0.0
        inverse[i] = 1 / pivot if abs(pivot) > _EPSILON else 1 / _EPSILON
        super_1[i], multiplier[i] = upper, below * inverse[i]
        pivot, upper = centre - multiplier[i] * upper, further - multiplier[i] * super_2[i]
        start = (i + 1) * (len(vectors) + np.pi) * (i + np.e)  # Any irregular numbers will do.
        vector[i] = start - int(start) - 0.5
    for _ in range(3):
        for i in range(n - 1):
            if swapped[i]:
                vector[i], vector[i + 1] = vector[i + 1], vector[i]
            vector[i + 1] -= multiplier[i] * vector[i]
        later = latest = 0.0
        for i in range(n - 1, -1, -1):
            vector[i] = (vector[i] - super_2[i] * latest - super_1[i] * later) * inverse[i]
            later, latest = vector[i], later
        for k in range(2 * (len(vectors) - 1)):  # Twice, as the first pass may cancel.
            other = vectors[k % (len(vectors) - 1)]
            weight = dot(other, vector)
            for i in range(n):
                vector[i] -= weight * other[i]
        scale = 1 / np.sqrt(dot(vector, vector))
        for i in range(n):
            vector[i] *= scale
