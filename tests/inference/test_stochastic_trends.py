"""The factors' ADF and MQ tests: their statistics, their tables, their size and power."""

import literal_residual as literal
import numpy as np
import pytest
from helpers import MODELS, fit
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.inference.stochastic_trends import Deterministic, count_trends, mq_distribution
from panelcoint_sm.kernels.adf import LagChoice
from panelcoint_sm.kernels.common_trends import detrended, mq_corrected
from panelcoint_sm.simulation import BanerjeeCarrion

T_STAT = LagChoice(np.array([5]), "t-stat", 0.1)

# The 5% points for 1 to 6 trends: Bai and Ng (2004), Table I; Banerjee and Carrion, Table 4.
PUBLISHED = {
    (False, ()): [-13.730, -23.535, -32.296, -40.442, -48.617, -57.040],
    (True, ()): [-21.313, -31.356, -40.180, -48.421, -55.818, -64.393],
    (True, (100,)): [-23.629, -34.321, -44.378, -53.470, -62.796, -71.238],
    (True, (300,)): [-27.562, -37.778, -47.511, -55.883, -64.731, -73.247],
    (True, (500,)): [-28.226, -38.907, -47.715, -56.418, -65.302, -73.746],
    (True, (800,)): [-26.722, -37.227, -46.442, -55.750, -64.430, -72.857],
}


@pytest.mark.parametrize("case", PUBLISHED, ids=str)
def test_the_table_agrees_with_the_published_ones(case):
    ours = [mq_distribution(q, 0, 1000, Deterministic(*case)).ppf(0.05) for q in range(1, 7)]
    np.testing.assert_allclose(ours, PUBLISHED[case], rtol=0.035)


@pytest.mark.parametrize(
    ("q", "bandwidth", "length", "breaks"),
    [(12, 4, 70, (45,)), (9, 8, 140, ()), (3, 0, 24, (9,)), (2, 4, 60, (20, 40)), (13, 0, 40, ())],
)
def test_critical_values_hold_their_size_on_and_off_the_table(q, bandwidth, length, breaks):
    walks = np.random.default_rng(0).standard_normal((2000, q, length)).cumsum(axis=2)
    statistics = mq_corrected(detrended(walks, True, breaks), bandwidth)
    pvalues = mq_distribution(
        q, bandwidth, length, Deterministic(trend=True, trend_breaks=breaks)
    ).cdf(statistics)
    assert (pvalues <= 0.05).mean() == pytest.approx(0.05, abs=0.017)


def test_the_factors_adf_critical_value_with_a_break_agrees_with_table_5():
    walk = np.random.default_rng(0).standard_normal((1, 249)).cumsum(axis=1)
    (test,) = count_trends(
        walk, trend=True, trend_breaks=(100,), n_entities=40, lags=LagChoice(np.array([0]))
    ).tests
    np.testing.assert_allclose(test.critical_values, [-4.474, -3.873, -3.594], atol=0.12)


@pytest.mark.parametrize("options", [{}, {**MODELS[3], "break_dates": 50}], ids=str)
@pytest.mark.parametrize("r", [1, 3])
def test_literal(options, r):
    data = BanerjeeCarrion(n_factors=3, factor_root=0.6, ar=0.7, factor_variance=0.2).sample(
        20, 150
    )
    result = fit(pc.BanerjeeCarrionTest, data, n_factors=r, **options)
    t = np.arange(2, 151)
    terms = np.column_stack([t**0, t, np.maximum(t - 50, 0), t > 50] if options else [t**0])
    factors = (result.factors * np.linalg.norm(result.loadings, axis=0)).to_numpy()[1:]
    factors = literal.ols(terms, factors)[1]
    assert set(result.factor_tests.index.unique("test")) == (
        {"adf"} if r == 1 else {"mq_c", "mq_f"}
    )
    for (name, q), row in result.factor_tests.iterrows():
        expected = {
            "adf": literal.adf(factors[:, 0], "t-stat", 5)[0],
            "mq_c": literal.mq(factors, q, bandwidth=4),
            "mq_f": literal.mq(factors, q, order=int(row["lags"])),
        }[name]
        assert row["statistic"] == pytest.approx(expected)
        assert (row["pvalue"] <= 0.05) == (row["statistic"] <= row["5%"])


def test_the_filter_finds_the_order_of_the_var():
    shocks = np.random.default_rng(0).standard_normal((2, 400))
    factors = lfilter([1], [1, -0.3, -0.5], shocks).cumsum(axis=1)
    trends = count_trends(factors, trend=False, trend_breaks=(), n_entities=40, lags=T_STAT)
    test = next(t for t in trends.tests if t.test == "mq_f")
    assert test.lags == 2
    assert test.statistic == pytest.approx(literal.mq((factors.T - factors.mean(1)), 2, order=2))


@pytest.mark.parametrize(("r", "trends"), [(1, 1), (1, 0), (3, 3), (3, 1), (4, 0)])
def test_the_number_of_trends_is_found(r, trends):
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        factors = rng.standard_normal((r, 150))
        factors[:trends] = factors[:trends].cumsum(axis=1)
        found.append(
            count_trends(factors, trend=True, trend_breaks=(), n_entities=40, lags=T_STAT).number
        )
    assert np.mean(np.equal(found, trends)) > 0.88


def test_too_few_periods_for_the_factors():
    result = fit(pc.BanerjeeCarrionTest, BanerjeeCarrion().sample(20, 16), n_factors=7, lags=0)
    assert result.n_stochastic_trends is None
    assert result.factor_tests.empty
    assert any("too few periods to test 7 factors" in note for note in result.notes)
