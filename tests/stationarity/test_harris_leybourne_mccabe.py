"""S and S^F against a separate implementation, the paper's formulas, and their size and power."""

import literal_stationarity as literal
import numpy as np
import pytest
from helpers import fit, ragged

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, monte_carlo

HLM = pc.HarrisLeybourneMcCabeTest


def hlm(data, formula="y", **options):
    return fit(HLM, data, formula, **options)


def wide(data):
    return data["y"].unstack(0).to_numpy()


@pytest.fixture
def panel():
    return HarrisLeybourneMcCabe(rho=0.5, loading=1, break_size=2).sample(6, 50)


def test_dollar_real_exchange_rates(shared):
    expected = shared("stationarity.json")["computed"]
    data = shared("dollar_rates_monthly.csv").set_index(["country", "month"])
    result = HLM("log_real_rate", data, n_factors=2, standardize=True).fit("asymptotic")
    assert result.statistics["s"] == pytest.approx(expected["s"], abs=1e-5)
    assert result.stat == pytest.approx(3.91, abs=0.005)
    assert result.unit_statistics["s"].to_dict() == pytest.approx(expected["units"], abs=1e-6)
    assert [(result.unit_statistics["s_pvalue"] <= p).sum() for p in (0.05, 0.1)] == [4, 10]

    episode = hlm(data, "log_real_rate", n_factors=2, standardize=True, shift="episode")
    np.testing.assert_allclose(episode.statistics, [3.40, 1.66], atol=0.005)
    assert episode.break_dates.loc["Germany"].tolist() == ["1980-01", "1985-03", "1987-12"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trend": "ct", "k": 7, "bandwidth": 3},
        {"shift": "level", "break_dates": [15, 30]},
        {"trend": "ct", "shift": "trend", "break_dates": [20]},
        {"shift": "episode", "break_dates": [10, 25, 33]},
    ],
    ids=str,
)
@pytest.mark.parametrize("r", [1, 3])
def test_shared_terms_give_the_simple_version(panel, options, r):
    terms = options.get("trend", "c"), options.get("shift"), options.get("break_dates", ())
    x, y = literal.design(50, *terms), wide(panel)
    tuning = (options["k"], options["bandwidth"]) if "k" in options else literal.tuning(50)
    result = hlm(panel, n_factors=r, **options)
    expected = [
        literal.s_factor_shared_terms(y, x, r, *tuning),
        literal.s_statistic(y, [x] * 6, *tuning),
    ]
    np.testing.assert_allclose(result.statistics, expected, atol=1e-8)
    assert literal.s_factor_kronecker(y, [x] * 6, r, *tuning) == pytest.approx(expected[0])
    np.testing.assert_allclose(result.resid.unstack(0), literal.ols(x, y)[1], atol=1e-9)


@pytest.mark.parametrize(("n", "length", "r"), [(6, 50, 2), (30, 24, 1)])
def test_different_terms_give_the_kronecker_version(n, length, r):
    data = HarrisLeybourneMcCabe(rho=0.5, loading=1).sample(n, length)
    trends = {i: "ct" if i % 2 else "c" for i in range(1, n + 1)}
    dates = {i: [[], [5 + i % 7], [8, 12 + i % 5]][i % 3] for i in trends}
    result = hlm(data, trend=trends, shift="level", break_dates=dates, n_factors=r)
    designs, y = [literal.design(length, trends[i], "level", dates[i]) for i in trends], wide(data)
    expected = [
        literal.s_factor_kronecker(y, designs, r, *literal.tuning(length)),
        literal.s_statistic(y, designs, *literal.tuning(length)),
    ]
    np.testing.assert_allclose(result.statistics, expected, atol=1e-7)
    coefficients = literal.ols(designs[4], y[:, 4])[0]
    np.testing.assert_allclose(result.params.loc[5], coefficients)
    assert result.params.loc[6].isna().tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("trend", "shift", "number"), [("c", "level", 1), ("ct", "level", 2), ("ct", "trend", 2)]
)
def test_estimated_breaks_are_the_best_in_levels(panel, trend, shift, number):
    def ssr(dates, y):
        return literal.ssr(literal.design(50, trend, shift, dates), y)

    options = {"trend": trend, "shift": shift, "n_breaks": number, "trim": 0.2}
    candidates, y = list(literal.admissible(10, 40, number)), wide(panel)
    expected = [list(min(candidates, key=lambda d, own=own: ssr(d, own))) for own in y.T]
    assert hlm(panel, **options).break_dates.to_numpy().tolist() == expected
    common = hlm(panel, common_break=True, **options).break_dates.drop_duplicates()
    assert common.to_numpy().tolist() == [list(min(candidates, key=lambda d: ssr(d, y)))]


@pytest.mark.parametrize("formula", ["y", "y ~ I(np.sin(time / 3))"])
def test_an_episodes_dates_are_the_best_in_differences(formula):
    data = ragged(HarrisLeybourneMcCabe(rho=1, loading=0.3).sample(3, 34), most=3)
    result = hlm(data, formula, shift="episode", trim=0.1)
    for entity, rows in data.groupby(level=0):
        t, time = len(rows), rows.index.get_level_values("time").to_numpy()

        def ssr(dates, t=t, time=time, y=rows["y"]):
            x = np.column_stack([literal.design(t, "c", "episode", dates), np.sin(time / 3)])
            return literal.ssr(np.diff(x[:, : 2 + ("~" in formula)], axis=0), np.diff(y))

        best = min(literal.admissible(t // 10, 9 * t // 10, 3), key=ssr)
        assert result.break_dates.loc[entity].tolist() == [time[b - 1] for b in best]


def test_an_episodes_height_is_its_coefficient(panel):
    height = 50 * np.interp(panel.index.get_level_values("time"), [12, 25, 40], [0, 1, 0])
    result = hlm(panel.assign(y=panel["y"] / 100 + height), shift="episode")
    assert result.break_dates.drop_duplicates().to_numpy().tolist() == [[12, 25, 40]]
    np.testing.assert_allclose(result.params["episode"], 50, atol=0.1)


@pytest.mark.parametrize("term", ["C(quarter)", "season", "category", "C(time % 4)"])
def test_seasonal_dummies(panel, term):
    quarter = panel.index.get_level_values("time") % 4
    data = panel.assign(quarter=quarter, season=quarter.map("Q{}".format))
    data = data.assign(y=data["y"] + 10 * quarter, category=data["quarter"].astype("category"))
    result = hlm(data, f"y ~ {term}", n_factors=2)
    x = np.eye(4)[np.arange(1, 51) % 4]
    expected = literal.s_factor_shared_terms(wide(panel), x, 2, 16, literal.tuning(50)[1])
    assert result.stat == pytest.approx(expected)
    assert (result.unit_statistics["lags"] == 16).all()  # Up from 13, to whole years.
    assert result.params.shape == (6, 4)
    assert not any("bias correction" in note for note in result.notes)
    assert any("bias correction" in note for note in hlm(data, f"y ~ {term}", k=13).notes)


def test_terms_in_the_formula_equal_the_options(panel):
    expected = hlm(panel, trend="ct", shift="level", break_dates=20)
    np.testing.assert_allclose(
        hlm(panel, "y ~ time + I(time > 20)").statistics, expected.statistics
    )


def test_ragged_entities_have_the_statistics_of_their_own_series(panel):
    data = ragged(panel)
    result = hlm(data, trend="ct")
    for entity, rows in data.groupby(level=0):
        y = rows.to_numpy()
        expected = literal.s_statistic(y, [literal.design(len(y), "ct")], *literal.tuning(len(y)))
        assert result.unit_statistics.loc[entity, "s"] == pytest.approx(expected)
        assert hlm(rows, trend="ct").statistics.to_dict() == pytest.approx({"s": expected})


def test_one_missing_value_changes_little():
    data = HarrisLeybourneMcCabe(rho=0.5).sample(10, 200)
    np.testing.assert_allclose(hlm(data.iloc[1:]).statistics, hlm(data).statistics, atol=0.15)


def test_without_factors_there_is_only_s(panel):
    assert hlm(panel, n_factors=0).table.index.tolist() == ["s"]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y + time", {}, "must name one variable"),
        ("y", {"k": 0}, "k=0"),
        ("y", {"k": 45}, "k=45.*need at least"),
        ("y", {"trend": "n"}, "'c' or 'ct'"),
        ("y", {"trend": {1: "c"}}, "no entry for 2"),
        ("y", {"shift": "trend"}, "trend='ct'"),
        ("y", {"shift": "regime"}, "'trend', 'episode' or None"),
        ("y", {"shift": "episode", "n_breaks": 2}, "three dates"),
        ("y", {"shift": "episode", "break_dates": [10, 20]}, "needs three break_dates"),
        ("y", {"shift": "episode", "trim": 0.3}, "cannot fit with trim=0.3"),
    ],
    ids=str,
)
def test_bad_option(panel, formula, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        HLM(formula, panel, **options)


def test_size_and_the_power_of_the_factor_version():
    rates = monte_carlo(HLM, 20, 150, n_panels=500, reps=0, n_jobs=1).xs("asymptotic", level=1)
    assert rates["size"].between(0.02, 0.08).all()
    assert rates.loc["s_factor", "power"] > max(0.9, rates.loc["s", "power"] + 0.05)


def test_the_bootstrap_on_request():
    data = HarrisLeybourneMcCabe(rho=1).sample(10, 150)
    result = HLM("y", data).fit("bootstrap", reps=99)
    assert result.pvalue <= 0.05
    assert result.null_distribution.mean().abs().max() < 1.5
