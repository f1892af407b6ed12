"""What a result says is true: its conclusion, its notes, its p-values and its coefficients."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import ESTIMATORS, MODELS, ONE_VARIABLE, RELATIONS, fit, lm, ragged, takes
from scipy.signal import lfilter
from statsmodels.tsa.stattools import kpss

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, HarrisLeybourneMcCabe, monte_carlo


def normals(seed):
    g = np.random.default_rng(seed).standard_normal
    return g, g((100, 20)).cumsum(axis=0)


@pytest.mark.parametrize(
    "test", [pc.BanerjeeCarrionTest, pc.PanelLMCointegration, pc.PedroniTest, pc.ImPesaranShinTest]
)
def test_time_effects_make_the_conclusion_one_about_demeaned_data(test):
    g, x = normals(0)
    y = g((100, 20)) + 3 * g((100, 1)).cumsum(axis=0) + g((100, 1)) * g(20)
    arrays = [y] if test in ONE_VARIABLE else [y + x, x]
    result = test.from_arrays(*arrays, time_effects=True).fit("asymptotic")
    assert result.pvalue < 0.05
    assert "about demeaned data" in result.conclusion
    assert "observed variables themselves" not in result.conclusion


def share_with_a_trend(integrated, **options):
    found = []
    for seed in range(60):
        g, x = normals(seed)
        factor = g((100, 1)).cumsum(axis=0) if integrated else g((100, 1))
        y = x + g((100, 20)) + factor * (1 + g(20)) + 3 * (np.arange(100)[:, None] > 49)
        found.append(pc.BanerjeeCarrionTest.from_arrays(y, x, **options).fit("asymptotic"))
    assert not any("are integrated" in result.conclusion for result in found)
    return np.mean([result.n_stochastic_trends > 0 for result in found])


@pytest.mark.slow
def test_a_common_break_does_not_make_a_factor_look_integrated():
    assert share_with_a_trend(False, break_dates=49) <= 0.12
    assert share_with_a_trend(False, break_dates=49, factor_steps=False) > 0.35
    assert share_with_a_trend(False) <= 0.25
    assert share_with_a_trend(True, break_dates=49) >= 0.88
    assert share_with_a_trend(True) >= 0.88


def test_a_trend_that_is_not_rejected_is_not_stated_as_a_fact():
    data = BanerjeeCarrion(rho=0.3).sample(20, 80)
    results = [fit(pc.BanerjeeCarrionTest, data, shift=None), fit(pc.PANICTest, data, "I(y - x)")]
    for result in results:
        assert "1 stochastic trend in the factors cannot be ruled out" in result.conclusion


@pytest.mark.parametrize(("trend", "moments"), [("c", (-1.534, 0.708)), ("ct", (-1.968, 0.330))])
def test_the_semiparametric_correction_gives_the_tabulated_moments(trend, moments):
    g = np.random.default_rng(0).standard_normal
    x, errors = g((2000, 600)).cumsum(axis=0), lfilter([1], [1, -0.5], g((2000, 600)), axis=0)
    options = {"trend": trend, "correction": "semiparametric", "n_factors": 0, "bandwidth": 30}
    model = pc.PanelLMCointegration.from_arrays(x + errors.cumsum(axis=0), x, **options)
    tau = model.fit("asymptotic").unit_statistics["tau"]
    assert (tau.mean(), tau.var()) == pytest.approx(moments, abs=0.13)


def test_the_additive_correction_is_phillips_and_perrons(data):
    from arch.unitroot import PhillipsPerron

    result = lm(data, trend="c", correction="semiparametric", n_factors=0, bandwidth=3)
    # Part of arch's t-ratio has the divisor n - 2, where ours has n.
    for name, ours, tolerance in [("rho", "phi", 1e-8), ("tau", "tau", 0.03)]:
        theirs = PhillipsPerron(result.resid["CAN"].to_numpy(), 3, "c", name).stat
        assert result.unit_statistics.loc["CAN", ours] == pytest.approx(theirs, tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"moments": "asymptotic"}, {"lags": 0}, {"lags": 5}], ids=str)
def test_gregory_hansens_asymptotic_pvalues_fit_the_lags(options):
    test = pc.PanelGregoryHansenTest
    rates = monte_carlo(test, 10, 50, alternative=False, n_panels=500, reps=0, **options)
    assert rates["size"].between(0.02, 0.095).all()
    result = fit(test, BanerjeeCarrion().sample(10, 50), **options)
    assert any("simulated for these lags" in note for note in result.notes)


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (pc.BanerjeeCarrionTest, {}),
        (pc.PanelLMCointegration, {"trend": "c"}),
        (pc.PanelLMCointegration, {"shift": "regime"}),
        (pc.PedroniTest, {}),
        (pc.KaoTest, {}),
    ],
)
def test_a_drifting_regressor_is_named_as_the_cause(test, options):
    def notes(drift):
        g, x = normals(1)
        x = x + drift * np.arange(100)[:, None]
        model = test.from_arrays(x + g((100, 20)).cumsum(axis=0), x, **options)
        return " ".join(model.fit("asymptotic").notes)

    assert "A regressor drifts" in notes(0.5)
    assert "short panels" not in notes(0.5)
    assert "drifts" not in notes(0)


def column(name, rows, dates, means):
    """What a coefficient of this name multiplies, in one entity's rows."""
    years = rows.index.to_series()
    if match := re.fullmatch(r"break_(\d)(?::(.*))?", name):
        date = dates[int(match[1]) - 1]
        if match[2] == "trend":
            return (years - date).clip(lower=0)
        return (years > date) * (rows[match[2]] if match[2] else 1)
    if match := re.fullmatch(r"regime_(\d):(.*)", name):
        return (np.searchsorted(dates, years) == int(match[1]) - 1) * rows[match[2]]
    if match := re.fullmatch(r"(?:lag\()?diff\((\w)\)(?:, (-?\d)\))?", name):
        return rows[match[1]].diff().shift(int(match[2] or 0))
    if match := re.fullmatch(r"lag\((\w), (\d)\)", name):
        return rows[match[1]].shift(int(match[2]))
    if name in means:
        return means[name].reindex(years)
    plain = {"const": 1, "trend": years - years.iloc[0] + 1, "rho": 0, "adjustment": 0}
    return plain[name] if name in plain else rows[name]


TREND = {"trend": "ct"}
SPECIFICATIONS = [
    *((test, {}) for test in [*RELATIONS, *ONE_VARIABLE]),
    *((test, TREND) for test in [*RELATIONS, *ONE_VARIABLE] if takes(test, "trend")),
    *(
        (test, {"time_effects": True})
        for test in [*RELATIONS, *ONE_VARIABLE]
        if takes(test, "time_effects") and test is not pc.CIPSTest
    ),
    (pc.PanelLMCointegration, {"shift": "regime", "leads_lags": (1, 2)}),
    (pc.PanelLMCointegration, {"shift": "level", "instrument_lags": 2}),
    (pc.BanerjeeCarrionTest, {**MODELS[6], "leads_lags": 1, "time_effects": True}),
    (pc.PanelGregoryHansenTest, {**MODELS[6], "trim": 0.2}),
    (pc.CCECointegrationTest, MODELS[6]),
    (pc.CombinedCointegrationTest, {"shift": "regime", "break_dates": 1999}),
    (pc.PanelKPSSTest, {**MODELS[3], "break_dates": [1994, 2005]}),
    (pc.PanelFMOLS, {**MODELS[6], "break_dates": 1999}),
    (pc.PanelDOLS, {"shift": "level", "break_dates": [1994, 2005], "method": "pooled"}),
]


# The ARDL's fit has a short run too, and is rebuilt in its own tests.
@pytest.mark.parametrize(
    ("test", "options"), [s for s in SPECIFICATIONS if s[0] is not pc.PanelARDL]
)
def test_params_rebuild_the_fitted_values(data, test, options):
    data = ragged(data, most=3)
    result = fit(test, data, "y" if test in ONE_VARIABLE else "y ~ x + z", **options)
    means, params = data.groupby("year").mean().rename(columns="mean({})".format), result.params
    if test is pc.AugmentedMeanGroup:
        means = result.common_terms
    if test in ESTIMATORS:
        slopes = result.unit_params * 0 + params if "method" in options else result.unit_params
        params = slopes.join(result.unit_terms)
    for entity, rows in data.groupby("country"):
        dates = (
            options.get("break_dates", []) if test in ESTIMATORS else result.break_dates.loc[entity]
        )
        rows, dates = rows.droplevel(0), np.atleast_1d(dates)
        rebuilt = sum(
            b * column(name, rows, dates, means) for name, b in params.loc[entity].dropna().items()
        )
        fitted = result.fittedvalues[entity].dropna()
        assert len(fitted) > 25
        np.testing.assert_allclose(pd.Series(rebuilt, rows.index)[fitted.index], fitted, atol=1e-7)
        np.testing.assert_allclose(
            (fitted + result.resid[entity]).dropna(), rows["y"][fitted.index]
        )


def test_resid_less_its_time_effects_is_that_of_the_demeaned_data(data):
    result = lm(data, time_effects=True, shift="regime")
    by_hand = lm(data - data.groupby("year").transform("mean"), shift="regime", max_factors=2)
    np.testing.assert_allclose(result.resid - result.time_effects, by_hand.resid, atol=1e-9)
    assert not by_hand.time_effects.any()


def test_the_statistics_of_2005(data):
    data = ragged(data)
    usual, result = (lm(data, n_factors=0, lags=2, all_statistics=flag) for flag in (False, True))
    pd.testing.assert_frame_equal(result.table[:2], usual.table)
    levels = [own.to_numpy() for _, own in result.resid.groupby("country")]
    variance = sum((np.diff(s) ** 2).sum() for s in levels) / len(data)
    terms = [(np.diff(s) @ s[:-1]) ** 2 / (variance * s[:-1] @ s[:-1]) for s in levels]
    np.testing.assert_allclose(result.unit_statistics["lm"], terms)
    for s, phi in zip(levels, result.unit_statistics["phi_plain"], strict=True):
        change = np.diff(s)
        design = np.column_stack([s[2:-1], np.ones(len(s) - 3), change[1:-1], change[:-2]])
        assert phi == pytest.approx(len(design) * np.linalg.lstsq(design, change[2:], None)[0][0])
    assert result.table["tail"].tolist() == ["left", "left", "left", "right"]


@pytest.mark.slow
def test_size_and_power_of_the_statistics_of_2005():
    null = pc.simulation.WesterlundEdgerton(n_factors=0)
    options = {"null": null, "all_statistics": True, "n_factors": 0, "lags": 0, "n_panels": 250}
    rates = monte_carlo(pc.PanelLMCointegration, 10, 100, **options).loc[["phi_plain", "lm"]]
    assert rates["size"].between(0.02, 0.09).all()
    assert (rates["power"] > 0.7).all()


@pytest.mark.filterwarnings("ignore:The test statistic is outside", "ignore:kpss currently")
def test_each_factor_has_its_own_kpss_statistic():
    data = HarrisLeybourneMcCabe(n_factors=1, factor_root=1).sample(20, 150)
    result = fit(pc.FactorKPSSTest, data, "y", n_factors=2, kernel="bartlett", bandwidth=5)
    tests = result.factor_tests.droplevel("n_trends")
    theirs = [kpss(own[1:], nlags=5)[0] for _, own in result.factors.items()]
    np.testing.assert_allclose(tests["statistic"], theirs)
    assert ((tests["pvalue"] <= 0.05) == (tests["statistic"] >= tests["5%"])).all()
    assert tests.loc["kpss factor_1", "pvalue"] < 0.05
    assert "null: stationarity; asymptotic" in result.summary(details=True).as_text()


AR = HarrisLeybourneMcCabe(n_factors=1, rho=0.4, factor_root=0.4, loading=1)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"k": 4}, {"shift": "level"}], ids=str)
def test_the_default_pvalue_of_harris_leybourne_mccabe_holds_its_size(options):
    test = pc.HarrisLeybourneMcCabeTest
    assert test("y", AR.sample(10, 100), **options).fit(reps=19).inference == "bootstrap"
    size = monte_carlo(test, 10, 100, null=AR, alternative=False, n_panels=300, **options)["size"]
    assert 0 < size["s_factor", "bootstrap"] <= 0.085 < size["s_factor", "asymptotic"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "test", [pc.PanelKPSSTest, pc.FactorKPSSTest, pc.HarrisLeybourneMcCabeTest]
)
def test_the_stationary_draws_do_not_copy_unit_roots(test):
    rates = monte_carlo(test, 20, 100, null=AR, n_panels=150).iloc[0]
    assert 0 < rates["size"] <= 0.085
    assert rates["power"] > rates["size_adjusted_power"] - 0.15
