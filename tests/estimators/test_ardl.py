"""The panel ARDL against one regression at a time, and what its result says."""

import numpy as np
import pandas as pd
import pytest
from helpers import ragged
from hypothesis import given, settings
from hypothesis import strategies as st
from literal_residual import ols
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.stats.meta_analysis import combine_effects
from statsmodels.tsa.vector_ar.vecm import VECM

import panelcoint_sm as pc
from panelcoint_sm.estimators.adjustment import are_adjusting
from panelcoint_sm.estimators.ardl.multipliers import cumulative_multipliers
from panelcoint_sm.simulation import Economic

METHODS = ["pmg", "mg", "weighted_mg", "bewley", "dfe", "system", "system_mg"]


def published(data, formula="y ~ x", **options):
    return pc.PanelARDL(formula, data, **options).fit("analytic")


@pytest.fixture(scope="module")
def slow():
    return ragged(Economic("slow").sample(8, 50, seed=3), most=5)


def columns(rows, p, q):
    """One entity's change in y, its levels and its short-run terms, on the rows that have all."""
    frame = pd.DataFrame({"dy": rows["y"].diff(), "y": rows["y"].shift(), "x": rows["x"], "c": 1})
    for lag in range(1, p):
        frame[f"dy{lag}"] = rows["y"].diff().shift(lag)
    for lag in range(q):
        frame[f"dx{lag}"] = rows["x"].diff().shift(lag)
    values = frame.dropna().to_numpy()
    return values[:, 0], values[:, 1], values[:, 2], values[:, 3:]


def maximised(log_likelihood):
    options = {"xatol": 1e-9, "fatol": 1e-12}
    found = minimize(lambda v: -log_likelihood(v[0]), [1.0], method="Nelder-Mead", options=options)
    return found.x[0], -found.fun


@pytest.mark.parametrize("order", [(1, 0), (2, 1), (2, 3)])
def test_three_methods_literally(slow, order):
    each = [columns(rows, *order) for _, rows in slow.groupby(level=0)]

    def log_likelihood(slope):
        errors = [ols(np.column_stack([y - slope * x, z]), dy)[1] for dy, y, x, z in each]
        return sum(-len(e) / 2 * (1 + np.log(2 * np.pi * np.mean(e**2))) for e in errors)

    pmg = published(slow, order=order)
    assert_allclose([pmg.params["x"], pmg.llf], maximised(log_likelihood), rtol=1e-6)

    own = np.array([ols(np.column_stack([y, x, z]), dy)[0][:2] for dy, y, x, z in each])
    mg = published(slow, order=order, method="mg")
    assert_allclose(mg.unit_params["x"], -own[:, 1] / own[:, 0])
    assert_allclose(mg.unit_adjustment, own[:, 0])

    stacked = np.vstack([np.column_stack(parts) - np.column_stack(parts).mean(0) for parts in each])
    speed, level = ols(stacked[:, 1:], stacked[:, 0])[0][:2]
    dfe = published(slow, order=order, method="dfe")
    assert_allclose([dfe.params["x"], dfe.adjustment], [-level / speed, speed])


@pytest.mark.parametrize("lags", [1, 2])
def test_pooled_bewley_literally(slow, lags):
    """As in the paper: y on x and the changes, with the lagged levels as instruments."""
    swept = []
    for _, rows in slow.groupby(level=0):
        y, x = rows["y"], rows["x"]
        changes = [v.diff().shift(lag) for v in (y, x) for lag in range(lags)]
        instruments = [x, *(v.shift(lag + 1) for v in (y, x) for lag in range(lags))]
        values = pd.concat([y, x, *changes, *instruments], axis=1).dropna().to_numpy()
        variables, z = np.split(values - values.mean(axis=0), [2 + 2 * lags], axis=1)
        projected = variables - ols(z, variables)[1]
        swept.append(ols(projected[:, 2:], projected[:, :2])[1].T)
    squares = sum(x @ x for _, x in swept)
    slope = sum(x @ y for y, x in swept) / squares
    error = np.sqrt(sum((x @ (y - slope * x)) ** 2 for y, x in swept)) / squares

    result = published(slow, method="bewley", order=(lags, lags))
    assert_allclose([result.params["x"], result.bse["x"]], [slope, error])


def test_the_weighted_mean_group_is_a_random_effects_meta_analysis():
    data = Economic("slow").sample(20, 50)
    data["y"] += data["x"] * data.index.get_level_values(0) / 10
    result = published(data, method="weighted_mg")
    slopes, errors = result.unit_params["x"].to_numpy(), result.unit_bse["x"].to_numpy()
    combined = combine_effects(slopes, errors**2, method_re="dl")
    assert combined.tau2 > 0
    assert result.params["x"] == pytest.approx(combined.mean_effect_re)
    assert result.bse["x"] == pytest.approx(combined.sd_eff_w_re, rel=0.25)


def test_one_wild_entity_ruins_the_mean_group_but_not_the_weighted_one():
    data = Economic("slow").sample(12, 40)
    data.loc[1, "y"] = data.loc[1, "x"].cumsum().to_numpy() + np.random.default_rng(0).random(40)
    plain = published(data, method="mg")
    assert abs(plain.params["x"] - 1) > 0.5
    assert any("compare method='weighted_mg'" in note for note in plain.notes)
    assert published(data, method="weighted_mg").params["x"] == pytest.approx(1, abs=0.15)


@settings(max_examples=12)
@given(st.sampled_from(METHODS), st.floats(1e-4, 1e4), st.floats(1e-4, 1e4), st.integers(0, 99))
def test_units_row_order_and_labels_do_not_matter(slow, method, of_y, of_x, seed):
    changed = (slow * [of_y, of_x]).sample(frac=1, random_state=seed)
    changed = changed.rename(index=lambda i: f"firm {(i + seed) % 8}", level=0)
    result, expected = (published(data, method=method) for data in (changed, slow))
    assert_allclose(result.conf_int(), expected.conf_int() * of_y / of_x, rtol=1e-6)


def test_the_system_literally():
    data = Economic("both_adjust").sample(8, 60)
    each = [rows.to_numpy() for _, rows in data.groupby(level=0)]

    def log_likelihood(slope):
        total = 0
        for levels in each:
            design = np.column_stack([levels[:-1] @ [1, -slope], np.ones(59)])
            errors = ols(design, np.diff(levels, axis=0))[1]
            total -= 59 / 2 * (2 + np.linalg.slogdet(2 * np.pi * errors.T @ errors / 59)[1])
        return total

    result = published(data, method="system")
    assert result.specification["System"] == "y, x; 0 lagged changes"
    assert_allclose([result.params["x"], result.llf], maximised(log_likelihood), rtol=1e-6)


def test_the_system_mean_group_weights_johansens_slopes():
    data = Economic("both_adjust").sample(12, 60)
    data["y"] += data["x"] * data.index.get_level_values(0) / 10
    result = published(data, method="system_mg")
    assert result.specification["System"] == "y, x; 0 lagged changes"
    each = [
        VECM(rows.to_numpy(), k_ar_diff=0, deterministic="co").fit()
        for _, rows in data.groupby(level=0)
    ]
    slopes, errors = result.unit_params["x"].to_numpy(), result.unit_bse["x"].to_numpy()
    assert_allclose(slopes, [-fit.beta[1, 0] for fit in each], rtol=1e-6)

    def standard_error(fit):
        """Johansen's, with the equilibrium error partialled out of x."""
        lagged = fit.y_all.T[:-1]
        x = ols(np.column_stack([lagged @ fit.beta, np.ones(59)]), lagged[:, 1])[1]
        return (x @ x * (fit.alpha.T @ np.linalg.solve(fit.sigma_u, fit.alpha)).item()) ** -0.5

    assert_allclose(errors, [standard_error(fit) for fit in each], rtol=1e-6)
    combined = combine_effects(slopes, errors**2, method_re="dl")
    assert result.params["x"] == pytest.approx(combined.mean_effect_re)


def test_the_system_mean_group_is_not_biased_where_x_adjusts():
    data = Economic("x_adjusts").sample(25, 40)
    data["y"] += data["x"] * (data.index.get_level_values(0) - 13) / 24
    assert published(data, method="system_mg").params["x"] == pytest.approx(1, abs=0.08)
    usual = pc.PanelARDL("y ~ x", data, method="weighted_mg").fit(reps=19)
    assert usual.params["x"] < 0.85
    assert "Prefer method='system_mg'" in usual.notes[0]


def test_bic_finds_the_orders():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((120, 10)).cumsum(axis=0)
    y = rng.standard_normal((120, 10))
    for t in range(2, 120):
        y[t] += 0.9 * y[t - 1] - 0.4 * y[t - 2] + x[t] - 0.5 * x[t - 1]
    assert pc.PanelARDL.from_arrays(y, x, order="bic").fit("analytic").order == (2, 1)


def test_aic_is_that_of_the_entities_regressions():
    data = Economic("long_uneven_lags").sample(6, 60)

    def criterion(order, penalty):
        total = 0
        for _, rows in data.groupby(level=0):
            dy, y, x, z = (part[-57:] for part in columns(rows, *order))
            errors = ols(np.column_stack([y, x, z]), dy)[1]
            total += 57 * np.log(errors @ errors) + penalty * (2 + z.shape[1])
        return total

    orders = [(p, q) for p in (1, 2, 3) for q in (0, 1, 2, 3)]
    for rule, penalty in {"aic": 2, "bic": np.log(57)}.items():
        best = min(orders, key=lambda order, penalty=penalty: criterion(order, penalty))
        assert published(data, order=rule).order == best
    assert published(data, order="aic").order != published(data, order="bic").order


@pytest.fixture(scope="module")
def with_a_dummy(slow):
    """z has no effect, and y falls by 3 in each period of a crisis."""
    rng = np.random.default_rng(0)
    data = slow.assign(z=rng.standard_normal(len(slow)).cumsum())
    periods = data.index.get_level_values(1).to_numpy()
    return data.assign(
        crisis=1.0 * (periods == 25),
        y=data["y"] - 3 * (periods >= 25) * 0.75 ** np.maximum(periods - 25, 0),
    )


def test_own_orders_and_a_short_run_dummy_literally(with_a_dummy):
    options = {"method": "mg", "order": (2, 0, 2), "short_run_only": "crisis"}
    result = published(with_a_dummy, "y ~ x + crisis + z", **options)
    names = ["adjustment", "lag(diff(y), 1)", "diff(z)", "lag(diff(z), 1)", "crisis", "const"]
    assert list(result.short_run.index) == names
    assert list(result.params.index) == ["x", "z"]
    for entity, rows in with_a_dummy.groupby(level=0):
        dy, dz = rows["y"].diff(), rows["z"].diff()
        short_run = [rows["y"].shift(), dy.shift(), dz, dz.shift(), rows["crisis"], dy * 0 + 1]
        values = pd.concat([dy, *short_run, rows[["x", "z"]]], axis=1).dropna().to_numpy()
        coefficients = ols(values[:, 1:], values[:, 0])[0]
        assert_allclose(result.unit_short_run.loc[entity], coefficients[:6])
        assert_allclose(result.unit_params.loc[entity], -coefficients[6:] / coefficients[0])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_own_orders_and_a_short_run_dummy(with_a_dummy, method):
    options = {"method": method, "order": (1, 1, 0), "short_run_only": ["crisis"]}
    result = pc.PanelARDL("y ~ crisis + x + z", with_a_dummy, **options).fit(reps=19)
    assert_allclose(result.params, [1, 0], atol=0.25)
    assert result.short_run["crisis"] == pytest.approx(-3, abs=1)
    assert_allclose(result.predict(with_a_dummy), result.fittedvalues, atol=1e-8)
    for name in ("x", "z"):
        assert result.response(name, 200)["response"].iloc[-1] == pytest.approx(result.params[name])
    assert "crisis" in result.summary().as_text()


@pytest.mark.parametrize("formula", ["y ~ lag(y) + x", "diff(y) ~ lag(y) + x", "y ~ x + diff(x)"])
def test_typed_lags_and_differences_are_refused(slow, formula):
    with pytest.raises(pc.SpecificationError, match="adds lags and differences itself") as error:
        published(slow, formula)
    assert "regime" not in str(error.value)


def test_a_formula_in_differences_gets_a_note(slow):
    assert "adds lags and differences itself" in published(slow, "diff(y) ~ diff(x)").notes[0]


def test_the_summary_has_one_speed_and_one_half_life(slow):
    result = pc.PanelARDL("y ~ x", slow).fit(reps=19)
    text = result.summary().as_text()
    assert text.lower().count("half-life") == 1
    assert f"{result.half_life:.3g} periods" in text
    assert f"{result.adjustment:.4g}" in text
    assert f"{result.adjustment_corrected:.4g}" not in text
    assert "Each period" not in text


def test_the_response_is_that_of_the_mean_coefficients(slow):
    result = published(slow, order=(2, 2))
    speed, of_y, now, before = result.short_run.iloc[:4]
    x = np.r_[0, 0, np.ones(200)]
    y = np.zeros(202)
    for t in range(2, 202):
        y[t] = y[t - 1] + speed * (y[t - 1] - result.params["x"] * x[t])
        y[t] += (
            of_y * (y[t - 1] - y[t - 2]) + now * (x[t] - x[t - 1]) + before * (x[t - 1] - x[t - 2])
        )
    response = result.response(periods=199)
    assert_allclose(response["response"], y[2:])
    assert_allclose(response.iloc[-1, 1:], result.conf_int().loc["x"])
    assert len(result.plot_response().axes[0].collections) == 1


def test_the_half_life(slow):
    result = published(slow)
    assert (1 + result.adjustment) ** result.half_life == pytest.approx(0.5)
    assert_allclose((1 + result.unit_adjustment) ** result.unit_half_life, 0.5)


def test_an_entity_that_does_not_adjust_is_named(slow):
    data = slow.copy()
    own = data.index.get_level_values(0) == 3
    data.loc[own, "y"] += 1.15 ** np.arange(own.sum())
    result = published(data)
    assert any(note.endswith("not between -2 and 0: 3.") for note in result.notes)
    assert result.unit_half_life[3] == np.inf


def test_a_search_that_does_not_converge_is_named(slow, monkeypatch):
    monkeypatch.setattr("panelcoint_sm.kernels.pooled_slopes._MAX_ITERATIONS", 1)
    result = published(slow)
    assert not result.converged
    assert "did not converge" in result.notes[0]


@pytest.mark.parametrize(
    "options",
    [
        {"order": (2, 2), "trend": "ct"},
        {"method": "mg", "average_lags": 1},
        {"method": "bewley", "order": (2, 1)},
        {"method": "weighted_mg", "shift": "regime", "break_dates": 25},
        {"method": "system_mg", "shift": "regime", "break_dates": 25},
        {"method": "dfe", "time_effects": True},
        {"method": "system", "shift": "level", "break_dates": 25, "order": (2, 1)},
        {"shift": "full", "trend": "ct", "break_dates": 25},
    ],
    ids=str,
)
def test_the_coefficients_rebuild_the_fitted_values(slow, options):
    result = published(slow, **options)
    assert result.fittedvalues.count() == result.nobs
    assert_allclose(result.predict(slow), result.fittedvalues, atol=1e-8)


def test_known_breaks_in_the_slopes():
    data = Economic("static").sample(20, 120)
    data["y"] += data["x"] * (data.index.get_level_values(1) > 60)
    result = published(data, shift="regime", break_dates=60)
    assert list(result.params.index) == ["regime_1:x", "regime_2:x"]
    assert_allclose(result.params, [1, 2], atol=0.15)


def test_a_stationary_regressor_beside_an_integrated_one():
    rng = np.random.default_rng(1)
    x, z, y = rng.standard_normal((3, 60, 20))
    x = x.cumsum(axis=0)
    for t in range(1, 60):
        y[t] += 0.6 * y[t - 1] + 0.4 * (x[t] - 2 * z[t])
    result = pc.PanelARDL.from_arrays(y, {"x": x, "z": z}).fit(reps=99)
    assert list(result.speeds.index) == ["all", "y", "x"]
    assert result.wald_test("x = 1, z = -2").pvalue > 0.05
    assert (result.pvalues <= 0.01).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 1}, r"Use a pair \(p, q\)"),
        ({"order": (0, 1)}, "p at least 1"),
        ({"order": (20, 20)}, "need at least"),
        ({"method": "group"}, "'pmg', 'mg', 'weighted_mg', 'bewley', 'dfe', 'system' or "),
        ({"order": (1, 1, 1)}, "lags for 2 regressors, but the long run has 1: x"),
        ({"short_run_only": "x"}, "names every regressor"),
        ({"short_run_only": "w"}, "short_run_only.*w"),
        ({"average_lags": 1, "time_effects": True}, "Leave out one"),
        ({"shift": "level"}, "needs break_dates"),
    ],
)
def test_impossible_options(slow, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        published(slow, **options)


@pytest.mark.parametrize("method", METHODS)
def test_one_entity(slow, method):
    result = pc.PanelARDL("y ~ x", slow.loc[1], method=method).fit(reps=19)
    assert "nan" not in result.summary(units=True).as_text()


def test_the_first_response_has_its_delta_method_error():
    covariance = np.diag([0.01, 0.04])
    path, bse = cumulative_multipliers(2.0, 0.5, np.array([-0.25, 0.1]), covariance, 1, periods=3)
    # It is -phi theta + delta, with the derivatives -phi, -theta and 1.
    assert path[0] == pytest.approx(0.6)
    assert bse[0] ** 2 == pytest.approx(0.25**2 * 0.5**2 + 2**2 * 0.01 + 0.04)


def test_only_the_regressors_share_the_level_of_the_test_of_who_adjusts():
    speeds = np.array([0.9, 0.3, 0.3, 0.3])
    found = are_adjusting(speeds, pvalues=np.array([0, 0.04, 0.02, 0.03]))
    assert found.tolist() == [True, True, False]


def test_the_response_with_several_lags_is_that_of_the_ardl_in_levels():
    phi, lambdas, deltas, slope = -0.3, [0.4, -0.2], [0.5, 0.1], 2.0
    short_run = np.array([phi, *lambdas, *deltas])
    path, _ = cumulative_multipliers(slope, 0, short_run, np.zeros((5, 5)), 3, periods=12)
    of_y = np.convolve([1, -1], [1, -0.4, 0.2]) - phi * np.eye(4)[1]
    of_x = np.convolve([1, -1], deltas) - phi * slope * np.eye(3)[0]
    assert_allclose(path, lfilter(of_x, of_y, np.ones(13)))
