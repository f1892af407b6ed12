"""The panel Gregory-Hansen test against the papers' figures and a fit at every date."""

import literal_residual as literal
import numpy as np
import pytest
from helpers import MODELS, fit, pass_through, ragged

import panelcoint_sm as pc
from panelcoint_sm.inference.distributions import table_rows, tabulated
from panelcoint_sm.simulation import BanerjeeCarrion, monte_carlo


def gh(data, formula="y ~ x", **options):
    return fit(pc.PanelGregoryHansenTest, data, formula, **options)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_table_17(shared, model):
    reference = shared("banerjee_carrion.json")
    run = reference["runs"][model - 1]["independent"]
    result = gh(pass_through(shared), reference["formula"], max_lags=12, **MODELS[model])
    np.testing.assert_allclose(result.table["value"], [run["mean_t"], run["mean_rho"]], atol=1e-6)
    published = [-23.498, -57.660] if model == 6 else [run["published_t"], run["published_rho"]]
    np.testing.assert_allclose(result.statistics, published, atol=0.2)
    assert any("assume max_lags=5" in note for note in result.notes)


@pytest.mark.parametrize(
    "options",
    [
        *MODELS.values(),
        {"shift": "regime", "trim": 0.15, "lags": 0},
        {"trend": "ct", "shift": "full", "lags": "bic", "max_lags": 3},
        {"lags": 4},
    ],
    ids=str,
)
def test_literal(data, options):
    data = ragged(data).loc[:"DEU"]
    result, expected = gh(data, "y ~ x + z", **options), literal.gregory_hansen(data, **options)
    units = result.unit_statistics
    np.testing.assert_allclose(
        units[["t", "rho", "lags"]], expected[["t", "rho", "lags"]], atol=1e-8
    )
    assert result.break_dates[1].tolist() == expected["date"].tolist()
    assert units["rho_break_date"].tolist() == expected["rho_date"].tolist()
    np.testing.assert_allclose(result.resid, np.concatenate(expected["resid"]), atol=1e-8)
    known = result.params.notna().all(axis=1).to_numpy()
    assert known.any()
    np.testing.assert_allclose(
        result.params[known], np.vstack(expected["params"])[known], atol=1e-7
    )


def test_a_regime_too_short_for_its_coefficients():
    data = BanerjeeCarrion(rho=0, n_factors=0, n_regressors=3).sample(1, 60)
    data.iloc[:2, 0] += [40, -40]
    result = gh(data, "y ~ x1 + x2 + x3", shift="regime", lags=0)
    expected = literal.gregory_hansen(data, shift="regime", lags=0)
    assert result.stat == pytest.approx(expected.loc[0, "t"])


def test_a_regressor_that_is_constant_in_a_regime():
    data = BanerjeeCarrion(rho=0, n_factors=0, n_regressors=3, shift="level").sample(1, 60)
    result = gh(
        data.assign(x3=data["x3"].where(np.arange(60) < 5, 1.0)), "y ~ x1 + x3", shift="regime"
    )
    assert result.params.isna().any(axis=None)
    assert any("NaN in params" in note for note in result.notes)


def test_a_huge_break_costs_no_precision():
    data = BanerjeeCarrion(rho=0, n_factors=0).sample(3, 50)
    data["y"] += 1e5 * (data.index.get_level_values("time") > 20)
    result, expected = gh(data, lags=0), literal.gregory_hansen(data, lags=0)
    np.testing.assert_allclose(result.unit_statistics["t"], expected["t"], atol=1e-7)


def test_an_entity_that_its_break_fits_exactly(data):
    data.loc["CAN", "y"] = (data.loc["CAN", "x"] * np.where(np.arange(40) > 20, 2, 1)).to_numpy()
    with pytest.raises(pc.PanelDataError, match="CAN is fitted exactly"):
        gh(data, shift="regime")


def test_asymptotic_moments(data):
    result = gh(data, moments="asymptotic", shift="regime")
    expected = (result.table["value"] - [-3.798, -28.682]) * np.sqrt(6 / np.array([0.431, 91.014]))
    np.testing.assert_allclose(result.statistics, expected)


def test_model_6_does_not_use_the_misprinted_asymptotic_moments():
    data = BanerjeeCarrion(n_factors=0).sample(200, 600)
    result = gh(data, moments="asymptotic", lags=0, **MODELS[6])
    assert (result.statistics.abs() < 2.5).all()
    assert (result.table.loc["t", "value"] + 4.783) * np.sqrt(200 / 0.418) > 5


@pytest.mark.parametrize("model", range(1, 6))
def test_the_simulated_limit_agrees_with_table_1(model):
    for k in range(1, 8):
        table = tabulated("gregory_hansen_quantiles", str(model), str(k), "0", "t", nobs=1000)
        draws = table.ppf(np.linspace(0.0005, 0.9995, 1000))
        published = table_rows("gregory_hansen_moments", str(model), str(k))[0, :2]
        np.testing.assert_allclose([draws.mean(), draws.var()], published, atol=0.04)


@pytest.mark.parametrize(
    ("model", "published"),
    [(1, [-5.13, -4.61, -4.34]), (2, [-5.45, -4.99, -4.72]), (4, [-5.47, -4.95, -4.68])],
)
def test_one_entity_has_gregory_and_hansens_critical_values(data, model, published):
    result = gh(data.loc["AUS"], trim=0.15, **MODELS[model])
    np.testing.assert_allclose(result.critical_values.loc["t"], published, atol=0.13)
    np.testing.assert_allclose(result.statistics, result.table["value"])
    assert result.title == "Gregory-Hansen cointegration test"


@pytest.mark.parametrize(
    ("options", "unmet"),
    [
        ({}, None),
        ({"lags": 2, "moments": "asymptotic"}, "lags=0"),
        ({"trim": 0.15}, "trim=0"),
        ({"lags": 2}, "lags='t-stat'"),
        ({"lag_alpha": 0.05}, "lag_alpha=0.1"),
    ],
)
def test_a_note_says_when_the_moments_do_not_apply(data, options, unmet):
    notes = [note for note in gh(data, **options).notes if "moments assume" in note]
    assert [note.split(",")[0].split("assume ")[1] for note in notes] == [unmet] * bool(unmet)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shift": None}, "PedroniTest"),
        ({"shift": "trend"}, "trend='ct'"),
        ({"trend": "n"}, "'c' or 'ct'"),
        ({"moments": "exact"}, "'finite_sample' or 'asymptotic'"),
        ({"max_lags": 20}, "max_lags=20.*at least 45"),
    ],
    ids=str,
)
def test_bad_option(data, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        pc.PanelGregoryHansenTest("y ~ x", data, **options)


@pytest.mark.slow
def test_size_and_power_when_the_null_has_a_break_too():
    null = BanerjeeCarrion(n_factors=0, shift="regime")
    alternative = BanerjeeCarrion(n_factors=0, shift="regime", rho=0.3)
    options = {"null": null, "alternative": alternative, "n_panels": 250, "n_jobs": 1}
    rates = monte_carlo(pc.PanelGregoryHansenTest, 20, 40, shift="regime", **options).loc["t"]
    assert 0.01 < rates.loc["bootstrap", "size"] < 0.1 < 0.4 < rates.loc["asymptotic", "size"]
    assert rates.loc["bootstrap", "power"] > 0.8
