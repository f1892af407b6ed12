"""Plain measures of a stack of draws (draws, N, T), for the tests of the generators."""

import numpy as np

from panelcoint_sm.panel.arrays import PanelArrays


def arrays(y, *xs):
    x = np.reshape(xs, (len(xs), *y.shape)).swapaxes(0, 1)
    return PanelArrays.from_grid(y, x)


def generators(number):
    return [np.random.default_rng(seed) for seed in range(number)]


def standardised(values):
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / centred.std(axis=-1, keepdims=True)


def autocorrelation(values, lag=1):
    z = standardised(values)
    return np.mean(z[..., lag:] * z[..., :-lag])


def correlation(values, distance=None):
    """The mean over all pairs of entities, or over those that are `distance` apart."""
    z = standardised(values)
    matrix = np.mean(z @ z.swapaxes(1, 2), axis=0) / z.shape[2]
    return np.mean(
        matrix.diagonal(distance) if distance else matrix[np.triu_indices_from(matrix, 1)]
    )


def variance_ratio(levels, horizon=20):
    """About 1 for a random walk, and near 0 for a stationary series."""
    long = levels[..., horizon:] - levels[..., :-horizon]
    return np.mean(long**2) / horizon / np.mean(np.diff(levels) ** 2)
