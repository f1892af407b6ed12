"""Panel tests of whether a term's coefficients differ between the entities."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.regression import sum_of_squares

_TINY = np.finfo(float).tiny


def t_ratios(products: Floats) -> Floats:
    """White's t-ratios (N, C), from the ``products`` (N, C, T) of C terms and the residuals."""
    return products.sum(axis=2) / np.sqrt(np.maximum(sum_of_squares(products), _TINY))


def dispersion_scores(mean_squares: Floats, products: Floats, above: float) -> Floats:
    """Standard normal scores (C,) for the mean squares (C,) of the entities' `t_ratios`.

    Dependent entities count as fewer independent ones. That can only lower a high score, so it is
    worked out for the scores ``above`` this value alone.
    """
    scores = _normal_score(mean_squares, len(products))
    if (high := scores > above).any():
        scores[high] = _normal_score(mean_squares[high], _independent_entities(products[:, high]))
    return scores


def _normal_score(mean_square: Floats, n: int | Floats) -> Floats:
    """Of the mean of ``n`` squared normal variables, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * n)
    return (np.cbrt(mean_square) - 1 + variance) / np.sqrt(variance)


def _independent_entities(products: Floats) -> Floats:
    """For each term of ``products`` (N, C, T), how many independent entities theirs are worth."""
    n, _, length = products.shape
    centred = products - products.mean(axis=2, keepdims=True)
    unit = centred / np.sqrt(np.maximum(sum_of_squares(centred), _TINY))[:, :, None]
    unit = unit.swapaxes(0, 1)
    gram = unit @ unit.swapaxes(1, 2) if n < length else unit.swapaxes(1, 2) @ unit
    # Half the variance of the sum of squared t-ratios, if each period gets a random sign.
    half_variance = (gram**2).sum(axis=(1, 2)) - sum_of_squares((unit**2).sum(axis=1))
    half_variance -= sum_of_squares(unit).sum(axis=1) ** 2 / length / max(length - 1, 1)
    return n**2 / np.maximum(half_variance, n)
