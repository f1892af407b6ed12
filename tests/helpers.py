import numpy as np

import panelcoint_sm as pc


def lm(data, formula="y ~ x", **options):
    return pc.PanelLMCointegration(formula, data, **options).fit(inference="asymptotic")


def ragged(data, seed=0, most=8):
    """Each entity loses up to `most` periods at either end."""
    rng = np.random.default_rng(seed)
    keep = []
    for _, rows in data.groupby(level=0):
        head, tail = rng.integers(0, most + 1, 2)
        keep += list(rows.index[head : len(rows) - tail])
    return data.loc[keep]


def assert_same_statistics(result, expected, tolerance=1e-8):
    np.testing.assert_allclose(result.statistics, expected.statistics, atol=tolerance, rtol=0)
