"""The Banerjee-Carrion test against the paper's figures and a literal version."""

import literal_residual as literal
import numpy as np
import pytest
from helpers import MODELS, fit, pass_through, ragged

import panelcoint_sm as pc
from panelcoint_sm.cointegration.banerjee_carrion.moments import moments
from panelcoint_sm.simulation import BanerjeeCarrion, monte_carlo

# Table 3 at T = 50, for break fractions from 0.1 to 0.9.
MEANS = [-1.684, -1.829, -1.932, -2.013, -2.022, -2.011, -1.940, -1.834, -1.681]
VARIANCES = [0.423, 0.450, 0.414, 0.398, 0.383, 0.404, 0.425, 0.447, 0.423]


def bc(data, formula="y ~ x", **options):
    return fit(pc.BanerjeeCarrionTest, data, formula, **options)


def table_3(fraction):
    return [np.interp(fraction, np.arange(1, 10) / 10, column) for column in (MEANS, VARIANCES)]


@pytest.mark.parametrize(
    ("model", "kind", "trends"),
    [
        (1, "own_breaks", 2),
        (2, "own_breaks", 1),
        (4, "own_breaks", 3),
        (5, "own_breaks", 2),
        (1, "common_break", 1),
        (2, "common_break", 1),
        (4, "common_break", 2),  # The paper has 1: see docs/methods/banerjee_carrion.md.
        (5, "common_break", 1),
    ],
)
def test_table_17(shared, model, kind, trends):
    reference = shared("banerjee_carrion.json")
    run, common = reference["runs"][model - 1][kind], kind == "common_break"
    options = {**reference["options"], **MODELS[model], "common_break": common}
    options |= {"factor_steps": False} if common else {}
    result = bc(pass_through(shared), reference["formula"], **options)
    assert result.table.loc["t", "value"] == pytest.approx(run["mean_t"], abs=1e-6)
    assert result.stat == pytest.approx(-1.5 if "note" in run else run["published_t"], abs=0.1)
    assert (result.n_factors, result.n_stochastic_trends) == (6, trends)
    if common:
        assert set(result.break_dates[1]) == {run["break_date"]}


def test_table_17_model_6(shared):
    """The paper has -6.353, and dates the new regime from 2002-10."""
    reference = shared("banerjee_carrion.json")
    result = bc(pass_through(shared), reference["formula"], **reference["options"], **MODELS[6])
    assert result.stat == pytest.approx(-6.353, abs=0.15)
    assert (set(result.break_dates[1]), result.n_factors) == ({"2002-09"}, 6)


@pytest.mark.parametrize(
    "options",
    [
        {"shift": None},
        {},
        {**MODELS[5], "lags": "bic", "standardize": True},
        {"shift": "regime", "n_breaks": 2, "lags": 1},
        {"shift": "regime", "break_dates": [12, 30], "leads_lags": (1, 2)},
        {**MODELS[6], "break_dates": [12, 30]},
        {"common_break": True, "standardize": True},
        {**MODELS[5], "common_break": True, "leads_lags": (0, 1), "n_factors": 2},
        {**MODELS[3], "common_break": True},
        {**MODELS[6], "common_break": True, "lags": 0},
    ],
    ids=str,
)
def test_literal(options):
    data = BanerjeeCarrion(shift="level", ar=0.3, factor_variance=0.2).sample(9, 42)
    result = bc(data, **options)
    expected = literal.banerjee_carrion(data, trend_break_moments=table_3, **options)
    np.testing.assert_allclose(result.unit_statistics["t"], expected["t"], atol=1e-8)
    assert result.break_dates.to_numpy().tolist() == expected["dates"]
    assert result.n_factors == expected["n_factors"]
    np.testing.assert_allclose(result.params.drop(columns="const"), expected["params"], atol=1e-8)


@pytest.mark.parametrize("common", [False, True])
def test_literal_on_a_ragged_panel(data, common):
    data, options = (
        ragged(data, most=5),
        {"shift": "regime", "n_factors": 0, "common_break": common},
    )
    result, expected = bc(data, "y ~ x + z", **options), literal.banerjee_carrion(data, **options)
    np.testing.assert_allclose(result.unit_statistics["t"], expected["t"], atol=1e-8)
    assert result.break_dates.to_numpy().tolist() == expected["dates"]


def test_a_ragged_common_break_with_factors_is_the_best_known_date(data):
    data = ragged(data, most=3)
    known = {b: bc(data, break_dates=b, **MODELS[3]).stat for b in range(1988, 2011)}
    result = bc(data, **MODELS[3])
    assert result.stat == pytest.approx(bc(data, break_dates=result.break_dates, **MODELS[3]).stat)
    assert result.stat <= min(known.values()) + 1e-9


def test_a_break_in_trend_uses_tables_3_and_5():
    data = BanerjeeCarrion(**MODELS[3]).sample(12, 50)
    known = bc(data, break_dates=15, **MODELS[3])
    assert known.stat == pytest.approx(
        (known.table.loc["t", "value"] + 1.932) * np.sqrt(12 / 0.414)
    )
    assert known.critical_values.loc["t", "5%"] == pytest.approx(-1.645, abs=1e-3)
    np.testing.assert_allclose(bc(data, **MODELS[3]).critical_values, [[-3.679, -3.097, -2.714]])
    np.testing.assert_allclose(
        bc(data, common_break=True).critical_values, [[-2.926, -2.219, -1.901]]
    )


def test_moments_between_two_rows_of_table_3_are_linear_in_one_over_t():
    at_50, at_100 = np.array([-2.022, 0.383]), np.array([-1.998, 0.358])
    at_80 = moments("ct", np.array([80]), np.array([[40]]))
    np.testing.assert_allclose(at_80[:, 0], 0.25 * at_50 + 0.75 * at_100)


def test_the_limit_for_several_breaks_in_trend_agrees_with_table_3():
    nobs = np.array([1000])
    for date in (100, 300, 500):
        one, with_an_idle_second = (np.array([dates]) for dates in ([date], [date, 999]))
        np.testing.assert_allclose(
            moments("ct", nobs, with_an_idle_second), moments("ct", nobs, one), atol=0.012
        )


@pytest.mark.parametrize(
    "options",
    [{"shift": None}, {**MODELS[3], "break_dates": 40}, {**MODELS[3], "break_dates": [60, 130]}],
    ids=str,
)
def test_the_entities_asymptotic_pvalues_are_uniform(options):
    data = BanerjeeCarrion(n_factors=0).sample(1500, 200)
    pvalues = bc(data, n_factors=0, lags=0, **options).unit_statistics["t_pvalue_asymptotic"]
    assert (pvalues <= 0.05).mean() == pytest.approx(0.05, abs=0.017)
    assert (pvalues <= 0.5).mean() == pytest.approx(0.5, abs=0.04)


def test_one_entitys_pvalue_is_its_own(data):
    result = bc(data.loc["AUS"], trend="ct")
    assert result.pvalue == pytest.approx(result.unit_statistics["t_pvalue"].item())


@pytest.mark.parametrize(
    ("process", "trends", "words"),
    [
        ({"rho": 0.3}, 1, "the observed variables alone may not cointegrate"),
        ({"rho": 0.3, "factor_root": 0.3}, 0, "the observed variables themselves cointegrate"),
        ({"rho": 0.3, "n_factors": 0}, 0, "at least some entities are cointegrated"),
        (
            {"factor_root": 0, "factor_variance": 4},
            0,
            "do not cointegrate, whatever the factors are",
        ),
    ],
)
def test_the_conclusion_joins_the_two_verdicts(process, trends, words):
    model = pc.BanerjeeCarrionTest("y ~ x", BanerjeeCarrion(**process).sample(30, 120), shift=None)
    result = model.fit(reps=39)
    assert result.n_stochastic_trends == trends
    assert words in " ".join(result.summary().as_text().split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shift": "full"}, "trend='ct'"),
        ({"shift": "episode"}, "'regime', 'full' or None"),
        ({**MODELS[3], "common_break": False}, "all entities break together"),
        ({**MODELS[6], "n_breaks": 2}, "only one date can be estimated"),
        ({"shift": None, "common_break": True}, "shift=None"),
        ({"common_break": "yes"}, "True or False"),
        ({"max_lags": 18}, "max_lags=18.*at least 42"),
    ],
    ids=str,
)
def test_bad_option(data, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        pc.BanerjeeCarrionTest("y ~ x", data, **options)


def test_known_breaks_in_trend_must_be_common(data):
    dates = dict.fromkeys(data.index.levels[0], 1999) | {"ESP": 2001}
    with pytest.raises(pc.SpecificationError, match="differ between entities AUS and ESP"):
        bc(data, break_dates=dates, **MODELS[3])


@pytest.mark.slow
@pytest.mark.parametrize("model", [2, 3])
def test_size_and_power(model):
    alternative = BanerjeeCarrion(rho=0.3, **MODELS[model])
    options = {"alternative": alternative, "n_panels": 250, "n_jobs": 1, **MODELS[model]}
    rates = monte_carlo(pc.BanerjeeCarrionTest, 20, 30, **options).loc["t"]
    assert 0.01 < rates.loc["bootstrap", "size"] < 0.1 < 0.17 < rates.loc["asymptotic", "size"]
    assert rates.loc["bootstrap", "power"] > 0.2
