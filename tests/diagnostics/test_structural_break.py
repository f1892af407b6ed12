"""The test for breaks against strucchange, mbreaks and xtbreak, and against trying every date."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import ragged
from literal_residual import ols
from numpy.testing import assert_allclose

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, monte_carlo

Breaks = pc.StructuralBreakTest
COVID = "diff(deaths) ~ lag(diff(cases), 1) + lag(diff(cases), 2) + lag(diff(cases), 3)"
UNUSED_WEEKS = 4
AR = {"n_factors": 1, "loading": 0.7, "rho": 0.4, "factor_root": 0.4}


def one_series(shared, name):
    return shared(name).assign(entity=1).set_index(["entity", "t"])


def test_the_real_rate(shared):
    strucchange, _, mbreaks = shared("bai_perron.json")["runs"]
    result = Breaks("rate", one_series(shared, "us_real_rate.csv")).fit("asymptotic")
    assert result.break_dates.loc[1].tolist() == strucchange["dates"]
    assert result.ssr[2] == pytest.approx(strucchange["ssr"])
    expected = [mbreaks["sup_f"][0], *mbreaks["sup_f"], *mbreaks["sequential"][1:]]
    assert_allclose(result.statistics, expected, rtol=1e-8)
    assert_allclose(
        result.break_intervals()[["lower", "upper"]], strucchange["interval_95"], atol=2
    )


def test_the_simulated_critical_values_are_bai_and_perrons(shared):
    table = shared("bai_perron_critical_values.json")["sup_f"]["0.15"]["0.05"][0][:5]
    result = Breaks("rate", one_series(shared, "us_real_rate.csv")).fit("asymptotic")
    assert_allclose(result.critical_values["5%"][1:6], table, rtol=0.07)


def test_a_regime_shift(shared):
    run = shared("bai_perron.json")["runs"][1]
    data = one_series(shared, run["data"])
    result = Breaks(COVID, data, shift="regime", n_breaks=2).fit("asymptotic")
    assert (result.break_dates.loc[1] - UNUSED_WEEKS).tolist() == run["dates"]
    assert result.ssr[2] == pytest.approx(run["ssr"])
    assert round(result.statistics["sup_f_2"], 2) == shared("xtbreak.json")["runs"][2]["sup_f"]


def test_xtbreak_on_one_series(shared):
    whole, two, *_ = shared("xtbreak.json")["runs"]
    data, options = one_series(shared, whole["data"]), {"shift": "slopes", "n_breaks": 2}
    result = Breaks(COVID, data, convention="stata", **options).fit("asymptotic")
    statistics = result.statistics.round(2)
    assert statistics[["udmax", "sup_f_2"]].tolist() == [whole["udmax"], two["sup_f"]]
    assert statistics[6:9].tolist() == whole["sequential"][1:4]
    assert (result.break_dates.loc[1] - UNUSED_WEEKS).tolist() == whole["dates"]
    assert round(result.ssr[2], 2) == whole["ssr"]
    assert round(Breaks(COVID, data, **options).fit("asymptotic").stat, 2) == whole["sequential"][0]


def test_xtbreak_on_a_panel(shared):
    run = shared("xtbreak.json")["runs"][3]
    options = {"shift": "slopes", "trim": 0.1, "n_breaks": 4, "convention": "stata", "robust": True}
    result = Breaks(COVID, shared(run["data"]).set_index(["state", "t"]), **options).fit(reps=2)
    statistics = result.statistics.round(2)
    assert statistics["udmax"] == run["udmax"]
    assert [statistics["sup_f_1"], *statistics[6:]] == run["sequential"][:5]
    assert (result.break_dates.iloc[0] - UNUSED_WEEKS).tolist() == run["dates"]
    assert round(result.ssr[4], 2) == run["ssr"]


def squares(y, switching, shared, dates):
    t = np.arange(len(y))[:, None]
    regimes = [switching * ((t >= a) & (t < b)) for a, b in pairwise([0, *dates, len(y)])]
    return (ols(np.hstack([*regimes, shared]), y)[1] ** 2).sum()


def all_dates(length, shortest, number):
    sets = combinations(range(shortest, length - shortest + 1), number)
    return [dates for dates in sets if all(b - a >= shortest for a, b in pairwise(dates))]


@pytest.mark.parametrize(
    ("shift", "trend", "switches"),
    [("level", "c", "c"), ("trend", "ct", "ct"), ("regime", "ct", "cx"), ("slopes", "c", "x")],
)
@pytest.mark.parametrize("enumerated", [0, 50_000])
def test_each_entity_literally(data, monkeypatch, shift, trend, switches, enumerated):
    monkeypatch.setattr("panelcoint_sm.kernels.partitions._MOST_ENUMERATED", enumerated)
    data = ragged(data.loc[["AUS", "BEL"]], most=3)
    options = {"shift": shift, "trend": trend, "max_breaks": 2, "n_breaks": 2, "trim": 0.2}
    result = Breaks("y ~ x", data, **options).fit("asymptotic")
    for entity, rows in data.groupby("country"):
        y, n = rows["y"].to_numpy(), len(rows)
        frame = pd.DataFrame({"c": 1, "t": range(n), "x": rows["x"]})[[*trend, "x"]]
        blocks = frame[list(switches)].to_numpy(), frame.drop(columns=list(switches)).to_numpy()
        for m in (1, 2):
            ssr, dates = min((squares(y, *blocks, d), d) for d in all_dates(n, n // 5, m))
            q = m * len(switches)
            ratio = (squares(y, *blocks, []) / ssr - 1) * (n - frame.shape[1] - q) / q
            assert result.unit_statistics.loc[entity, f"sup_f_{m}"] == pytest.approx(ratio)
        assert result.break_dates.loc[entity].tolist() == [rows.index[d - 1][1] for d in dates]


def test_common_dates_literally(data):
    result = Breaks("y ~ x", data, common_break=True, max_breaks=2, n_breaks=2).fit(reps=1)
    each = [
        (rows["y"].to_numpy(), np.ones((40, 1)), rows[["x"]].to_numpy())
        for _, rows in data.groupby("country")
    ]
    whole = np.array([squares(*own, []) for own in each])
    shares = {
        dates: [squares(*own, dates) for own in each] / whole for dates in all_dates(40, 6, 2)
    }
    best = min(shares, key=lambda dates: shares[dates].sum())
    assert result.break_dates.to_numpy().tolist() == [[1979 + date for date in best]] * 6
    assert result.statistics["sup_f_2"] == pytest.approx(np.mean((1 / shares[best] - 1) * 36 / 2))


def test_it_says_how_many_breaks_there_are_and_who_has_them():
    y = np.random.default_rng(0).standard_normal((80, 12))
    y[25:, :6] += 4
    y[55:, :3] -= 4
    result = Breaks.from_arrays(y).fit(reps=99)
    assert result.n_breaks == 2
    assert result.broken.tolist() == list(range(6))
    assert result.unit_statistics["n_breaks"].tolist() == [2] * 3 + [1] * 3 + [0] * 6
    assert result.break_dates.loc[0].tolist() == [24, 54]
    assert "disagree" not in result.conclusion


def test_without_a_break_there_is_no_date():
    data = HarrisLeybourneMcCabe(**AR).sample(10, 50, seed=1)
    result = Breaks("y", data).fit(reps=39)
    assert (result.n_breaks, result.break_dates.size, len(result.break_intervals())) == (0, 0, 0)
    assert "does not support 1 break" in Breaks("y", data, n_breaks=1).fit(reps=39).notes[-1]


def test_a_spurious_regression_gets_a_caution():
    def notes(rho):
        data = pc.simulation.BanerjeeCarrion(n_factors=0, rho=rho, shift="level").sample(10, 60)
        return " ".join(Breaks("y ~ x", data, leads_lags=1).fit("asymptotic").notes)

    assert "The residuals look integrated" in notes(1)
    assert "integrated" not in notes(0.3)


@pytest.mark.slow
def test_size_and_power():
    null, alternative = HarrisLeybourneMcCabe(**AR), HarrisLeybourneMcCabe(**AR, break_size=3)
    rates = monte_carlo(Breaks, 10, 50, null=null, alternative=alternative, n_panels=150).iloc[0]
    assert 0 < rates["size"] <= 0.09
    assert rates["power"] > 0.85


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y", {"shift": "regime"}, "needs a regressor"),
        ("y", {"shift": "trend"}, "Add trend='ct'"),
        ("y ~ x", {"convention": "stata"}, "needs shift='slopes'"),
        ("y ~ x", {"robust": True}, "needs convention='stata'"),
        ("y", {"n_breaks": 7}, "cannot fit with trim=0.15"),
    ],
)
def test_impossible_options(data, formula, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        Breaks(formula, data, **options)


@pytest.mark.parametrize(("trend", "shift"), [("c", "level"), ("ct", "level"), ("ct", "trend")])
def test_asymptotic_pvalues_are_right_for_white_noise(trend, shift):
    noise = np.random.default_rng(0).standard_normal((120, 1000))
    model = pc.StructuralBreakTest.from_arrays(noise, trend=trend, shift=shift, max_breaks=2)
    pvalues = model.fit("asymptotic").unit_statistics.filter(regex="_pvalue$")
    np.testing.assert_allclose(
        (pvalues[["udmax_pvalue", "sup_f_2_pvalue"]] <= 0.05).mean(), 0.05, atol=0.025
    )
    assert (pvalues["sequential_2_pvalue"] <= 0.05).mean() < 0.075


def test_the_sequential_f_splits_one_regime(data):
    y = data.loc["AUS", "y"].to_numpy()
    result = Breaks("y", data.loc[["AUS"]], max_breaks=2).fit("asymptotic")

    def ssr(part, date=0):
        return sum(len(piece) * piece.var() for piece in np.split(part, [date]) if len(piece))

    first = min(range(6, 35), key=lambda date: ssr(y, date))
    ratios = [
        (ssr(part) / ssr(part, date) - 1) * (len(part) - 2)
        for part in np.split(y, [first])
        for date in range(6, len(part) - 5)
    ]
    assert result.statistics["sequential_2"] == pytest.approx(max(ratios))
