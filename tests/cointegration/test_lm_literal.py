"""Every option of the LM test against the slow, literal version."""

import literal
import numpy as np
import pytest
from helpers import assert_same_statistics, lm, ragged

import panelcoint_sm as pc
from panelcoint_sm.simulation import WesterlundEdgerton

OPTIONS = [
    {},
    {"trend": "c"},
    {"shift": "level"},
    {"shift": "regime"},
    {"shift": "regime", "trend": "c", "n_breaks": 2, "trim": 0.2},
    {"shift": "level", "n_breaks": 3, "trim": 0.2},
    {"shift": "level", "common_break": True},
    {"shift": "regime", "common_break": True, "n_breaks": 2, "trim": 0.15},
    {"shift": "level", "break_criterion": "test_regression"},
    {"shift": "regime", "break_criterion": "test_regression", "lags": "aic", "max_lags": 2},
    {
        "shift": "level",
        "break_criterion": "test_regression",
        "n_breaks": 2,
        "trim": 0.25,
        "lags": 0,
    },
    {"shift": "regime", "break_criterion": "test_regression", "common_break": True},
    {"lags": 0, "bandwidth": 0},
    {"lags": 5, "bandwidth": 7},
    {"lags": "t-stat", "max_lags": 6},
    {"lags": "t-stat", "max_lags": 6, "lag_alpha": 0.3},
    {"lags": "aic", "max_lags": 5},
    {"lags": "bic"},
    {"leads_lags": (1, 1)},
    {"leads_lags": (0, 0), "shift": "level"},
    {"leads_lags": (2, 1), "shift": "regime", "n_breaks": 2, "trim": 0.2},
    {"instrument_lags": 1},
    {"instrument_lags": 2, "shift": "level"},
    {"instrument_lags": 2, "shift": "regime", "trim": 0.25},
    {"correction": "semiparametric", "shift": "level"},
    {"correction": "semiparametric", "trend": "c"},
    {"variance": "pooled"},
    {"variance": "pooled", "correction": "semiparametric"},
    {"time_effects": True, "shift": "regime"},
]
FACTORS = [
    {"n_factors": 2},
    {"n_factors": "ic2", "max_factors": 4},
    {"n_factors": "ic3", "max_factors": 3},
    {"standardize": True, "shift": "level"},
]


def panel(n_entities=7, n_periods=48):
    process = WesterlundEdgerton(
        shift="regime", break_size=1, ar=0.4, n_regressors=2, variance_ratio=3
    )
    return process.sample(n_entities, n_periods, seed=3)


def check(data, options):
    result, expected = lm(data, "y ~ x1 + x2", **options), literal.lm_test(data, **options)
    assert {name: list(row.dropna()) for name, row in result.break_dates.iterrows()} == expected[
        "dates"
    ]
    assert result.n_factors == expected["n_factors"]
    np.testing.assert_allclose(
        result.unit_statistics[["tau", "phi", "lags"]], expected["units"], rtol=1e-7
    )
    for name, coefficients in expected["coefficients"].items():
        np.testing.assert_allclose(
            result.params.loc[name].dropna().iloc[1:], coefficients, atol=1e-7
        )
    return result


@pytest.mark.parametrize("options", OPTIONS + FACTORS, ids=str)
def test_balanced(options):
    check(panel(), options)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_ragged(options):
    check(ragged(panel(), most=5), {**options, "n_factors": 0})


def test_more_entities_than_periods():
    check(panel(40, 25), {"n_factors": "ic2"})


def test_one_series():
    check(panel(1), {"shift": "regime", "n_factors": 0})


@pytest.mark.parametrize("shift", ["level", "regime"])
@pytest.mark.parametrize("leads_lags", [None, (1, 2)])
def test_known_dates_differ_in_number(shift, leads_lags):
    dates = {1: [20], 2: [], 3: [12, 30], 4: [35], 5: [15, 25, 36], 6: [], 7: [24]}
    options = {"shift": shift, "break_dates": dates, "leads_lags": leads_lags, "n_factors": 0}
    assert not any(
        "cannot be estimated" in note for note in check(ragged(panel(), most=4), options).notes
    )


@pytest.mark.parametrize("shift", [None, "level", "regime"])
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_params_give_the_fitted_values(shift, trend):
    data = ragged(panel())
    result = lm(data, "y ~ x1 + x2", shift=shift, trend=trend, n_breaks=2 if shift else None)
    for name, rows in data.groupby(level=0):
        dates = [rows.droplevel(0).index.get_loc(date) + 1 for date in result.break_dates.loc[name]]
        design = literal.levels_design(rows[["x1", "x2"]].to_numpy(), dates, shift, trend)
        constant, *others = result.params.loc[name]
        np.testing.assert_allclose(
            result.fittedvalues.loc[name], constant + design @ others, atol=1e-9
        )
        assert result.resid.loc[name].iloc[0] == 0


def test_estimated_dates_can_be_passed_back():
    data = ragged(panel())
    estimated = lm(data, "y ~ x1", shift="regime", n_breaks=2)
    known = lm(data, "y ~ x1", shift="regime", break_dates=estimated.break_dates)
    assert_same_statistics(known, estimated)


def test_leads_and_lags_as_an_integer():
    data = panel()
    assert_same_statistics(lm(data, "y ~ x1", leads_lags=2), lm(data, "y ~ x1", leads_lags=(2, 2)))
    assert_same_statistics(lm(data, "y ~ x1", leads_lags=0), lm(data, "y ~ x1"))


@pytest.mark.parametrize(("endogeneity", "chosen"), [(0.0, None), (0.8, (0, 0))])
def test_bic_adds_leads_and_lags_only_when_needed(endogeneity, chosen):
    data = WesterlundEdgerton(endogeneity=endogeneity, n_factors=0, shift="level").sample(10, 80)
    result = lm(data, leads_lags="bic", shift="level")
    assert_same_statistics(result, lm(data, leads_lags=chosen, shift="level"))
    assert result.specification["Leads and lags"].endswith("by BIC")


def test_instruments_remove_the_bias_of_an_endogenous_regressor():
    rng = np.random.default_rng(0)
    shocks, steps = rng.standard_normal((2, 400, 30))
    steps += 0.8 * shocks
    for t in range(1, 400):
        steps[t] += 0.7 * steps[t - 1]
    x = steps.cumsum(axis=0)

    def fit(**options):
        model = pc.PanelLMCointegration.from_arrays(x + shocks.cumsum(axis=0), x, **options)
        return model.fit(inference="asymptotic")

    instrumented = fit(instrument_lags=1)
    assert fit().params["x"].mean() > 1.2
    assert instrumented.params["x"].mean() == pytest.approx(1, abs=0.03)
    assert not any("weak" in note for note in instrumented.notes)
