"""The test of a common stochastic trend, against a separate and unoptimised implementation."""

import numpy as np
import pytest
from literal_residual import ols
from scipy.signal import lfilter

from panelcoint_sm.inference.common_trend import common_trend_pvalue, no_common_trend_pvalue
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.resampling.ar import corrected_pacf
from panelcoint_sm.resampling.signs import period_signs

N, T = 10, 40


def relation(seed, root):
    """The columns (N, 2, T) and residuals (N, T), where the errors' factor has this root."""
    rng = np.random.default_rng(seed)
    columns = np.stack([np.ones((N, T)), rng.standard_normal((N, T)).cumsum(axis=1)], axis=1)
    factor = rng.standard_normal(T)
    for t in range(1, T):
        factor[t] += root * factor[t - 1]
    errors = np.outer(rng.normal(1, 0.5, N), factor) + rng.standard_normal((N, T))
    return columns, np.array([ols(x.T, e)[1] for x, e in zip(columns, errors, strict=True)])


def ours(columns, errors, n_factors):
    sample = PanelArrays(errors, columns[:, 1:], np.tile(np.arange(T), (N, 1)))
    return common_trend_pvalue(sample, columns, errors, n_factors, seed=0)


def sargan_bhargava_parts(differences, loadings):
    """The variance of the common component's levels, and the long-run variance of its changes."""
    levels = np.r_[0, np.cumsum(loadings @ differences / N)]
    levels -= levels.mean()
    changes = np.diff(levels)
    (_, lag), residuals = ols(np.column_stack([levels[1:-1], changes[:-1]]), changes[1:])
    return levels.var(), np.mean(residuals**2) / max(1 - lag, 0.3) ** 2


def literal(columns, errors, n_factors):
    differences = np.diff(errors)
    differences /= np.sqrt(np.mean(differences**2, axis=1, keepdims=True))
    r = max(n_factors, 1)
    loadings = np.linalg.svd(differences)[0][:, :r]
    factors = loadings.T @ differences
    idiosyncratic = differences - loadings @ factors if n_factors else differences
    floor = np.mean(idiosyncratic**2) / 9

    rotation = np.linalg.eigh(np.atleast_2d(np.cov(factors.cumsum(axis=1))))[1]
    components = [(np.ones(N), floor)]
    for rotated in (loadings @ rotation).T * np.sqrt(N):
        components.append((rotated, floor * (1 + np.sqrt(N / (T - 1))) ** 2))

    walks = np.random.default_rng([0, 999]).standard_normal((999, T)).cumsum(axis=1)
    of_walks = np.array([np.diff(ols(x.T, walks.T)[1].T) for x in columns]).swapaxes(0, 1)
    pvalues = []
    for weights, least in components:
        variance, long_run = sargan_bhargava_parts(differences, weights)
        size = max(long_run, least)
        as_small = 0
        for walk in of_walks:
            drawn = sargan_bhargava_parts(np.sqrt(size) * weights[:, None] * walk, weights)
            as_small += drawn[0] / max(drawn[1], least) <= variance / size
        pvalues.append((1 + as_small) / 1000)
    return max(pvalues)


@pytest.mark.parametrize(("root", "n_factors"), [(1, 0), (0.8, 0), (1, 1), (0.8, 1), (0.9, 2)])
def test_literally(root, n_factors):
    columns, errors = relation(n_factors, root)
    expected = literal(columns, errors, n_factors)
    assert 0.005 < expected < 0.995
    assert ours(columns, errors, n_factors) == pytest.approx(expected, abs=0.0015)


def test_size_and_power():
    with_trend, without = (
        np.array([ours(*relation(seed, root), n_factors=1) for seed in range(60)])
        for root in (1, 0)
    )
    assert 0.02 <= np.mean(with_trend <= 0.1) <= 0.22
    assert np.mean(without <= 0.05) >= 0.7


def opposite(columns, errors):
    sample = PanelArrays(errors, columns[:, 1:], np.tile(np.arange(T), (N, 1)))
    return sample, no_common_trend_pvalue(sample, columns, errors, seed=0)


def test_the_opposite_null_literally():
    columns, errors = relation(0, 0.9)
    sample, pvalue = opposite(columns, errors)
    errors = errors / np.sqrt(np.mean(np.diff(errors) ** 2, axis=1, keepdims=True))
    root = corrected_pacf(errors - errors.mean(axis=0), sample.observed, columns, 1)[0].mean()
    signs = period_signs([generator(0, j, 4) for j in range(399)], sample.calendar)
    drawn = lfilter([1], [1, -max(root, 1 - 2 / T**0.5)], lfilter([1, -root], [1], errors) * signs)
    means = np.mean([ols(x.T, drawn[:, i].T)[1].T for i, x in enumerate(columns)], axis=0)
    means = np.vstack([errors.mean(axis=0), means])
    ratios = means.var(axis=1) / np.diff(means).var(axis=1)
    assert 0.01 < pvalue < 0.99
    assert pvalue == pytest.approx(np.mean(ratios >= ratios[0]), abs=0.003)


def test_a_trend_is_found_more_often_than_a_cycle_is_mistaken_for_one():
    trend, cycle = (
        np.mean([opposite(*relation(seed, root))[1] <= 0.05 for seed in range(50)])
        for root in (1, 0.7)
    )
    assert cycle <= 0.1
    assert trend >= 0.3
