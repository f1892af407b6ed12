"""The random signs of a wild bootstrap: each entity's own, or one a period for all."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.regression import sum_of_squares

ONE_STREAM = np.zeros(1, dtype=np.int64)

# Sharing the signs needlessly costs a little power, and not sharing them costs size.
_DEPENDENCE_LEVEL = 0.1
_AUTOCORRELATIONS = 6


def entity_streams(errors: Floats) -> Ints:
    """The order in which entities take their random numbers.

    It is set by their data, so that renaming or rescaling them does not change a p-value.
    """
    weights = np.sqrt(np.arange(errors.shape[1]))
    centres = errors**2 @ weights / np.maximum(sum_of_squares(errors), np.finfo(float).tiny)
    return centres.argsort(kind="stable").argsort()


def random_signs(rngs: Sequence[np.random.Generator], streams: Ints, length: int) -> Floats:
    """For each generator, a row of signs for each stream. A 32-bit word gives 32 of them."""
    count = len(streams) * length
    words = np.array([rng.integers(2**32, size=-(-count // 32), dtype="u4") for rng in rngs], "<u4")
    bits = np.unpackbits(words.view(np.uint8), axis=1, count=count, bitorder="little")
    ordered = bits.reshape(len(rngs), -1, length).take(streams, axis=1)
    return (ordered.view(np.int8) * 2 - 1).astype(float)


def are_correlated(shocks: Floats, n_shared_columns: int) -> bool:
    """Whether entities' shocks (N, periods) are more correlated than independent signs make them.

    This is Breusch and Pagan's sum of squared correlations, against what it would be with such
    signs. Chance also does more where all entities have the same autocorrelation, or were
    regressed on the same ``n_shared_columns``.
    """
    n, length = shocks.shape
    if n == 1:
        return False
    unit = shocks / np.sqrt(np.maximum(sum_of_squares(shocks), np.finfo(float).tiny))[:, None]
    gram = unit @ unit.T if n < length else unit.T @ unit
    observed = (gram**2).sum() - (sum_of_squares(unit) ** 2).sum()

    chance = (sum_of_squares(unit.T) ** 2).sum() - (unit**4).sum()
    lags = range(1, min(_AUTOCORRELATIONS + 1, length))
    autocorrelations = np.array([(unit[:, j:] * unit[:, :-j]).sum() / n for j in lags])
    chance *= (1 + 2 * sum_of_squares(autocorrelations)) * length / (length - n_shared_columns)
    pairs = n * (n - 1) / 2
    return bool(observed > chance * chdtri(pairs, _DEPENDENCE_LEVEL) / pairs)
