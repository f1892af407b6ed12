"""Every estimator's bootstrap, and the methods that users know from statsmodels."""

import numpy as np
import pandas as pd
import pytest
from helpers import ESTIMATORS, fit, pass_through, ragged
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col

import panelcoint_sm as pc
from panelcoint_sm.estimators.restrictions import SlopeDistribution, wald_test
from panelcoint_sm.simulation import Economic

each = pytest.mark.parametrize("estimator", ESTIMATORS)
STATIC = [estimator for estimator in ESTIMATORS if estimator is not pc.PanelARDL]


@each
def test_the_correction_finds_the_long_run(estimator):
    model = estimator("y ~ x", Economic("slow").sample(25, 40))
    result = model.fit("bootstrap", reps=39)
    pd.testing.assert_series_equal(result.params, model.fit("analytic").params)
    assert result.params_corrected["x"] == pytest.approx(1, abs=0.08)
    assert "mainly by changes in y " in " ".join(result.summary().as_text().split())


@each
def test_all_inference_is_about_params(estimator):
    result = estimator("y ~ x", Economic("slow").sample(12, 30)).fit("bootstrap", reps=39)
    slope, error = result.params["x"], result.bse["x"]
    lower, upper = result.conf_int().loc["x"]
    assert result.params_corrected["x"] != pytest.approx(slope)
    assert result.tvalues["x"] == pytest.approx(slope / error)
    assert (lower + upper) / 2 == pytest.approx(slope)
    inside, outside = (result.t_test(([1], upper + step)).pvalue for step in (-1e-9, 1e-9))
    assert outside <= 0.05 < inside
    assert pc.compare([result]).to_frame()["x", "coef"].item() == slope
    table = summary_col([result]).as_text()
    assert f"{slope:.4f}" in table
    assert f"({error:.4f})" in table


def test_the_seed_does_not_move_the_correction():
    model = pc.PanelARDL("y ~ x", Economic("slow").sample(8, 30))
    first, second = (model.fit(reps=39, seed=seed) for seed in (0, 1))
    assert first.bse["x"] != pytest.approx(second.bse["x"])
    assert first.params_corrected["x"] == pytest.approx(second.params_corrected["x"])


def with_uneven_slopes():
    data = Economic("slow").sample(25, 40)
    return data.assign(y=data["y"] + data["x"] * data.index.get_level_values(0) / 10)


def test_the_error_of_a_mean_slope_includes_the_spread_of_the_slopes():
    data = Economic("static").sample(25, 60)
    slopes = np.arange(1, 26) / 5
    data["y"] += data["x"] * slopes.repeat(60)
    result = pc.PanelARDL("y ~ x", data, method="mg").fit(reps=199)
    assert result.bse["x"] == pytest.approx(slopes.std() / np.sqrt(25), rel=0.2)


def test_one_entity_with_a_wild_slope_does_not_widen_the_interval():
    data = Economic("uneven_slopes").sample(25, 40, seed=67)
    result = pc.PanelARDL("y ~ x1 + x2", data, method="weighted_mg").fit(reps=39)
    assert result.unit_params["x1"].abs().max() > 20
    lower, upper = result.conf_int().loc["x1"]
    assert 0.4 < lower < 1 < upper < 1.4


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (with_uneven_slopes(), "slopes seem to differ"),
        (pc.simulation.BanerjeeCarrion(n_factors=0).sample(25, 40), "not corrected at a speed"),
    ],
)
def test_a_bias_that_cannot_be_estimated_is_left_alone(data, reason):
    result = pc.PanelARDL("y ~ x", data).fit(reps=19)
    pd.testing.assert_series_equal(result.params_corrected, result.params)
    assert any(reason in note and "params_corrected equals params" in note for note in result.notes)


@pytest.mark.slow
def test_many_exogenous_regressors_are_seldom_said_to_adjust():
    def says_so(seed):
        x, y = np.split(np.random.default_rng(seed).standard_normal((5, 30, 20)), [4])
        x, y = x.cumsum(axis=1), y[0]
        for t in range(1, 30):
            y[t] += 0.7 * y[t - 1] + 0.3 * x[:, t].sum(axis=0)
        model = pc.PanelARDL.from_arrays(y, dict(zip("abcd", x, strict=True)), average_lags=1)
        return any("to deviations from" in note for note in model.fit(reps=19).notes)

    assert sum(map(says_so, range(12))) <= 2


@pytest.mark.slow
@pytest.mark.parametrize(("design", "method"), [("slow", "pmg"), ("x_adjusts", "system")])
def test_the_intervals_cover(design, method):
    panels = (Economic(design).sample(12, 40, seed) for seed in range(30))
    fits = [pc.PanelARDL("y ~ x", data, method=method).fit(reps=19) for data in panels]
    assert np.mean([result.t_test("x = 1").pvalue > 0.05 for result in fits]) >= 0.85
    assert np.mean([result.params_corrected["x"] for result in fits]) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("method", ["pmg", "mg", "dfe"])
def test_the_correction_finds_the_speed(method):
    model = pc.PanelARDL("y ~ x", Economic("slow").sample(200, 25), method=method, order=(1, 1))
    result = model.fit(reps=19)
    assert result.adjustment < -0.26
    assert result.adjustment_corrected == pytest.approx(-0.25, abs=0.03)
    assert result.response()["response"][0] == pytest.approx(0.3, abs=0.05)


def test_it_says_when_x_adjusts():
    result = pc.PanelARDL("y ~ x", Economic("x_adjusts").sample(25, 40)).fit(reps=39)
    assert_allclose(result.speeds["coef"], [0.25, 0, 0.25], atol=0.08)
    assert result.notes[0].startswith("x adjusts to deviations from the long run")
    assert result.notes[0].endswith("Prefer method='system'.")


@pytest.mark.parametrize("estimator", STATIC)
@pytest.mark.parametrize("design", ["slow", "x_adjusts", "static"])
def test_a_static_estimator_says_when_dynamics_make_it_unreliable(estimator, design):
    notes = " ".join(estimator("y ~ x", Economic(design).sample(25, 40)).fit().notes)
    assert ("Prefer PanelARDL" in notes) == (design != "static")


@each
def test_draws_depend_on_nothing_but_the_seed_and_the_numbers(estimator):
    data = ragged(Economic("slow").sample(6, 40), most=3)
    changed = ((data + 100) * [1e3, 1e-2]).sample(frac=1, random_state=0)
    changed = changed.rename(index=lambda i: f"firm {9 - i}", level=0)
    result = estimator("y ~ x", changed).fit("bootstrap", reps=19, n_jobs=2)
    expected = estimator("y ~ x", data).fit("bootstrap", reps=19, n_jobs=1)
    assert_allclose(result.conf_int(0.2), 1e5 * expected.conf_int(0.2), rtol=1e-4)


@pytest.mark.parametrize("cov_type", ["dispersion", "analytic", "bootstrap"])
def test_joint_tests_agree_with_single_ones(data, cov_type):
    result = pc.PanelDOLS("y ~ x + z", data).fit(cov_type, reps=39)
    single = result.t_test("x = 0.9")
    for joint in (result.f_test("x = 0.9"), result.wald_test("x = 0.9")):
        assert_allclose(joint.statistic, single.statistic**2)
        assert_allclose(joint.pvalue, single.pvalue, rtol=1e-6)
    distance = result.params - 1
    wald = distance @ np.linalg.solve(result.cov_params(), distance)
    assert result.f_test("x = 1, z = 1").fvalue == pytest.approx(wald / 2)
    assert "[0.05" in result.summary(alpha=0.1).as_text()
    with pytest.raises(pc.SpecificationError, match="cannot be tested together"):
        result.f_test("x = 1, 2 * x = 2")


@pytest.mark.parametrize("use_f", [False, True])
def test_normal_draws_give_a_joint_test_its_chi_squared_p_value(use_f):
    errors = np.random.default_rng(0).standard_normal((20_000, 2))
    covariances = np.broadcast_to(np.eye(2), (len(errors), 2, 2))
    slopes = SlopeDistribution(["x", "z"], np.array([2, 1]), np.eye(2), np.inf, errors, covariances)
    test = wald_test(slopes, "x = 0, z = 0", use_f=use_f)
    assert test.pvalue == pytest.approx(np.exp(-5 / 2), abs=0.005)


@pytest.mark.parametrize("estimator", STATIC)
def test_predict_gives_the_fitted_values(data, estimator):
    data = ragged(data, most=3)
    result = estimator("y ~ x + z", data, trend="ct").fit()
    rows = data.drop(columns="y").sample(50, random_state=0)
    assert_allclose(result.predict(rows), result.fittedvalues[rows.index])
    with pytest.raises(pc.PanelDataError, match="no constant for GBR"):
        result.predict(data.rename(index={"CAN": "GBR"}))


def test_predict_goes_on_beyond_the_sample(data):
    options = {"trend": "ct", "shift": "trend", "break_dates": 1995}
    result = pc.PanelFMOLS("y ~ x", data.query("year < 2015"), **options).fit()
    const, trend, step, kink = result.unit_terms.loc["CAN"]
    expected = const + 40 * trend + step + 24 * kink
    expected += result.unit_params.loc["CAN", "x"] * data.loc[("CAN", 2019), "x"]
    assert result.predict(data)["CAN", 2019] == pytest.approx(expected)


def test_summary_col(data):
    results = [fit(estimator, data, "y ~ x + z") for estimator in ESTIMATORS]
    table = summary_col(results, stars=True, info_dict={"N": lambda r: r.nobs}).as_text()
    assert all(f"{result.params['x']:.4f}" in table for result in results)


@each
@pytest.mark.parametrize("time_effects", [False, True])
def test_coefficients_keep_the_users_spelling(data, estimator, time_effects):
    options = {"time_effects": True} if time_effects and hasattr(estimator, "shift") else {}
    named = data.assign(**{"Capital stock": np.exp(data["x"] / 10)})
    result = fit(estimator, named, "y ~ np.log(`Capital stock`)", **options)
    typed, old = "np.log(`Capital stock`)", "np.log(Q('Capital stock'))"
    assert list(result.params.index) == [typed]
    assert result.params[old] == pytest.approx(result.conf_int().loc[old].mean())
    assert result.unit_params[old].equals(result.unit_params[typed])
    assert result.t_test(f"{typed} = 10").pvalue == result.t_test(f"{old} = 10").pvalue
    assert_allclose(result.resid, fit(estimator, data, **options).resid, atol=1e-7)


def test_one_draw_that_runs_away_does_not_stop_the_fit():
    years = {2: 25, 3: 24, 4: 31, 6: 31, 9: 31, 10: 16, 12: 20, 13: 13, 14: 14, 15: 13, 16: 31}
    years |= {17: 34, 18: 34, 19: 13, 20: 12, 21: 15, 23: 31, 25: 13}
    dates = {entity: years.get(entity, []) for entity in range(1, 26)}
    data = Economic("slow_real").sample(25, 40, seed=4_000_212)
    options = {"order": "bic", "shift": "level", "break_dates": dates, "average_lags": 1}
    result = pc.PanelARDL("y ~ x", data, method="system", **options).fit(reps=99)
    assert np.isfinite(result.conf_int()).all(axis=None)


@pytest.mark.slow
def test_draws_that_explode_give_neither_a_warning_nor_an_error(shared):
    model = pc.PanelARDL("import_price ~ foreign_price + exchange_rate", pass_through(shared))
    result = model.fit(reps=99, n_jobs=1)
    assert (result.bse < result.params / 2).all()
    assert any("slopes seem to differ" in note for note in result.notes)
    assert result.params_corrected.equals(result.params)
