"""The CCE cointegration test against outside figures, and against one regression at a time."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit, ragged
from literal_residual import ols

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, Economic, monte_carlo

HOUSES = "np.log(price) ~ np.log(income)"


def cce(data, formula="y ~ x + z", **options):
    return fit(pc.CCECointegrationTest, data, formula, **options)


@pytest.mark.parametrize("number", [0, 1])
def test_the_papers_house_prices(shared, number):
    run = shared("cce_cointegration.json")["runs"][number]
    result = cce(shared(run["data"]).set_index(["state", "year"]), HOUSES, **run["options"])
    assert result.stat == pytest.approx(run["figures"]["cadf_p"], abs=run["tolerance"])


def test_a_known_break_against_a_separate_implementation(shared):
    (run,) = (r for r in shared("tests_own.json")["runs"] if r["method"] == "cce_cointegration")
    data = shared(run["data"]).set_index(["state", "year"])
    result = cce(data, HOUSES, shift="level", break_dates=1989)
    assert result.stat == pytest.approx(run["figures"]["cadf_p"], abs=run["tolerance"])


def test_the_asymptotic_critical_value_is_near_the_papers(shared):
    published = shared("cce_cointegration_critical_values.json")
    table = published["tables"][0]
    assert (table["trend"], table["factors"], table["lags"]) == ("c", 1, 0)
    data = BanerjeeCarrion(n_factors=0).sample(published["columns_N"][2], published["rows_T"][3])
    ours = cce(data, "y ~ x", lags=0).critical_values.loc["cadf", "5%"]
    assert ours == pytest.approx(table["5%"][3][2], abs=0.1)


def literal(data, lags, n_factors=1, trend="c", shift=None, date=None):
    """The pooled SSR, the slopes and the entities' t-ratios. ``date`` counts the old regime."""
    y = data["y"].unstack(0).to_numpy()
    x = np.stack([data[name].unstack(0).to_numpy() for name in ("x", "z")], axis=2)
    y, x = y - y[0], x - x[0]
    length, n = y.shape
    t = np.arange(1, length + 1)
    terms, impulse, regressors = [np.ones(length), t][: len(trend)], [], x
    if shift:
        terms.append(t > date)
        impulse.append(t[1:] == date + 1)
    if shift in ("trend", "full"):
        terms.append(np.maximum(t - date, 0))
    if shift in ("regime", "full"):
        regressors = np.dstack([x, x * (t > date)[:, None, None]])
    terms = np.column_stack(terms)

    means = np.column_stack([terms, y.mean(axis=1), regressors.mean(axis=1)])
    left_x = np.vstack([ols(means, regressors[:, i])[1] for i in range(n)])
    slopes, residuals = ols(left_x, np.concatenate([ols(means, y[:, i])[1] for i in range(n)]))
    errors = ols(terms, y - regressors @ slopes)[1]
    common = np.column_stack([errors.mean(axis=1), x.mean(axis=1)[:, : n_factors - 1]])
    common = ols(terms, common)[1]

    ratios, rows = [], np.arange(lags, length - 1)
    for own in errors.T:
        change = np.diff(own)
        columns = [own[rows], terms[1:][rows], *(one[rows] for one in impulse), common[rows]]
        columns += [change[rows - j] for j in range(1, lags + 1)]
        columns += [np.diff(common, axis=0)[rows - j] for j in range(lags + 1)]
        design = np.column_stack(columns)
        coefficients, shocks = ols(design, change[rows])
        variance = shocks @ shocks / (length - design.shape[1])
        ratios.append(coefficients[0] / np.sqrt(variance * np.linalg.inv(design.T @ design)[0, 0]))
    return residuals @ residuals, slopes, ratios


@pytest.mark.parametrize(
    "options",
    [
        {"lags": 0},
        {"lags": 2, "trend": "ct", "n_factors": 3},
        {"lags": 1, "shift": "level", "n_factors": 2},
        {"lags": 1, "shift": "regime"},
        {"lags": 1, "trend": "ct", "shift": "trend"},
        {"lags": 0, "trend": "ct", "shift": "full"},
    ],
)
def test_literally(data, options):
    known = {"break_dates": 1997} if "shift" in options else {}
    _, slopes, ratios = literal(data, date=18, **options)
    result = cce(data, **options, **known)
    np.testing.assert_allclose(result.unit_statistics["cadf"], ratios, rtol=1e-7)
    np.testing.assert_allclose(result.params.iloc[0, -len(slopes) :], slopes, rtol=1e-7)
    assert result.stat == pytest.approx(np.mean(ratios))


@pytest.mark.parametrize("shift", ["level", "regime"])
def test_the_estimated_date_minimises_the_pooled_squares(data, shift):
    best = min(range(6, 35), key=lambda date: literal(data, 1, shift=shift, date=date)[0])
    result = cce(data, shift=shift)
    assert result.break_dates[1].unique().tolist() == [1979 + best]
    assert result.stat == pytest.approx(cce(data, shift=shift, break_dates=1979 + best).stat)


def test_a_ragged_panel_has_one_date_in_calendar_time(data):
    data.loc[data.index.get_level_values("year") > 2001, "y"] += np.repeat([9, -30, 20] * 2, 18)
    assert cce(ragged(data, most=4), shift="level").break_dates[1].unique().tolist() == [2001]


@pytest.mark.slow
def test_size_with_a_trend_in_both_variables_and_power_behind_one():
    designs = {"null": Economic("shared_trend"), "alternative": Economic("common_trend")}
    rates = monte_carlo(pc.CCECointegrationTest, 20, 40, n_panels=100, reps=19, **designs).iloc[0]
    assert 0 < rates["size"] <= 0.1
    assert rates["power"] > 0.9


def test_a_common_regressor_counts_as_a_factor(data):
    data["x"] = np.tile(data.loc["AUS", "x"], 6)
    result = cce(data)
    assert result.params["x"].isna().all()
    assert any("Common to all entities: x" in note for note in result.notes)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("country < 'C'", {}, "PedroniTest"),
        ("year > 0", {"n_factors": 4}, "at most 3 factors"),
        (
            "year > 0",
            {"shift": "level", "break_dates": {"AUS": 1990, "BEL": 1995}},
            "common to all",
        ),
        (
            "(country == 'AUS' and year < 2000) or (country != 'AUS' and year >= 2000)",
            {"shift": "level"},
            "^The periods that all entities share leave no room",
        ),
    ],
)
def test_refusals(data, rows, options, message):
    if isinstance(options.get("break_dates"), dict):
        dates = pd.Series(options["break_dates"], data.index.levels[0]).fillna(1990).astype(int)
        options = options | {"break_dates": dates.to_dict()}
    with pytest.raises(ValueError, match=message):
        cce(data.query(rows), **options)
