"""The long-run estimators against RATS, plm and arch, and against one regression at a time."""

import pickle

import numpy as np
import pandas as pd
import pytest
from arch.unitroot.cointegration import DynamicOLS, FullyModifiedOLS
from helpers import ESTIMATORS, fit, ragged
from hypothesis import given, settings
from hypothesis import strategies as st
from literal_residual import entities, ols, split
from scipy import stats

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, Regression

FMOLS, DOLS, CCE = pc.PanelFMOLS, pc.PanelDOLS, pc.CommonCorrelatedEffects
AMG = pc.AugmentedMeanGroup
each = pytest.mark.parametrize("estimator", ESTIMATORS)
each_method = pytest.mark.parametrize("method", ["group", "pooled"])


@pytest.mark.parametrize(("estimator", "name"), [(FMOLS, "fmols"), (DOLS, "dols")])
def test_rats(shared, estimator, name):
    run, data = shared("long_run.json")["runs"][0], shared("pedroni_ppp.csv")
    data = data.set_index(list(data.columns[:2]))

    def estimate(lags, **options):
        options |= {"leads_lags": lags} if estimator is DOLS else {}
        return estimator("logexrate ~ logratio", data, bandwidth=lags, **options).fit()

    result, units = estimate(4), pd.DataFrame(run["units"])
    assert result.unit_params["logratio"].round(2).tolist() == units[name].tolist()
    ratios = ((result.unit_params - 1) / result.unit_bse)["logratio"]
    assert ratios.round(2).tolist() == units[f"{name}_t"].tolist()
    for key, time_effects in ("no_time_dummies", False), ("time_dummies", True):
        result, theirs = estimate(5, time_effects=time_effects), run[f"group_mean_{key}"]
        assert round(result.params.item(), 2) == theirs[name]
        assert round(result.group_t(1).item(), 2) == theirs[f"{name}_t"]


@pytest.mark.parametrize("time_effects", [False, True])
def test_xtpedroni(shared, time_effects):
    run, data = shared("long_run.json")["runs"][1 + time_effects], shared("pedroni_ppp.csv")
    options = {"leads_lags": 5, "bandwidth": 5, "time_effects": time_effects}
    result = DOLS("logexrate ~ logratio", data.set_index(list(data.columns[:2])), **options).fit()
    assert round(result.params.item(), 4) == run["beta"]
    # Its variance has the divisor 245, where the regression has 235 observations.
    assert round(result.group_t(1).item() * np.sqrt(245 / 235), 4) == run["t"]


@each_method
def test_plm(shared, method):
    run = shared("unit_roots_and_cce.json")["produc.csv"][-1 - (method == "group")]
    data = shared("produc.csv").set_index(["state", "year"])
    formula = "np.log(gsp) ~ np.log(pcap) + np.log(pc) + np.log(emp) + unemp"
    result = CCE(formula, data, method=method).fit()
    # plm inverts cross-products that are nearly singular, which costs it the last digit.
    np.testing.assert_allclose(result.params, list(run["coef"].values()), atol=3e-7, rtol=0)
    np.testing.assert_allclose(result.bse, list(run["se"].values()), atol=3e-7, rtol=0)
    logs = np.log(data[["gsp", "pcap", "pc", "emp"]]).join(data["unemp"])
    means = logs.groupby(level=1).mean().assign(constant=1)
    exact = [ols(np.hstack([x, means]), y)[0][:4] for y, x in map(split, entities(logs))]
    np.testing.assert_allclose(result.unit_params, exact, atol=1e-9, rtol=0)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("kernel", ["bartlett", "parzen"])
def test_arch(data, trend, kernel):
    data, options = ragged(data), {"bandwidth": 4, "kernel": kernel}
    fmols = FMOLS("y ~ x + z", data, trend=trend, convention="phillips-hansen", **options).fit()
    dols = DOLS("y ~ x + z", data, trend=trend, leads_lags=(1, 2), **options).fit()
    for i, (y, x) in enumerate(map(split, entities(data))):
        pairs = [
            (fmols, FullyModifiedOLS(y, x, trend).fit(**options)),
            (dols, DynamicOLS(y, x, trend, leads=1, lags=2).fit(**options)),
        ]
        for ours, theirs in pairs:
            np.testing.assert_allclose(ours.unit_params.iloc[i], theirs.params[:2])
            np.testing.assert_allclose(ours.unit_bse.iloc[i], theirs.std_errors[:2])


def modified(rows, iterations, regimes):
    """The normal equations of one entity, which has a constant and a slope in each regime."""
    y, x = rows["y"].to_numpy()[1:], rows["x"].to_numpy()
    change, constants = np.diff(x) - np.diff(x).mean(), regimes[1:].astype(float)
    x = ols(constants, x[1:, None] * constants)[1]
    slopes = ols(x, y)[0]
    distance = np.subtract.outer(*[np.arange(len(y))] * 2)
    weights = np.maximum(1 - abs(distance) / 4, 0) / len(y)
    for _ in range(iterations + 1):
        u = np.column_stack([ols(constants, y - x @ slopes)[1], change])
        both, one = u.T @ weights @ u, u.T @ np.tril(weights) @ u
        gain = both[0, 1] / both[1, 1]
        products = x.T @ (y - gain * change) - constants.sum(axis=0) * (
            one[0, 1] - gain * one[1, 1]
        )
        slopes = np.linalg.solve(x.T @ x, products)
    return x.T @ x, products, slopes, both[0, 0] - gain * both[0, 1]


@pytest.mark.parametrize("iterate", [False, True])
@pytest.mark.parametrize("breaks", [{}, {"shift": "regime", "break_dates": 1999}])
def test_fmols_literally(data, iterate, breaks):
    data, fits = ragged(data), []
    for rows in entities(data):
        late = (rows.index > 1999) * bool(breaks)
        fits.append(modified(rows, 10 * iterate, late[:, None] == np.unique(late)))
    moments, products, slopes, variances = map(np.array, zip(*fits, strict=True))
    options = {"bandwidth": 3, "iterate": iterate, **breaks}
    group = FMOLS("y ~ x", data, **options).fit()
    np.testing.assert_allclose(group.unit_params, slopes)
    np.testing.assert_allclose(group.bse, stats.sem(slopes))
    pooled = FMOLS("y ~ x", data, method="pooled", **options).fit("analytic")
    inverse = np.linalg.inv(moments.sum(axis=0))
    np.testing.assert_allclose(pooled.params, inverse @ products.sum(axis=0))
    expected = inverse @ np.tensordot(variances, moments, 1) @ inverse
    np.testing.assert_allclose(pooled.cov_params(), expected, atol=1e-12)


def test_common_correlated_effects_literally(data):
    data = ragged(data)
    means, slopes = data.groupby(level=1).mean(), []
    for rows in entities(data):
        x = np.column_stack([rows[["x", "z"]], means.loc[rows.index], np.ones(len(rows))])
        slopes.append(ols(x, rows["y"])[0][:2])
    np.testing.assert_allclose(CCE("y ~ x + z", data).fit().unit_params, slopes)


@pytest.mark.parametrize("estimator", [FMOLS, DOLS])
@each_method
def test_a_tests_dates_give_slopes_for_each_regime(estimator, method):
    data = BanerjeeCarrion(rho=0.3, shift="regime", n_factors=0).sample(20, 150)
    dates = pc.PanelGregoryHansenTest("y ~ x", data, shift="regime").fit("asymptotic").break_dates
    result = estimator("y ~ x", data, method=method, shift="regime", break_dates=dates).fit()
    assert result.params.to_dict() == pytest.approx({"regime_1:x": 1, "regime_2:x": 3}, abs=0.12)
    assert result.t_test("regime_1:x = regime_2:x").pvalue < 1e-6


def test_an_entity_without_a_break_has_no_second_slope(data):
    dates = {**dict.fromkeys(data.index.levels[0], 1999), "CAN": []}
    result = FMOLS("y ~ x", data, shift="regime", break_dates=dates).fit()
    assert result.unit_params.isna().sum().tolist() == [0, 1]
    np.testing.assert_allclose(result.params, result.unit_params.mean())
    assert "nan" not in result.summary(units=True).as_text()


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [FMOLS, DOLS, CCE, AMG])
def test_intervals_cover(estimator):
    process = Regression(root=1, ar=0.3, factor=1) if estimator in (CCE, AMG) else None
    process = process or Regression(root=1, ar=0.3, endogeneity=0.8)
    fits = [estimator("y ~ x", process.sample(20, 100, seed)).fit() for seed in range(100)]
    assert np.mean([result.t_test("x = 1").pvalue > 0.05 for result in fits]) >= 0.88


@each
@pytest.mark.parametrize("cov_type", ["dispersion", "analytic"])
def test_results_behave_as_statsmodels(data, estimator, cov_type):
    result = pickle.loads(pickle.dumps(estimator("y ~ x + z", data).fit(cov_type)))
    tested = result.t_test(np.eye(2))
    np.testing.assert_allclose(tested.tvalue, result.tvalues)
    np.testing.assert_allclose(tested.pvalue, result.pvalues)
    np.testing.assert_allclose(tested.conf_int(0.1), result.conf_int(0.1))
    np.testing.assert_allclose(
        (result.resid + result.fittedvalues - data["y"]).dropna(), 0, atol=1e-12
    )
    assert max(map(len, result.summary(units=True).as_text().splitlines())) <= 78
    with pytest.raises(pc.SpecificationError, match=r"The slopes are \['x', 'z'\]"):
        result.t_test("w = 1")


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        *((estimator, {}) for estimator in ESTIMATORS),
        *((estimator, {"method": "pooled"}) for estimator in (FMOLS, DOLS, CCE)),
        *((pc.PanelARDL, {"method": method}) for method in ("mg", "dfe", "system")),
    ],
)
@settings(max_examples=4)
@given(st.integers(0, 10**6), st.floats(-6, 6), st.floats(-6, 6), st.floats(-1e4, 1e4))
def test_scale_origin_row_order_and_labels(estimator, options, seed, a, b, origin):
    data = ragged(BanerjeeCarrion(rho=0.5, n_regressors=2).sample(6, 50, seed), seed)
    changed = ((data + origin) * [10**a, 10**b, 1]).sample(frac=1, random_state=seed)
    changed = changed.rename(index=lambda i: f"firm {9 - i}", level=0)
    result, expected = (fit(estimator, d, "y ~ x1 + x2", **options) for d in (changed, data))
    np.testing.assert_allclose(result.params, expected.params * [10 ** (a - b), 10**a], rtol=1e-5)
    np.testing.assert_allclose(result.tvalues, expected.tvalues, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shift": "level"}, "needs break_dates"),
        ({"break_dates": 1999}, "shift"),
        ({"shift": "trend", "break_dates": 1999}, "needs trend='ct'"),
        ({"shift": "regime", "break_dates": 1981}, "1981 does not fit entity AUS"),
        ({"method": "mean"}, "'group'.*'pooled'"),
    ],
)
@pytest.mark.parametrize("estimator", [FMOLS, DOLS])
def test_impossible_options(data, estimator, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        estimator("y ~ x", data, **options)


def test_one_entity(data):
    assert FMOLS("y ~ x", data.loc["CAN"]).fit().cov_type == "analytic"
    with pytest.raises(pc.SpecificationError, match="two entities or more"):
        FMOLS("y ~ x", data.loc["CAN"]).fit("dispersion")
    with pytest.raises(pc.SpecificationError, match="No regressor differs"):
        CCE("y ~ x", data.loc["CAN"])


@pytest.mark.parametrize("cells", [1, 400])
def test_entities_corrected_in_blocks_get_the_same_estimates(data, monkeypatch, cells):
    def estimate():
        dates = {"AUS": 1999, "BEL": [1995, 2003], "CAN": 2001}
        dates |= dict.fromkeys(["DEU", "ESP", "FRA"], 2000)
        return FMOLS("y ~ x", ragged(data, most=4), shift="regime", break_dates=dates).fit()

    whole = estimate()
    monkeypatch.setattr("panelcoint_sm.kernels.blocks._CELLS", cells)
    blocks = estimate()
    pd.testing.assert_frame_equal(blocks.unit_params, whole.unit_params, rtol=1e-10)
    pd.testing.assert_series_equal(blocks.bse, whole.bse, rtol=1e-10)


def test_the_augmented_mean_group_literally(data):
    data = ragged(data, most=5)
    changes = data.groupby("country").diff().dropna()
    years = pd.get_dummies(changes.index.get_level_values("year"), dtype=float)
    effects = ols(np.column_stack([changes["x"], years]), changes["y"].to_numpy())[0][1:]
    process = pd.Series(effects.cumsum(), years.columns)
    slopes = []
    for _, rows in data.groupby("country"):
        common = process.reindex(rows.index.get_level_values("year"), fill_value=0)
        design = np.column_stack([rows["x"], common, np.ones(len(rows))])
        slopes.append(ols(design, rows["y"].to_numpy())[0][0])
    np.testing.assert_allclose(fit(AMG, data).unit_params["x"], slopes)


def test_the_bandwidth_of_dols_follows_the_whole_sample(data):
    data = data.query("year < 2008")  # int(4 (T/100)^(2/9)) is 3 at T = 28, and 2 below.
    auto, given = (DOLS("y ~ x", data, bandwidth=m).fit("analytic") for m in ("auto", 3))
    np.testing.assert_allclose(auto.bse, given.bse)
