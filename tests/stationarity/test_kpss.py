"""The two KPSS tests against EViews, strucchange, statsmodels and the papers' formulas."""

from dataclasses import replace

import literal_stationarity as literal
import numpy as np
import pytest
from helpers import STATIONARITY, fit, ragged
from statsmodels.datasets import nile
from statsmodels.tsa.stattools import kpss

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, monte_carlo
from panelcoint_sm.stationarity.factor_kpss import kpss_moments

AR = HarrisLeybourneMcCabe(n_factors=1, rho=0.4, factor_root=0.4, loading=1)


def panel_kpss(data, formula="y", **options):
    return fit(pc.PanelKPSSTest, data, formula, **options)


@pytest.mark.parametrize(("number", "trend"), [(0, "c"), (1, "ct")])
def test_hadri_equals_eviews(shared, number, trend):
    run = shared("unit_roots_and_cce.json")["grunfeld.csv"][number]
    data = shared("grunfeld.csv").set_index(["firm", "year"])
    result = panel_kpss(data, "value", trend=trend, bandwidth=0)
    np.testing.assert_allclose(result.statistics, [run["z_heteroskedastic"], run["z"]], rtol=5e-6)


# From R's strucchange: breakpoints(y ~ 1) or (y ~ t) with h = 0.15, on the bundled real exchange
# rates. The dates for 1 to 5 breaks, then the number that its BIC chooses.
STRUCCHANGE = {
    ("DEU", "c"): [[25], [14, 24], [8, 14, 24], [8, 14, 24, 39], [8, 14, 25, 31, 39], 5],
    ("DEU", "ct"): [[14], [14, 31], [8, 24, 30], [6, 13, 24, 30], [6, 13, 24, 30, 36], 5],
    ("GBR", "c"): [[14], [15, 39], [6, 15, 39], [6, 15, 26, 39], [6, 15, 25, 31, 37], 2],
    ("GBR", "ct"): [[15], [10, 20], [10, 20, 31], [7, 13, 20, 31], [7, 13, 20, 27, 35], 5],
    ("JPN", "c"): [[39], [13, 28], [13, 28, 39], [13, 23, 29, 39], [6, 13, 23, 29, 39], 3],
    ("JPN", "ct"): [[23], [23, 36], [13, 23, 36], [7, 13, 23, 36], [7, 13, 23, 33, 39], 4],
}


@pytest.mark.parametrize(("country", "trend"), STRUCCHANGE)
def test_dates_equal_strucchanges(country, trend):
    *expected, chosen = STRUCCHANGE[country, trend]
    rows = pc.datasets.load_ppp().loc[country]
    options = {"trend": trend, "shift": {"c": "level", "ct": "trend"}[trend]}
    for number in (1, 2, 3, 4, 5, "bic"):
        result = panel_kpss(rows, "log_real_rate", n_breaks=number, **options)
        dates = [[], *expected][chosen if number == "bic" else number]
        assert (result.break_dates.iloc[0] - 1972).tolist() == dates


def test_the_nile_breaks_once_in_1898():
    result = panel_kpss(nile.load().data, "volume", time="year", shift="level")
    assert result.break_dates.to_numpy().tolist() == [[1898]]
    assert result.params.iloc[0].tolist() == pytest.approx([1097.75, -247.778], abs=1e-3)


@pytest.mark.parametrize("criterion", ["lwz", "bic"])
@pytest.mark.parametrize(
    ("trend", "shift"), [("c", None), ("ct", None), ("c", "level"), ("ct", "trend")]
)
def test_literal(trend, shift, criterion):
    data = ragged(HarrisLeybourneMcCabe(n_factors=0, rho=0.7, break_size=2).sample(5, 40), most=4)
    options = {"shift": shift, "n_breaks": criterion, "max_breaks": 3} if shift else {}
    result = panel_kpss(data, trend=trend, trim=0.2, bandwidth=2, **options)
    series = [rows.to_numpy() for _, rows in data["y"].groupby(level=0)]
    statistics, dates = literal.panel_kpss(series, trend, shift, criterion, 3 * bool(shift), 0.2, 2)
    np.testing.assert_allclose(result.statistics, statistics, atol=1e-8)
    assert result.unit_statistics["n_breaks"].tolist() == list(map(len, dates))
    assert "nan" not in result.summary(units=True).as_text()
    if shift:
        known = panel_kpss(
            data, trend=trend, shift=shift, break_dates=result.break_dates, bandwidth=2
        )
        np.testing.assert_allclose(known.statistics, statistics, atol=1e-8)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_one_entity_is_the_kpss_test(data, trend):
    statistic, _, _, critical = kpss(data.loc["AUS", "y"], trend, nlags=3)
    result = panel_kpss(data.loc["AUS"], trend=trend)
    assert result.stat == pytest.approx(statistic)
    assert result.pvalue == pytest.approx(
        result.unit_statistics["heterogeneous_pvalue"].item(), abs=1e-4
    )
    np.testing.assert_allclose(
        result.critical_values.iloc[0], [critical[p] for p in ("1%", "5%", "10%")], rtol=0.025
    )


@pytest.mark.slow
def test_size_with_estimated_breaks():
    null = replace(AR, break_size=3)
    options = {"null": null, "alternative": False, "n_panels": 400, "n_jobs": 1}
    size = monte_carlo(pc.PanelKPSSTest, 15, 50, shift="level", **options)["size"]
    assert 0 < size["heterogeneous", "bootstrap"] < 0.10 < 0.2 < size["heterogeneous", "asymptotic"]


def test_each_draw_searches_for_its_own_breaks():
    data = HarrisLeybourneMcCabe(rho=0.5, n_factors=0, break_size=1.5).sample(8, 40)
    procedure = pc.PanelKPSSTest("y", data, shift="level").procedure()
    null, rng = procedure.null(procedure.run(procedure.sample.y)), np.random.default_rng(0)
    assert len({procedure.run(y).dates.tobytes() for y in null([rng] * 5)}) == 5


@pytest.mark.parametrize(
    ("kernel", "means", "deviations"),
    [
        ("qs", [0.312, 0.235, 0.207, 0.184, 0.175], [0.182, 0.105, 0.108, 0.121, 0.130]),
        ("parzen", [0.211, 0.190, 0.182, 0.174, 0.170], [0.098, 0.109, 0.116, 0.127, 0.137]),
    ],
)
def test_the_constants_agree_with_table_1(kernel, means, deviations):
    lengths = [30, 50, 75, 150, 300]
    ours = np.transpose(
        [kpss_moments("c", kernel, t - 1, literal.tuning(t)[1] - 1) for t in lengths]
    )
    np.testing.assert_allclose(ours[0, 1:], means[1:], atol=0.002)
    np.testing.assert_allclose(ours[1], deviations, atol=0.006)
    assert ours[0, 0] == pytest.approx(means[0], rel=0.055)  # See docs/methods/factor_kpss.md.


@pytest.mark.parametrize(
    ("length", "options"),
    [(24, {}), (41, {"trend": "ct"}), (37, {"bandwidth": 0}), (700, {"kernel": "parzen"})],
)
def test_the_constants_standardise_at_any_length(length, options):
    data = HarrisLeybourneMcCabe(n_factors=0).sample(1000, length)
    result = fit(pc.FactorKPSSTest, data, "y", n_factors=0, **options)
    assert abs(result.stat) < 3


@pytest.mark.parametrize(("trend", "kernel"), [("c", "qs"), ("ct", "parzen")])
def test_factor_kpss_literal(trend, kernel):
    data, x = AR.sample(8, 60), literal.design(60, trend)
    parts = np.hstack(literal.cumulated_components(data["y"].unstack(0).to_numpy(), [x] * 8, 2)[1:])
    z = np.arange(1, 59) / 11
    weights = np.where(z <= 0.5, 1 - 6 * z**2 + 6 * z**3, 2 * np.maximum(1 - z, 0) ** 3)
    if kernel == "qs":
        w = 6 * np.pi * z / 5
        weights = 25 / (12 * np.pi**2 * z**2) * (np.sin(w) / w - np.cos(w))
    each = np.array([np.divide(*literal.kpss(literal.ols(x[1:], p)[1], weights)) for p in parts.T])
    mean, deviation = kpss_moments(trend, kernel, 59, 10)
    result = fit(pc.FactorKPSSTest, data, "y", trend=trend, kernel=kernel, n_factors=2)
    assert result.stat == pytest.approx((each - mean).sum() / deviation / np.sqrt(10))
    np.testing.assert_allclose(result.unit_statistics["eta"], each[2:])


@pytest.mark.parametrize("test", STATIONARITY)
def test_the_summary_makes_the_null_and_the_tail_plain(test):
    result = test("y", HarrisLeybourneMcCabe(rho=1, loading=1).sample(12, 120)).fit(reps=99)
    text = " ".join(result.summary().as_text().split())
    critical = result.critical_values["5%"].iloc[0]
    for words in ["(null: stationarity)", f"> {critical:.3f}", "rejects the null of stationarity"]:
        assert words in text
    assert (result.table["tail"] == "right").all()
    assert text.count(" > ") == len(result.table)


@pytest.mark.parametrize(
    ("test", "formula", "options", "message"),
    [
        (pc.PanelKPSSTest, "y ~ x", {}, "tests one variable.*HarrisLeybourneMcCabeTest"),
        (pc.PanelKPSSTest, "y", {"shift": "level", "trend": "ct"}, "every term breaks"),
        (pc.PanelKPSSTest, "y", {"shift": "level", "n_breaks": "aic"}, "'lwz', 'bic' or None"),
        (pc.PanelKPSSTest, "y", {"shift": "level", "n_breaks": 7}, "cannot fit with trim"),
        (pc.PanelKPSSTest, "y", {"n_breaks": "bic"}, "shift=None"),
        (
            pc.PanelKPSSTest,
            "y",
            {"shift": "level", "n_breaks": "bic", "break_dates": 1999},
            "Use one",
        ),
        (pc.FactorKPSSTest, "y", {"bandwidth": 20}, "bandwidth=20 need at least 54"),
    ],
)
def test_bad_option(data, test, formula, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        test(formula, data, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "options"),
    [
        (pc.PanelKPSSTest, {}),
        (pc.PanelKPSSTest, {"shift": "level", "break_dates": 40}),
        (pc.FactorKPSSTest, {}),
    ],
)
def test_size_and_power(test, options):
    alternative = HarrisLeybourneMcCabe(n_factors=1, rho=1, loading=1)
    options = {"null": AR, "alternative": alternative, "n_panels": 300, "n_jobs": 1, **options}
    rates = monte_carlo(test, 15, 80, **options).iloc[0]
    assert 0.01 < rates["size"] < 0.10
    assert rates["power"] > 0.6


def test_a_strong_stationary_factor_does_not_hide_unit_roots():
    process = pc.simulation.HarrisLeybourneMcCabe(n_factors=1, factor_root=0.6, rho=0.4)
    rates = pc.simulation.monte_carlo(
        pc.PanelKPSSTest, 25, 90, null=process, n_panels=60, reps=19, n_jobs=1
    ).iloc[0]
    assert 0 < rates["size"] <= 0.15
    assert rates["power"] >= 0.75
