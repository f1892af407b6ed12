"""Kao's and Westerlund's tests against Stata, and against one regression at a time."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import fit, ragged
from literal_residual import entities, ols, split

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, monte_carlo


def bartlett(u, bandwidth):
    """The long-run covariance of the columns."""
    distance = np.abs(np.subtract.outer(*[np.arange(len(u))] * 2))
    return u.T @ np.maximum(1 - distance / (bandwidth + 1), 0) @ u / len(u)


@pytest.mark.parametrize(("number", "bandwidth"), [(9, "auto"), (10, "auto"), (11, 3)])
def test_kao_in_stata(shared, number, bandwidth):
    run = shared("stata_xtcointtest.json")["runs"][number]
    data = shared(run["data"]).set_index(["id", "t"])
    result = fit(pc.KaoTest, data, "y ~ x + z", bandwidth=bandwidth)
    # Stata's t-ratios agree to single precision, and its normalised biases to double.
    assert result.statistics.to_dict() == pytest.approx(run["z"], rel=2e-6)
    for name in ("modified_df", "unadjusted_modified_df"):
        assert result.statistics[name] == pytest.approx(run["z"][name], abs=1e-9)


def test_kao_literally(data):
    levels = np.array([own.to_numpy() for own in entities(data)])
    demeaned = (levels[:, 1:] - levels[:, 1:].mean(axis=1, keepdims=True)).reshape(-1, 3)
    e = ols(demeaned[:, 1:], demeaned[:, 0])[1].reshape(6, 39)
    change = np.diff(e)

    def pooled(y, level, *lags):
        columns = np.stack([level, *lags], axis=2)
        own = sm.OLS(y.ravel(), np.vstack(columns)).fit()
        # The paper takes the lags out of the level within each entity.
        information = sum((ols(x[:, 1:], x[:, 0])[1] ** 2).sum() for x in columns)
        return own.params[0], own.params[0] * np.sqrt(information * 6 * 38 / own.ssr)

    rho, t = pooled(change, e[:, :-1])
    t_adf = pooled(change[:, 2:], e[:, 2:-1], change[:, 1:-1], change[:, :-2])[1]
    before, now = levels[:, :-1], levels[:, 1:]
    shocks = now - before * (now * before).sum(axis=(0, 1)) / (before**2).sum(axis=(0, 1))
    short, long = (
        1 / np.linalg.inv(sum(bartlett(u - u.mean(axis=0), m) for u in shocks))[0, 0]
        for m in (0, 3)
    )
    r, bias = short / long, np.sqrt(6) * 38 * rho
    expected = [
        *((own + np.sqrt(36 * r) / 2) / np.sqrt(1 / (2 * r) + 3 * r / 10) for own in (t_adf, t)),
        (bias + 3 * np.sqrt(6) * r) / np.sqrt(3 + 36 * r**2 / 5),
        np.sqrt(1.25) * t + np.sqrt(1.875 * 6),
        (bias + 3 * np.sqrt(6)) / np.sqrt(10.2),
    ]
    result = fit(pc.KaoTest, data, "y ~ x + z", lags=2, bandwidth=3)
    np.testing.assert_allclose(result.statistics, expected)


@pytest.mark.parametrize("label", [lambda t: t, lambda t: f"{1500 + t // 4}Q{t % 4 + 1}"])
def test_kaos_pooled_regression(data, label):
    result = fit(pc.KaoTest, ragged(data).rename(index=label, level=1), "y ~ x + z")
    regression = result.pooled_regression
    np.testing.assert_allclose(regression.params, result.params.iloc[0, 1:])
    np.testing.assert_allclose(regression.resids, result.resid)
    assert regression.model.entity_effects


@pytest.mark.parametrize(
    ("number", "options"),
    [(0, {"lags": 1, "leads": 1}), (1, {"lags": (1, 3), "leads": (0, 3), "westerlund": True})],
)
def test_xtwest(shared, number, options):
    run, data = shared("westerlund_ecm.json")["runs"][number], shared("health_spending.csv")
    data = data.set_index(list(data.columns[:2]))
    result = fit(pc.WesterlundECMTest, data, "loghex ~ loggdp", trend="ct", bandwidth=3, **options)
    assert result.table["value"].round(3).to_dict() == run["value"]
    assert result.statistics.round(3).to_dict() == run["z"]
    orders = result.unit_statistics[["lags", "leads"]].mean().tolist()
    assert orders == pytest.approx([run.get("mean_lags", 1), run.get("mean_leads", 1)])


def error_correction(rows, lags, leads):
    y, x = rows["y"], rows[["x", "z"]]
    own = [y.shift(), x.shift(), *(y.diff().shift(j) for j in range(1, lags + 1))]
    kept = sm.add_constant(pd.concat(own, axis=1, ignore_index=True), prepend=False)
    changes = pd.concat([x.diff().shift(j) for j in range(-leads, lags + 1)], axis=1)
    return sm.OLS(y.diff(), np.hstack([kept, changes]), missing="drop").fit(), kept


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
def test_error_correction_literally(data, shape):
    data, units, parts = shape(data), [], []
    for rows in entities(data):
        own, kept = error_correction(rows, 2, 1)
        change, alpha = rows["y"].diff(), own.params.iloc[0]
        remainder = (change - kept @ own.params.to_numpy()[: kept.shape[1]]).dropna()
        ratio = np.sqrt(bartlett(remainder.to_numpy(), 2) / bartlett(split(rows.diff()[1:])[0], 2))
        units.append([own.tvalues.iloc[0], own.df_resid * alpha / ratio])
        information = 1 / own.normalized_cov_params.iloc[0, 0]
        parts.append([alpha / ratio, information, own.ssr / ratio**2, own.df_resid])
    alphas, information, ssr, size = np.transpose(parts)
    alpha = np.average(alphas, weights=information)
    pooled = [alpha * np.sqrt(information.sum() * size.mean() / ssr.mean()), size.mean() * alpha]
    result = fit(pc.WesterlundECMTest, data, "y ~ x + z", lags=2, leads=1)
    np.testing.assert_allclose(result.unit_statistics[["Gt", "Ga"]], units)
    np.testing.assert_allclose(result.table["value"], [*np.mean(units, axis=0), *pooled])


def test_the_panel_statistics_take_the_mean_order_rounded_down():
    data = BanerjeeCarrion(ar=0.6).sample(12, 60)
    chosen = fit(pc.WesterlundECMTest, data, "y ~ x", lags=(0, 1), leads=0)
    assert 0.5 < chosen.unit_statistics["lags"].mean() < 1
    fixed = fit(pc.WesterlundECMTest, data, "y ~ x", lags=0, leads=0)
    np.testing.assert_allclose(chosen.table["value"][2:], fixed.table["value"][2:])


def test_orders_by_aic(data):
    orders = [(lags, leads) for lags in (0, 1, 2) for leads in (0, 1)]
    expected = [
        list(min(orders, key=lambda order: error_correction(rows, *order)[0].aic))
        for rows in entities(data)
    ]
    result = fit(pc.WesterlundECMTest, data, "y ~ x + z", lags=(0, 2), leads=(0, 1))
    assert result.unit_statistics[["lags", "leads"]].to_numpy().tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize("test", [pc.KaoTest, pc.WesterlundECMTest])
def test_size_and_power_with_a_factor(test):
    alternative = BanerjeeCarrion(rho=0.7, factor_root=0.7)
    options = {"null": BanerjeeCarrion(), "alternative": alternative, "n_jobs": 1}
    rates = monte_carlo(test, 20, 40, n_panels=200, reps=19, **options).iloc[0]
    assert 0.005 < rates["size"] < 0.1
    assert rates["power"] > 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": (3, 1)}, r"\(min, max\) pair"),
        ({"leads": "aic"}, r"\(min, max\) pair"),
        ({"westerlund": True}, "only for one regressor"),
        ({"lags": (0, 12)}, "need at least"),
    ],
)
def test_impossible_orders(data, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        pc.WesterlundECMTest("y ~ x + z", data, **options)


def test_kaos_statistic_is_rebuilt_from_his_variances(data, tmp_path):
    fit(pc.KaoTest, data).save(tmp_path / "kao")
    result = pc.load(tmp_path / "kao")
    short, long = result.variances
    t = result.table.loc["adf", "value"]
    expected = (t + np.sqrt(6 * 6 * short / long) / 2) / np.sqrt(
        long / short / 2 + 0.3 * short / long
    )
    assert result.stat == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["aic", "bic"])
def test_kaos_lag_order_is_that_of_the_pooled_regression(rule):
    for seed in range(20):
        data = BanerjeeCarrion(n_factors=0).sample(3, 80, seed)
        levels = np.array([entity.to_numpy() for entity in entities(data[["y", "x"]])])
        levels = (levels[:, 1:] - levels[:, 1:].mean(axis=1, keepdims=True)).reshape(-1, 2)
        e = ols(levels[:, 1:], levels[:, 0])[1].reshape(3, 79)
        de = np.diff(e)
        columns = [e[:, 3:-1], de[:, 2:-1], de[:, 1:-2], de[:, :-3]]
        fits = [
            sm.OLS(de[:, 3:].ravel(), np.vstack(np.dstack(columns[: p + 1]))).fit()
            for p in range(4)
        ]
        expected = np.argmin([getattr(each, rule) for each in fits])
        assert fit(pc.KaoTest, data, lags=rule, max_lags=3).unit_statistics["lags"][1] == expected
