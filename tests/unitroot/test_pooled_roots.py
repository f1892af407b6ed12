"""Breitung's test, Harris and Tzavalis's, and the Phillips-Perron form of Fisher's."""

import numpy as np
import pytest
from arch.unitroot import PhillipsPerron
from helpers import fit, ragged
from statsmodels.tsa.adfvalues import mackinnonp

import panelcoint_sm as pc
from panelcoint_sm.inference.distributions import table_rows
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, monte_carlo

HT = pc.HarrisTzavalisTest
each_trend = pytest.mark.parametrize("trend", ["n", "c", "ct"])


def series(data):
    return [rows["y"].to_numpy() for _, rows in data.groupby(level=0)]


def left_by(columns, y):
    return y - columns @ np.linalg.lstsq(columns, y, rcond=None)[0] if columns.size else y


def breitungs_pair(y, trend, p):
    changes = np.diff(y)
    n = len(changes) - p
    lagged = np.reshape([changes[p - j : p - j + n] for j in range(1, p + 1)], (p, n)).T
    if trend != "ct":
        b = left_by(lagged, changes[p:])
        return left_by(lagged, y[p:-1] - (y[p] if trend == "c" else 0)), b, b @ b / (n - 1)
    u = left_by(np.column_stack([np.ones(n), lagged]), changes[p:])
    a = [u[: s - 1].sum() for s in range(1, n)]
    b = [np.sqrt((n - s) / (n - s + 1)) * (u[s - 1] - u[s:].mean()) for s in range(1, n)]
    return np.array(a), np.array(b), u @ u / (n - 1)


@each_trend
@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("is_ragged", [False, True])
def test_breitung_literally(data, trend, lags, is_ragged):
    data = ragged(data) if is_ragged else data
    pairs = [breitungs_pair(y, trend, lags) for y in series(data)]
    products = sum(a @ b / v for a, b, v in pairs)
    squares = sum(a @ a / v for a, _, v in pairs)
    result = fit(pc.BreitungTest, data, "y", trend=trend, lags=lags)
    assert result.stat == pytest.approx(products / np.sqrt(squares))
    if not is_ragged:
        a, b = (np.array([pair[j] for pair in pairs]) for j in (0, 1))
        w = b - products / squares * a
        omega = w @ w.T / (39 - lags - 1)
        robust = (a * b).sum() / np.sqrt(sum(column @ omega @ column for column in a.T))
        assert result.statistics["lambda_robust"] == pytest.approx(robust)


@each_trend
@pytest.mark.parametrize("t", [5, 40])
def test_harris_tzavalis_literally(data, trend, t):
    data, n = data.query(f"year < {1980 + t}"), t - 1
    terms = np.vander(np.arange(n), {"n": 0, "c": 1, "ct": 2}[trend])
    pairs = [(left_by(terms, y[:-1]), left_by(terms, y[1:])) for y in series(data)]
    root = sum(a @ b for a, b in pairs) / sum(a @ a for a, _ in pairs)
    mean, variance = {
        "n": (1, 2 / (n * (n - 1))),
        "c": (1 - 3 / (n + 1), 3 * (17 * n**2 - 20 * n + 17) / (5 * (n - 1) * (n + 1) ** 3)),
        "ct": (
            1 - 7.5 / (n + 2),
            15 * (193 * n**2 - 728 * n + 1147) / (112 * (n + 2) ** 3 * (n - 2)),
        ),
    }[trend]
    result = HT("y", data, trend=trend).fit(reps=19)
    assert result.stat == pytest.approx(np.sqrt(6 / variance) * (root - mean))
    assert "Harris-Tzavalis" in str(result.summary())


def test_harris_tzavalis_needs_five_periods(data):
    with pytest.raises(ValueError, match="at least 5"):
        HT("y", data.query("year < 1984"))


@pytest.mark.slow
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_harris_tzavalis_holds_its_size_in_short_ragged_panels(trend):
    rng = np.random.default_rng(0)
    pvalues = []
    for _ in range(200):
        y = rng.standard_normal((9, 100)).cumsum(axis=0)
        y[5:, :50] = np.nan
        result = HT.from_arrays(y, trend=trend).fit(reps=19, n_jobs=1)
        pvalues.append(result.table.loc["z", ["pvalue", "pvalue_asymptotic"]].tolist())
    assert np.mean(np.array(pvalues) <= 0.05, axis=0) == pytest.approx(0.05, abs=0.035)


@each_trend
def test_phillips_perron_in_arch(data, trend):
    data = ragged(data)
    ratios = [PhillipsPerron(y, lags=3, trend=trend) for y in series(data)]
    options = {"method": "pp", "bandwidth": 3, "convention": "stata"}
    result = fit(pc.FisherADFTest, data, "y", trend=trend, **options)
    expected = [mackinnonp(ratio.stat, trend) for ratio in ratios]
    np.testing.assert_allclose(np.exp(-result.unit_statistics["P"] / 2), expected, atol=1e-4)
    assert "Phillips-Perron" in result.title


@pytest.mark.parametrize("options", [{"method": "pp", "lags": 2}, {"bandwidth": 2}])
def test_lags_and_bandwidths_belong_to_one_method_each(data, options):
    with pytest.raises(pc.SpecificationError, match="method='pp'"):
        pc.FisherADFTest("y", data, **options)


def test_im_pesaran_and_shins_first_table_by_simulation():
    rng = np.random.default_rng(0)
    for n, *moments in table_rows("im_pesaran_shin_table_1")[:8]:
        y = rng.standard_normal((20_000, int(n) + 1)).cumsum(axis=1)
        a, b = (v - v.mean(axis=1, keepdims=True) for v in (y[:, :-1], np.diff(y)))
        score = (a * b).sum(axis=1) / np.sqrt((a**2).sum(axis=1))
        squares = (b**2).sum(axis=1)
        t, tilde = score / np.sqrt([(squares - score**2) / (n - 2), squares / (n - 1)])
        assert moments == pytest.approx([t.mean(), t.var(), tilde.mean(), tilde.var()], abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "options"), [(pc.BreitungTest, {}), (HT, {}), (pc.FisherADFTest, {"method": "pp"})]
)
def test_size_and_power_with_a_factor(test, options):
    null = HarrisLeybourneMcCabe(n_factors=1, rho=1, factor_root=1)
    other = HarrisLeybourneMcCabe(n_factors=1, rho=0.6)
    rates = monte_carlo(
        test, 20, 30, null=null, alternative=other, n_panels=300, n_jobs=1, **options
    )
    assert 0.015 < rates["size"].iloc[0] < 0.095
    assert rates["power"].iloc[0] > 0.4
