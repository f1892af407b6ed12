"""The vector error-correction model, and the draws that come from it."""

import numpy as np
import pytest
from draws import arrays, autocorrelation, correlation, generators, variance_ratio
from statsmodels.tsa.api import VAR

from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.kernels.shifts import shifted
from panelcoint_sm.kernels.systems import system_paths, without_explosions
from panelcoint_sm.resampling.causality import NoCausalityDGP
from panelcoint_sm.resampling.rank import RankDGP, _pooled_lags
from panelcoint_sm.resampling.vecm import Relations, fit_vecm


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def fitted(values, imposed):
    """A VAR(2) with a constant, in error-correction form."""
    n, width, length = values.shape
    changes = np.diff(values)
    relations = Relations.without_breaks(values[:, :, :-1], np.tile(np.eye(width), (n, 1, 1)))
    used = np.tile(np.arange(length - 1) > 0, (n, 1))
    return fit_vecm(changes, relations, shifted(changes, 1), used[:, None] * 1.0, used, imposed)


def test_without_restrictions_it_is_statsmodels_var():
    values = autoregression(normal(3, 2, 60), np.array([0.5, 0.2]))
    model = fitted(values, np.full((3, 2, 4), np.nan))
    for i, entity in enumerate(values):
        expected = VAR(entity.T).fit(2)
        np.testing.assert_allclose(model.pi[i, 0], expected.coefs.sum(axis=0) - np.eye(2))
        np.testing.assert_allclose(model.gamma[i, :, 0], -expected.coefs[1])
        np.testing.assert_allclose(model.shocks[i] @ model.shocks[i].T / 58, expected.sigma_u)


def test_a_draw_follows_the_restricted_model():
    values = autoregression(normal(3, 2, 60), np.array([0.5]))
    imposed = np.full((3, 2, 4), np.nan)
    imposed[:, 0, 1] = 0.25
    model = fitted(values, imposed)
    np.testing.assert_allclose(model.pi[:, 0, 0, 1], 0.25)
    np.testing.assert_allclose(model.simulate(model.residuals), 0, atol=1e-12)

    shocks = model.residuals * np.sign(normal(59, seed=1))
    draw = values + model.simulate(shocks)
    changes = np.diff(draw)
    left = changes - model.pi[:, 0] @ draw[:, :, :-1] - model.gamma[:, :, 0] @ shifted(changes, 1)
    np.testing.assert_allclose(np.diff(left[:, :, 1:]), np.diff(shocks[:, :, 1:]), atol=1e-10)


def test_only_explosive_entities_are_damped():
    pi = np.array([[-0.5, -0.2], [0.25, -0.2]]).reshape(2, 2, 1, 1)  # Two entities, two regimes.
    gamma = np.zeros((2, 1, 1, 1))
    damped, gamma = without_explosions(pi, gamma)
    np.testing.assert_allclose(damped[:, :, 0, 0], [[-0.5, -0.2], [0, 0.8 / 1.25 - 1]], atol=1e-12)
    paths = system_paths(np.ones((2, 1, 200)), damped, np.zeros((2, 200), np.int64), gamma)
    np.testing.assert_allclose(paths[:, 0, -1], [2, 200])


@pytest.mark.parametrize(("rank", "least", "most"), [(0, 0.25, 1.1), (1, 0, 0.2)])
def test_the_draws_have_the_rank_of_the_null(rank, least, most):
    x = normal(20, 120).cumsum(axis=1)
    y = x + autoregression(normal(20, 120, seed=1), np.array([0.7]))
    dgp = RankDGP(arrays(y, x), np.stack([y, x], axis=1), np.ones(20, np.int64), "c", rank)
    draws = np.array([dgp.draw(np.sign(normal(20, 119, seed=seed))) for seed in range(20)])
    assert (np.linalg.matrix_rank(dgp.model.pi, tol=1e-8) == rank).all()
    assert least < variance_ratio(draws[:, :, 0] - draws[:, :, 1]) < most
    assert variance_ratio(draws[:, :, 1]) > 0.6


def test_draws_without_causality_keep_all_else():
    shocks = normal(2, 20, 101) + normal(2, 1, 101, seed=1)
    y = autoregression(shocks[0, :, 1:] + 0.5 * shocks[1, :, :-1], np.array([0.5]))
    x = shocks[1, :, 1:]
    ys, xs = NoCausalityDGP(arrays(y, x), "c", 1)(generators(40)).swapaxes(0, 1)
    assert np.mean(y[:, 1:] * x[:, :-1]) / x.var() > 0.4
    assert abs(np.mean(ys[..., 1:] * xs[..., :-1]) / x.var()) < 0.15
    assert autocorrelation(ys) == pytest.approx(autocorrelation(y), abs=0.06)
    assert correlation(xs) == pytest.approx(correlation(x[None]), abs=0.04)


@pytest.mark.parametrize("order", [1, 2])
def test_draws_without_causality_keep_a_second_lag_of_y_whatever_the_order_of_the_test(order):
    x, shocks = normal(2, 20, 150)
    y = autoregression(shocks, np.array([0, 0.6]))
    ys = NoCausalityDGP(arrays(y, x), "c", order)(generators(20))[:, 0]
    assert autocorrelation(ys, 2) == pytest.approx(autocorrelation(y, 2), abs=0.06)


def test_the_effect_of_x_does_not_pass_into_the_shocks_of_y():
    x, shocks = normal(2, 20, 101)
    y = shocks[:, 1:] + 2 * x[:, :-1]
    ys = NoCausalityDGP(arrays(y, x[:, 1:]), "c", 1)(generators(20))[:, 0]
    assert ys[..., 1:].var(axis=-1).mean() == pytest.approx(1, abs=0.15)  # That of y is 5.


def test_further_lags_in_the_draws_of_the_rank_test_are_unbiased():
    dz, used = normal(2000, 2, 31), np.ones((2000, 30), dtype=bool)
    coefficients = _pooled_lags(dz[:, :, 1:], used[:, None] * 1.0, dz[:, :, :-1], used)
    np.testing.assert_allclose(coefficients.mean(axis=0), 0, atol=0.012)
