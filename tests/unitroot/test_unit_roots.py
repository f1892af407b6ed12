"""The unit-root tests against plm, Stata and gretl, and against one regression at a time."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import UNIT_ROOT, fit, ragged
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import adfuller

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, monte_carlo

pytestmark = pytest.mark.filterwarnings("ignore:adfuller currently returns")

TRENDS = {"none": "n", "intercept": "c", "drift": "c", "trend": "ct"}


def indexed(frame):
    return frame.set_index(list(frame.columns[:2]))


def published(shared, name, text):
    runs = shared("unit_roots_and_cce.json")[name]
    return [run for run in runs if text in run.get("command", "") + run.get("test", "")]


def series(data):
    return [own.to_numpy() for _, own in data["y"].groupby(level=0)]


def terms(length, trend):
    return np.arange(1.0, length + 1)[:, None] ** np.arange(len(trend.strip("n")))


def lagged(change, lags, first=1):
    return [change[lags - j : len(change) - j] for j in range(first, lags + 1)]


def test_im_pesaran_shin_in_plm_and_gretl(shared):
    data = indexed(shared("grunfeld.csv"))
    for lags, run in zip((0, 2, 4), published(shared, "grunfeld.csv", '"ips"'), strict=True):
        result = fit(pc.ImPesaranShinTest, data, "value", lags=lags)
        assert result.stat == pytest.approx(run["statistic"], abs=5e-4)
    (run,) = published(shared, "grunfeld.csv", "Z_tbar")
    result = fit(pc.ImPesaranShinTest, data[:190], "value", lags=0)
    assert (round(result.stat, 5), round(result.pvalue, 4)) == (run["statistic"], run["p"])


@pytest.mark.parametrize(("name", "theirs"), [("Pm", "Pm"), ("Z", "invnormal"), ("L", "logit")])
def test_fisher_in_plm(shared, name, theirs):
    result = fit(pc.FisherADFTest, indexed(shared("grunfeld.csv")), "value", lags=2)
    (run,) = published(shared, "grunfeld.csv", f'"{theirs}"')
    assert f"{result.statistics[name]:.5g}" == str(run["statistic"])


def test_levin_lin_chu_in_plm_and_stata(shared):
    data = indexed(shared("grunfeld.csv"))
    runs = published(shared, "grunfeld.csv", "levinlin")
    for trend, run in zip(("n", "c", "ct"), runs, strict=True):
        result = fit(pc.LevinLinChuTest, data, "value", lags=0, trend=trend)
        assert round(result.stat, 3) == run["statistic"]
    (run,) = published(shared, "penn_real_rates.csv", "llc")
    data = indexed(shared("penn_real_rates.csv"))
    result = fit(pc.LevinLinChuTest, data, "lnrxrate", lags="aic", max_lags=1)
    assert round(result.table["value"].item(), 4) == run["unadjusted_t"]
    assert round(result.stat, 4) == run["adjusted_t"]
    assert round(result.unit_statistics["lags"].mean(), 2) == run["mean_adf_lags"]


@pytest.mark.parametrize("number", range(6))
def test_cips_in_plm(shared, number):
    run = published(shared, "produc.csv", "cipstest")[number]
    options = {"trend": TRENDS[run["command"].split('"')[1]], "truncated": number > 2}
    result = fit(pc.CIPSTest, indexed(shared("produc.csv")), "gsp", lags=2, **options)
    assert round(result.stat, 5) == run["cips"]


@pytest.mark.parametrize(
    ("trend", "bounds"), [("n", [-6.12, 4.16]), ("c", [-6.19, 2.61]), ("ct", [-6.42, 1.70])]
)
def test_cips_truncates_at_pesarans_bounds(trend, bounds):
    shocks = np.random.default_rng(0).standard_normal((12, 200))
    roots = [0] * 5 + [1] * 4 + [1.03, 1.04, 1.05]
    y = [lfilter([1], [1, -root], each) for root, each in zip(roots, shocks, strict=True)]
    data = pd.DataFrame({"y": np.ravel(y)}, pd.MultiIndex.from_product([range(12), range(200)]))
    ratios = fit(pc.CIPSTest, data, "y", trend=trend, lags=0).unit_statistics.iloc[:, 0]
    assert ratios.min() < bounds[0] < bounds[1] < ratios.max()
    truncated = fit(pc.CIPSTest, data, "y", trend=trend, lags=0, truncated=True)
    assert truncated.stat == pytest.approx(ratios.clip(*bounds).mean())


@pytest.mark.parametrize(
    ("trend", "n", "t", "expected"),
    [
        ("n", 20, 50, [-1.80, -1.61, -1.50]),
        ("c", 10, 30, [-2.57, -2.33, -2.21]),
        ("c", 50, 100, [-2.23, -2.12, -2.05]),
        ("ct", 20, 100, [-2.85, -2.70, -2.63]),
    ],
)
def test_cips_critical_values_are_pesarans(trend, n, t, expected):
    data = HarrisLeybourneMcCabe(rho=1).sample(n, t)
    result = fit(pc.CIPSTest, data, "y", trend=trend)
    np.testing.assert_allclose(result.critical_values.iloc[0], expected, atol=0.03)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("rule", [None, "aic", "bic"])
def test_fisher_from_statsmodels(data, trend, rule):
    data = ragged(data)
    options = {"lags": rule, "max_lags": 3} if rule else {"lags": 3}
    result = fit(pc.FisherADFTest, data, "y", trend=trend, **options)
    p = np.array([adfuller(y, 3, trend, rule)[1] for y in series(data)])
    np.testing.assert_allclose(result.unit_statistics["P_pvalue"], p, atol=0.012)
    p = result.unit_statistics["P_pvalue"]
    assert result.stat == pytest.approx(-2 * np.log(p).sum())
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.stat, 12), abs=1e-5)
    assert result.statistics["Z"] == pytest.approx(stats.norm.ppf(p).sum() / np.sqrt(6))


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("rule", [None, "bic"])
def test_im_pesaran_shin_from_statsmodels(data, trend, rule):
    data = ragged(data)
    options = {"lags": rule, "max_lags": 3} if rule else {"lags": 3}
    result = fit(pc.ImPesaranShinTest, data, "y", trend=trend, **options)
    ratios = [adfuller(y, 3, trend, rule)[0] for y in series(data)]
    np.testing.assert_allclose(result.unit_statistics["w_tbar"], ratios)
    assert result.table["value"].item() == pytest.approx(np.mean(ratios))


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_lags_by_t_ratio(data, trend):
    result = fit(pc.ImPesaranShinTest, data, "y", trend=trend, lags="t-stat", max_lags=5)

    def significant(y, p):
        change = np.diff(y)
        x = np.column_stack([terms(39 - p, trend), y[p:-1], *lagged(change, p)])
        own = sm.OLS(change[p:], x).fit()
        return abs(own.tvalues[-1]) * np.sqrt(own.nobs / own.df_resid) > 1.96

    lags = [next((p for p in range(5, 0, -1) if significant(y, p)), 0) for y in series(data)]
    assert result.unit_statistics["lags"].tolist() == lags


def test_levin_lin_chu_literally(data):
    pairs, ratios = [], []
    for y in series(data):
        change = np.diff(y)
        x = np.column_stack([terms(37, "c"), *lagged(change, 2)])
        e, v = (sm.OLS(own, x).fit().resid for own in (change[2:], y[2:-1]))
        deviation = np.sqrt(sm.OLS(e, v).fit().ssr / 37)
        pairs.append(np.array([e, v]) / deviation)
        u = change - change.mean()
        long_run = u @ u + 2 * sum((1 - j / 5) * u[j:] @ u[:-j] for j in range(1, 5))
        ratios.append(np.sqrt(long_run / 39) / deviation)
    e, v = np.hstack(pairs)
    pooled = sm.OLS(e, v).fit()
    variance = pooled.ssr / len(e)
    error = np.sqrt(variance / (v @ v))
    mean, deviation = -0.541 + 0.4 * 0.004, 0.867 - 0.4 * 0.017  # Table 2, at T = 37.
    t = pooled.params[0] / error
    expected = (t - len(e) * np.mean(ratios) / variance * error * mean) / deviation
    result = fit(pc.LevinLinChuTest, data, "y", lags=2, bandwidth=4)
    assert result.stat == pytest.approx(expected)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_cips_literally(data, trend):
    mean, ratios = np.mean(series(data), axis=0), []
    for y in series(data):
        columns = [y[2:-1], mean[2:-1], *lagged(np.diff(y), 2), *lagged(np.diff(mean), 2, 0)]
        x = np.column_stack([*columns, terms(37, trend)])
        ratios.append(sm.OLS(np.diff(y)[2:], x).fit().tvalues[0])
    result = fit(pc.CIPSTest, data, "y", trend=trend, lags=2)
    np.testing.assert_allclose(result.unit_statistics["cips"], ratios)
    assert result.stat == pytest.approx(np.mean(ratios))


@pytest.mark.parametrize("lags", [0, "auto", "aic"])
@pytest.mark.parametrize("cells", [1, 1500])
def test_entities_fitted_in_blocks_get_the_same_statistics(data, monkeypatch, lags, cells):
    whole = fit(pc.CIPSTest, ragged(data), "y", lags=lags).unit_statistics
    monkeypatch.setattr("panelcoint_sm.kernels.blocks._CELLS", cells)
    blocks = fit(pc.CIPSTest, ragged(data), "y", lags=lags).unit_statistics
    pd.testing.assert_frame_equal(blocks, whole, rtol=1e-10)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_panic_literally(data, trend):
    changes = np.diff(series(data))
    changes -= changes.mean(axis=1, keepdims=True) * (trend == "ct")
    factor = np.linalg.svd(changes)[2][0]
    errors = (changes - np.outer(changes @ factor, factor)).cumsum(axis=1)
    ratios = np.array([adfuller(e, 1, "n", None)[0] for e in errors])
    result = fit(pc.PANICTest, data, "y", trend=trend, lags=1, n_factors=1)
    np.testing.assert_allclose(result.unit_statistics["t"], ratios)
    p = result.unit_statistics["P_e_pvalue"]
    assert result.stat == pytest.approx((-2 * np.log(p).sum() - 12) / np.sqrt(24))
    if trend == "c":
        np.testing.assert_allclose(p, [mackinnonp(t, "n") for t in ratios], atol=0.012)


@pytest.mark.parametrize(("root", "n_trends", "words"), [(1, 1, "integrated"), (0, 0, "so are")])
def test_panic_says_what_both_verdicts_mean(root, n_trends, words):
    data = HarrisLeybourneMcCabe(n_factors=1, factor_root=root, rho=0.3).sample(20, 100, seed=1)
    result = pc.PANICTest("y", data).fit(reps=39)
    assert (result.n_factors, result.n_stochastic_trends, result.pvalue) == (1, n_trends, 0.025)
    assert words in result.conclusion


@pytest.mark.slow
@pytest.mark.parametrize("test", UNIT_ROOT)
def test_size_and_power_with_a_factor(test):
    stationary = HarrisLeybourneMcCabe(n_factors=1, loading=1, rho=0.5, factor_root=0.5)
    rates = monte_carlo(test, 20, 40, alternative=stationary, n_panels=200, n_jobs=1).iloc[0]
    assert 0.005 <= rates["size"] < 0.1
    assert rates["power"] > 0.5


def test_a_mean_level_does_not_jump_when_an_entity_enters(data):
    data = ragged(data)
    moved = data["y"] + pd.Series(np.arange(6) * 100.0, data.index.levels[0]).reindex(
        data.index, level=0
    )
    result, expected = (fit(pc.CIPSTest, y.to_frame("y"), "y") for y in (moved, data["y"]))
    assert result.stat == pytest.approx(expected.stat)


@pytest.mark.parametrize(
    ("test", "formula", "options", "message"),
    [
        (pc.CIPSTest, "y", {"time_effects": True}, "means that CIPS uses"),
        (pc.CIPSTest, "y", {"lags": "t-stat"}, "'aic'"),
        (pc.ImPesaranShinTest, "y", {"trend": "n"}, "'c'.*'ct'"),
        (pc.LevinLinChuTest, "y ~ x", {}, "tests one variable"),
    ],
)
def test_impossible_options(data, test, formula, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        test(formula, data, **options)


def test_im_pesaran_and_shins_moments_are_for_the_regressions_observations(data):
    result = fit(pc.ImPesaranShinTest, data.query("year < 1998"), "y", lags=2)
    mean, variance = -1.387, 1.078  # Their Table 3, for two lags and 15 observations.
    assert result.stat == pytest.approx(
        (result.table["value"].iloc[0] - mean) * (6 / variance) ** 0.5
    )
