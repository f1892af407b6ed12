"""The leading eigenvalues and eigenvectors of symmetric matrices.

A bootstrap solves tens of thousands of small problems. NumPy would find all the eigenvectors of
each, and SciPy keeps the other threads waiting, so small ones are solved here by the textbook
method (Golub and Van Loan, sections 8.3-8.4): reflections, bisection, inverse iteration.
"""

import numpy as np
from scipy.linalg import eigh

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels._jit import dot, inner, jit

_SMALL_MATRIX = 250
_EPSILON = 2.0**-52
_LANES = 8  # Bisections run side by side, in whole vector registers.


def leading_eigenvectors(matrices: Floats, number: int) -> tuple[Floats, Floats]:
    """Values (M, number), largest first, and vectors (M, number, n) of matrices (M, n, n).

    The matrices must be positive semidefinite, and are overwritten.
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
    count, number, n = vectors.shape
    diagonal, beside, work = np.empty(n), np.zeros(n), np.empty((5, n))
    brackets = np.empty((3, -(-number // _LANES) * _LANES))
    for m in range(count):
        matrix, trace = matrices[m], 0.0
        for i in range(n):
            trace += matrix[i, i]
        shrink = 1 / trace if trace > 0 else 0.0  # The eigenvalues then lie between 0 and 1.
        for i in range(n):
            for j in range(i + 1):
                matrix[i, j] *= shrink
        _tridiagonalise(matrix, diagonal, beside, work[0])
        _bisect(diagonal, beside, brackets)
        for k in range(number):
            values[m, k] = brackets[0, k] * trace
            _inverse_iteration(diagonal, beside, brackets[0, k], vectors[m, : k + 1], work)
        for k in range(number):
            vector = vectors[m, k]
            for i in range(1, n):
                weight = dot(matrix[i, :i], vector[:i])
                for j in range(i):
                    vector[j] -= weight * matrix[i, j]


@inner
def _tridiagonalise(matrix: Floats, diagonal: Floats, beside: Floats, image: Floats) -> None:
    """Of the lower triangle. Row i is left holding u, of the reflection I - uu' that cleared it."""
    for i in range(len(matrix) - 1, -1, -1):
        diagonal[i] = matrix[i, i]
        if i == 0:
            break
        u = matrix[i, :i]
        squares = dot(u, u)
        norm = beside[i] = np.sqrt(squares) * (-1.0 if u[i - 1] > 0 else 1.0)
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
def _bisect(diagonal: Floats, beside: Floats, brackets: Floats) -> None:
    """Row 0 becomes the largest eigenvalues. A positive pivot is an eigenvalue above the guess."""
    lower, pivot, above = brackets[0], brackets[1], brackets[2]
    lanes, step = len(lower), 1.0
    for k in range(lanes):
        lower[k] = 0.0
    for _ in range(54):
        step /= 2
        for k in range(lanes):
            pivot[k], above[k] = 1.0, 0.0
        for i in range(len(diagonal)):
            shifted, square = diagonal[i] - step, beside[i] ** 2 + 1e-300
            for k in range(lanes):
                pivot[k] = shifted - lower[k] - square / pivot[k]
                above[k] += 1.0 if pivot[k] >= 0 else 0.0
        for k in range(lanes):
            lower[k] += step if above[k] > k else 0.0


@inner
def _inverse_iteration(
    diagonal: Floats, beside: Floats, value: float, vectors: Floats, work: Floats
) -> None:
    """The last of ``vectors``, orthogonal to the others even if their eigenvalues are equal."""
    n, vector = len(diagonal), vectors[-1]
    inverse, next_, after_next, multiplier, swapped = work[0], work[1], work[2], work[3], work[4]
    value += 8 * _EPSILON  # Off the eigenvalue, so that equal ones are magnified alike.
    pivot, upper = diagonal[0] - value, beside[1] if n > 1 else 0.0
    for i in range(n):  # Elimination with row exchanges, which leaves two superdiagonals.
        below, own = (beside[i + 1], diagonal[i + 1] - value) if i + 1 < n else (0.0, 0.0)
        further = beside[i + 2] if i + 2 < n else 0.0
        swapped[i] = abs(below) > abs(pivot)
        if swapped[i]:
            pivot, below, upper, own, after_next[i], further = (
                below,
                pivot,
                own,
                upper,
                further,
                0.0,
            )
        else:
            after_next[i] = 0.0
        inverse[i] = 1 / pivot if abs(pivot) > _EPSILON else 1 / _EPSILON
        next_[i], multiplier[i] = upper, below * inverse[i]
        pivot, upper = own - multiplier[i] * upper, further - multiplier[i] * after_next[i]
        start = (i + 1) * (len(vectors) + np.pi) * (i + np.e)  # Any irregular numbers will do.
        vector[i] = start - int(start) - 0.5
    for _ in range(3):
        for i in range(n - 1):
            if swapped[i]:
                vector[i], vector[i + 1] = vector[i + 1], vector[i]
            vector[i + 1] -= multiplier[i] * vector[i]
        later = latest = 0.0
        for i in range(n - 1, -1, -1):
            vector[i] = (vector[i] - after_next[i] * latest - next_[i] * later) * inverse[i]
            later, latest = vector[i], later
        for k in range(2 * (len(vectors) - 1)):  # Twice, as the first pass may cancel.
            other = vectors[k % (len(vectors) - 1)]
            weight = dot(other, vector)
            for i in range(n):
                vector[i] -= weight * other[i]
        scale = 1 / np.sqrt(dot(vector, vector))
        for i in range(n):
            vector[i] *= scale
