"""The entities' t-ratios, and a test of whether they are more dispersed than by chance."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.regression import sum_of_squares


def norms(values: Floats) -> Floats:
    """Return the Euclidean norms (..., 1) of ``values`` (..., T), floored to be positive."""
    return np.sqrt(np.maximum(sum_of_squares(values), np.finfo(float).tiny))[..., None]


def sum_squared_correlations(normalized: Floats) -> Floats:
    """Sum the squared inner products of all ordered pairs of rows, each row with itself included.

    The rows of ``normalized`` (..., N, T) have norm 1, and the result has shape (...).
    """
    transposed = normalized.swapaxes(-1, -2)
    # Both Gram matrices have the same sum of squares, so the smaller one is used.
    is_wide = normalized.shape[-2] < normalized.shape[-1]
    gram = normalized @ transposed if is_wide else transposed @ normalized
    return (gram**2).sum(axis=(-2, -1))


def t_ratios(products: Floats) -> Floats:
    """Return White's t-ratios sum_t p_t / sqrt(sum_t p_t^2), of shape (N, C).

    The ``products`` p (N, C, T) are those of C candidate terms with the residuals.
    """
    return products.sum(axis=2) / norms(products)[..., 0]


def dispersion_scores(mean_squares: Floats, products: Floats, above: float) -> Floats:
    """Convert the ``mean_squares`` (C,) of the entities' `t_ratios` to standard normal scores (C,).

    The t-ratios are from ``products`` (N, C, T). Dependent entities count as fewer independent
    ones. That can only lower a high score, so it is done only for the scores ``above`` this value.
    """
    scores = _wilson_hilferty(mean_squares, len(products))
    if (high := scores > above).any():
        scores[high] = _wilson_hilferty(mean_squares[high], _effective_n(products[:, high]))
    return scores


def _wilson_hilferty(mean_square: Floats, n: int | Floats) -> Floats:
    """Return Wilson and Hilferty's (1931) normal score for a mean of ``n`` squared normals."""
    variance = 2 / (9 * n)
    return (np.cbrt(mean_square) - 1 + variance) / np.sqrt(variance)


def _effective_n(products: Floats) -> Floats:
    """Return the equivalent number (C,) of independent entities in ``products`` (N, C, T)."""
    n, _, length = products.shape
    centred = products - products.mean(axis=2, keepdims=True)
    normalized = (centred / norms(centred)).swapaxes(0, 1)
    # Half the variance of the sum of squared t-ratios, if each period gets a random sign.
    half_variance = sum_squared_correlations(normalized)
    half_variance -= sum_of_squares((normalized**2).sum(axis=1))
    half_variance -= sum_of_squares(normalized).sum(axis=1) ** 2 / length / max(length - 1, 1)
    return n**2 / np.maximum(half_variance, n)
