"""The combined test: its members, its one p-value, and its three verdicts."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import fit, ragged
from literal_residual import entities, ols

import panelcoint_sm as pc
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.simulation import BanerjeeCarrion, Economic, monte_carlo

MEMBERS = ["residual", "ecm", "pooled_ecm", "ecm_means", "breaks"]


def combined(data, formula="y ~ x", reps=19, **options):
    return pc.CombinedCointegrationTest(formula, data, **options).fit(reps=reps, n_jobs=1)


def prose(result):
    return " ".join(result.summary().as_text().split())


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_members_are_the_ordinary_tests(data, shape, trend):
    data, shared = shape(data), {"trend": trend}
    breaks = {
        "lags": 0,
        "standardize": True,
        "leads_lags": (0, 3),
        "n_breaks": "auto",
        "max_breaks": 1,
    }
    singles = {
        "residual": (pc.PedroniTest, "group_rho", {}),
        "ecm": (pc.WesterlundECMTest, "Gt", {}),
        "ecm_means": (pc.WesterlundECMTest, "Gt", {"lags": 0, "average_lags": 0}),
        "breaks": (pc.BanerjeeCarrionTest, "t", breaks),
    }
    result = combined(data, **shared)
    assert result.table.index.tolist() == ["combined", *MEMBERS]
    for member, (test, name, options) in singles.items():
        single = test("y ~ x", data, **shared, **options).fit(reps=1)
        assert result.table.loc[member, "value"] == pytest.approx(
            single.unit_statistics[name].mean()
        )
    pd.testing.assert_frame_equal(result.break_dates, single.break_dates)


def test_the_pooled_member_literally(data):
    data, parts = ragged(data), []
    for rows in entities(data):
        own = np.column_stack([np.ones(len(rows) - 1), rows[["x", "z"]].diff()[1:]])
        change, levels = ols(own, rows["y"].diff()[1:].to_numpy())[1], ols(own, rows[:-1].values)[1]
        parts.append((rows, own, change, levels, np.sqrt(change @ change / (len(rows) - 5))))
    stacked = np.vstack([np.column_stack([c, levels]) / s for _, _, c, levels, s in parts])
    alpha, *others = ols(stacked[:, 1:], stacked[:, 0])[0]
    ratios = []
    for rows, own, *_ in parts:
        gap = (rows["y"] + rows[["x", "z"]] @ np.array(others) / alpha)[:-1]
        regression = sm.OLS(rows["y"].diff()[1:].to_numpy(), np.column_stack([gap, own])).fit()
        ratios.append(regression.tvalues[0])
    result = combined(data, "y ~ x + z")
    assert result.table.loc["pooled_ecm", "value"] == pytest.approx(np.mean(ratios))


def test_the_ecm_with_means_literally(data):
    means, ratios = data.groupby("year").mean(), []
    for rows in entities(data):
        steps = means.diff()
        columns = [rows.shift(), rows[["x", "z"]].diff(), rows.diff().shift()]
        columns += [means.shift(), steps, steps.shift(), steps.shift(2)]
        design = sm.add_constant(pd.concat(columns, axis=1, ignore_index=True), prepend=False)
        ratios.append(sm.OLS(rows["y"].diff(), design, missing="drop").fit().tvalues.iloc[0])
    result = pc.WesterlundECMTest("y ~ x + z", data, average_lags=2).fit(reps=1)
    np.testing.assert_allclose(result.unit_statistics["Gt"], ratios)
    assert result.table["pvalue_asymptotic"].isna().all()


def test_the_pvalues_literally(data):
    model = pc.CombinedCointegrationTest("y ~ x", data)
    result, procedure = model.fit(reps=19), model.procedure()
    null = procedure.null(procedure.run(procedure.sample.y))
    panels = [data, *(data.assign(y=null([generator(0, j)])[0].ravel()) for j in range(19))]
    values = pd.DataFrame([combined(panel).table["value"][MEMBERS] for panel in panels])
    scores = ((values - values.mean()) / values.std(ddof=0)).reset_index(drop=True)
    observed = scores.iloc[0]

    assert result.stat == pytest.approx(observed.min())
    assert result.driver == observed.idxmin()
    assert result.bootstrap_pvalue == (scores.min(axis=1) <= observed.min()).mean()
    np.testing.assert_allclose(result.pvalues[MEMBERS], (scores <= observed).mean())
    remaining, previous = observed.sort_values().index.tolist(), 0
    while remaining:
        previous = max(previous, (scores[remaining].min(axis=1) <= observed[remaining[0]]).mean())
        assert result.table.loc[remaining.pop(0), "pvalue_adjusted"] == pytest.approx(previous)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "verdict", "least"),
    [
        ("static", "cointegrated", 27),
        ("slow", "cointegrated", 27),
        ("x_adjusts", "cointegrated", 25),
        ("common_trend", "up to common trends", 25),
        ("slow_with_common_trend", "up to common trends", 15),
        ("lagged_effect", "no evidence", 26),
        ("shared_trend", "no evidence", 26),
    ],
)
def test_verdicts(design, verdict, least):
    verdicts = [combined(Economic(design).sample(25, 40, seed)).verdict for seed in range(30)]
    assert verdicts.count(verdict) >= least


@pytest.mark.slow
def test_size_and_power_on_a_papers_design():
    rates = monte_carlo(pc.CombinedCointegrationTest, 15, 40, n_panels=80).iloc[0]
    assert 0 < rates["size"] <= 0.1
    assert rates["power"] > 0.6


def test_a_break_is_seen_only_by_its_member_and_is_dated():
    data = Economic("slow").sample(25, 40)
    entity, time = (data.index.get_level_values(level) for level in (0, 1))
    data["y"] += 25 * (time > 10 + entity % 20)
    result = combined(data, reps=99)
    assert result.pvalue <= 0.05
    assert result.notes[0].startswith("The strongest evidence comes from the test with breaks")
    assert result.break_dates[1].tolist() == [10 + number % 20 for number in range(1, 26)]
    assert result.unit_statistics["break_supported"].all()
    assert result.params["break_1"].mean() == pytest.approx(25, abs=1)

    without = combined(data, reps=99, shift=None)
    assert without.table.index.tolist() == ["combined", *MEMBERS[:-1]]
    assert without.break_dates.empty


def test_the_summary_names_the_entities_that_reject():
    data = pc.simulation.BanerjeeCarrion(n_factors=0).sample(12, 100)
    data.loc[[1, 2], "y"] = data["x"] + np.random.default_rng(0).standard_normal(1200)
    result = combined(data, reps=199)
    assert result.unit_statistics.query("combined_pvalue_adjusted <= 0.05").index.tolist() == [1, 2]
    assert "rejected for 1 and 2 individually, allowing for 12 tests" in prose(result)
    assert "p, allowing for 5 tests" in prose(result)


def test_it_is_a_result_like_any_other(data):
    result = combined(data)
    assert prose(pickle.loads(pickle.dumps(result))) == prose(result)
    assert max(map(len, result.summary(units=True).as_text().splitlines())) <= 120
    assert "combined" in pc.compare([result, fit(pc.PedroniTest, data)]).to_latex()
    np.testing.assert_allclose(result.fittedvalues + result.resid, data["y"])
    again = pc.CombinedCointegrationTest("y ~ x", data).fit(reps=19, n_jobs=2)
    pd.testing.assert_frame_equal(again.table, result.table)


def test_a_stationary_y_gets_a_note():
    result = combined(pc.simulation.Regression().sample(10, 50))
    assert any("y may be stationary" in note for note in result.notes)


@pytest.mark.parametrize(
    ("process", "answer", "words"),
    [
        (Economic("static"), "ruled out", "share is ruled out (p"),
        (Economic("slow_real"), "undecided", "neither shows one nor rules it out"),
        (BanerjeeCarrion(rho=0.3), "found", "But the relation includes an unobserved trend"),
    ],
)
def test_the_conclusion_says_what_is_known_of_a_common_trend(process, answer, words):
    result = combined(process.sample(25, 100 if answer == "found" else 40, seed=1))
    assert result.common_trend == answer
    assert result.verdict == ("cointegrated" if answer == "ruled out" else "up to common trends")
    assert words in result.conclusion


def test_falling_behind_a_growing_x_does_not_look_like_a_common_trend():
    def common_trend(seed):
        rng = np.random.default_rng(seed)
        x = (0.04 + 0.03 * rng.standard_normal((40, 20))).cumsum(axis=0)
        y = x + 0.02 * rng.standard_normal((40, 20))
        for t in range(1, 40):
            y[t] += 0.7 * (y[t - 1] - x[t - 1]) - 0.5 * (x[t] - x[t - 1])
        return pc.CombinedCointegrationTest.from_arrays(y, x, shift=None).fit(reps=19).common_trend

    answers = [common_trend(seed) for seed in range(12)]
    assert answers.count("ruled out") >= 4
    assert "found" not in answers


def test_two_entities_have_no_common_trend_to_test(data):
    result = combined(data.query("country < 'C'"))
    assert "ecm_means" not in result.table.index
    assert result.common_trend_pvalue == result.pvalue


@pytest.mark.parametrize(
    ("options", "fitting", "message"),
    [
        ({}, {"reps": 18}, "at least 19"),
        ({}, {"inference": "asymptotic"}, "no published distribution"),
        ({"shift": "trend"}, {}, "BanerjeeCarrionTest"),
        ({"trend": "n"}, {}, "'c' or 'ct'"),
    ],
)
def test_refusals(data, options, fitting, message):
    with pytest.raises(pc.SpecificationError, match=message):
        pc.CombinedCointegrationTest("y ~ x", data, **options).fit(**fitting)


def test_one_entity_has_draws_that_differ_from_it():
    results = [combined(Economic("static").sample(1, 80, seed)) for seed in range(8)]
    assert np.mean([result.verdict == "cointegrated" for result in results]) >= 0.5
