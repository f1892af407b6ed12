"""The array kernels against statsmodels, arch and literal versions."""

import numpy as np
import pytest
from arch.covariance.kernel import Bartlett, Parzen, QuadraticSpectral
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.stattools import adfuller

from panelcoint_sm.kernels import filters
from panelcoint_sm.kernels import long_run_variance as variances
from panelcoint_sm.kernels.adf import LagChoice, adf
from panelcoint_sm.kernels.eigen import leading_eigenvectors
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.long_run_variance import (
    kernel_weights,
    long_run_variance,
    weighted_products,
)
from panelcoint_sm.kernels.ragged_factors import ABSENT_WEIGHT
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.parametrize("rule", ["fixed", "aic", "bic"])
def test_adf_equals_statsmodels(constant, rule):
    rng = np.random.default_rng(0)
    series = 50 + lfilter([1], [1, -0.4, 0.3], rng.standard_normal((12, 90))).cumsum(axis=1)
    nobs = np.arange(79, 91)
    fit = adf(series, nobs, LagChoice(np.full(12, 6), rule), constant=constant)
    ours = fit.rho * np.sqrt(fit.information * (fit.nobs - fit.lags - 1 - constant) / fit.ssr)
    for i, n in enumerate(nobs):
        theirs = adfuller(
            series[i, :n], 6, "c" if constant else "n", None if rule == "fixed" else rule
        )
        assert (ours[i], fit.lags[i], fit.nobs[i]) == pytest.approx(
            (theirs[0], theirs[2], theirs[3])
        )


@pytest.mark.parametrize(
    ("kernel", "theirs", "bandwidth"),
    [("bartlett", Bartlett, 5), ("parzen", Parzen, 5), ("qs", QuadraticSpectral, 6)],
)
def test_long_run_variance_equals_arch(kernel, theirs, bandwidth):
    values = 1 + np.random.default_rng(0).standard_normal((1, 80))
    ours = long_run_variance(
        values, np.array([3]), np.array([70]), kernel_weights(kernel, np.array([5]), 80)
    )
    assert ours[0] == pytest.approx(
        theirs(values[0, 3:73], bandwidth, center=False).cov.long_run.item()
    )
    assert not kernel_weights(kernel, np.array([0]), 80).any()


def test_least_squares_skips_a_redundant_column():
    design = np.random.default_rng(0).standard_normal((1, 4, 30))
    design[0, 2] = design[0, 0] - 2 * design[0, 1]
    y = np.arange(30.0)[None]
    fit = least_squares(design, y)
    assert fit.identified.tolist() == [[True, True, False, True]]
    np.testing.assert_allclose(
        fit.coefficients[0, [0, 1, 3]], np.linalg.lstsq(design[0, [0, 1, 3]].T, y[0], rcond=None)[0]
    )
    basis = orthonormal_basis(design)[0]
    np.testing.assert_allclose(basis @ basis.T, np.diag([1, 1, 0, 1]), atol=1e-12)


def test_filters_equal_scipy_and_statsmodels():
    shocks = np.random.default_rng(0).standard_normal((1, 200))
    series = filters.autoregression(shocks, np.array([0.5, -0.2]))
    np.testing.assert_allclose(series, lfilter([1], [1, -0.5, 0.2], shocks))
    np.testing.assert_allclose(filters.innovations(series, np.array([[0.5, -0.2]])), shocks)
    partial = filters.partial_autocorrelations(series, np.array([150]), 4)
    np.testing.assert_allclose(
        filters.to_coefficients(partial)[0], burg(series[0, :150], 4, demean=False)[0]
    )


@pytest.mark.parametrize("kind", ["plain", "graded", "diagonal", "repeated", "singular"])
def test_leading_eigenvectors_equal_numpys(kind):
    rng = np.random.default_rng(0)
    for _ in range(200):
        n = rng.integers(1, 30)
        number, root = rng.integers(1, min(n, 13) + 1), rng.standard_normal((n, n))
        root *= {
            "plain": 1,
            "graded": 10 ** rng.uniform(-8, 8, (n, 1)),
            "diagonal": np.eye(n),
            "repeated": np.linalg.qr(root)[0] * rng.integers(0, 3, n) / root,
            "singular": rng.random((n, 1)) < 0.5,
        }[kind]
        matrix = root @ root.T
        (values,), (vectors,) = leading_eigenvectors(matrix[None].copy(), number)
        close = {"atol": 1e-12 * matrix.trace() + 1e-300, "rtol": 0}
        np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix)[::-1][:number], **close)
        np.testing.assert_allclose(vectors @ matrix, values[:, None] * vectors, **close)
        np.testing.assert_allclose(vectors @ vectors.T, np.eye(number), atol=1e-11)


def factor_panel(n, length, absent):
    rng = np.random.default_rng(1)
    common = rng.normal(1, 1, (n, 2)) @ rng.standard_normal((2, length))
    t = np.arange(length)
    observed = (t >= rng.integers(0, absent + 1, (n, 1))) & (
        t < length - rng.integers(0, absent + 1, (n, 1))
    )
    observed[: n // 3] = True
    return (common + rng.standard_normal((n, length))) * observed, observed, common


@pytest.mark.parametrize("shape", [(30, 60), (60, 30), (260, 270)])
def test_principal_components_equal_the_svd(shape):
    values, observed, _ = factor_panel(*shape, absent=0)
    fit = extract_factors(values, observed, FactorChoice(5, "ic1"))
    left, singular, right = np.linalg.svd(values)
    np.testing.assert_allclose(
        fit.loadings @ fit.factors, left[:, :2] * singular[:2] @ right[:2], atol=1e-9
    )
    np.testing.assert_allclose(fit.factors @ fit.factors.T / shape[1], np.eye(2), atol=1e-12)


@pytest.mark.parametrize(("weight", "tolerance"), [(ABSENT_WEIGHT, 1e-4), (0, 0.03)])
def test_ragged_factors_equal_em_principal_components(weight, tolerance):
    values, observed, _ = factor_panel(24, 60, absent=20)
    common = np.zeros(values.shape)
    for _ in range(500):
        left, singular, right = np.linalg.svd(
            np.where(observed, values, (1 - weight) * common), full_matrices=False
        )
        common = left[:, :2] * singular[:2] @ right[:2]
    fit = extract_factors(values, observed, FactorChoice(5, "ic2"))
    assert len(fit.factors) == 2
    np.testing.assert_allclose(fit.residuals, (values - common) * observed, atol=tolerance)
    np.testing.assert_allclose(fit.factors @ fit.factors.T / 60, np.eye(2), atol=1e-12)


def test_ragged_factors_recover_the_common_component_better_than_filling_with_zeros():
    values, observed, common = factor_panel(40, 80, absent=30)

    def error(mask):
        fit = extract_factors(values, mask, FactorChoice(2))
        return np.mean((fit.loadings @ fit.factors - common)[observed] ** 2)

    assert error(observed) < 0.7 * error(np.ones_like(observed))


@pytest.mark.parametrize("leads", [False, True])
def test_long_kernels_by_fourier_transform(monkeypatch, leads):
    values, start = np.random.default_rng(0).normal(size=(3, 2, 600)), np.array([0, 5, 40])
    weights = variances.kernel_weights("qs", np.array([3, 0, 20]), 600)

    def both():
        own = variances.long_run_variance(values[:, 0], start, 550 - start, weights)
        return np.append(variances.smoothed(values, weights, leads=leads), own)

    fast = both()
    monkeypatch.setattr(variances, "_MOST_DIRECT_LAGS", 600)
    np.testing.assert_allclose(fast, both(), atol=1e-10)


@pytest.mark.parametrize("number", [1, 3])
def test_momentum_reaches_the_same_ragged_factors(number):
    rng = np.random.default_rng(number)
    observed = (np.arange(40) >= rng.integers(0, 15, (30, 1))) & (rng.random((30, 40)) > 0.03)
    values = (rng.standard_normal((30, 3)) @ rng.standard_normal((3, 40))) * observed
    values += rng.standard_normal((30, 40)) * observed
    plain, loose_tolerance = (
        extract_factors(values, observed, FactorChoice(number, loose_tolerance=own)).residuals
        for own in (False, True)
    )
    np.testing.assert_allclose(loose_tolerance, plain, atol=5e-3)


def test_a_long_run_covariance_counts_leads_and_lags_apart():
    a, b = np.random.default_rng(0).standard_normal((2, 1, 30))
    weights = np.array([[0.7, 0.2]])
    lags = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    kernel = np.select([lags == 0, lags == 1, lags == 2], [1, 0.7, 0.2])
    assert weighted_products(a, b, weights)[0] == pytest.approx(a[0] @ kernel @ b[0])
