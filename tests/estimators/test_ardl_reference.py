"""The panel ARDL and the mean-group estimators against Stata's xtpmg and xtdcce2, and R's csdm."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import panelcoint_sm as pc


def published(formula, data, **options):
    return pc.PanelARDL(formula, data, **options).fit(cov_type="analytic")


def panel(shared, name):
    frame = shared(name)
    return frame.set_index(list(frame.columns[:2]))


@pytest.fixture
def consumption(shared):
    """Stata's `if year >= 1962` applies after the lags are formed."""
    data = panel(shared, "oecd_consumption.csv").query("year >= 1961")
    return {method: published("c ~ pi + y", data, method=method) for method in ("pmg", "dfe", "mg")}


@pytest.mark.parametrize(("method", "number"), [("pmg", 0), ("dfe", 1)])
def test_consumption(shared, consumption, method, number):
    run, result = shared("panel_ardl_consumption.json")["runs"][number], consumption[method]
    assert list(result.short_run.index) == ["adjustment", "diff(pi)", "diff(y)", "const"]
    assert_allclose(result.params, run["long_run"], atol=1e-6, rtol=0)
    assert_allclose(result.bse, run["long_run_se"], atol=1e-6, rtol=0)
    assert_allclose(result.short_run, run["short_run"], atol=1e-6, rtol=0)
    if method == "pmg":
        assert round(result.llf, 3) == run["loglik"]
    else:
        assert_allclose(result.short_run_bse, run["short_run_se"], atol=1e-6, rtol=0)


def test_consumption_mean_group_and_hausman(shared, consumption):
    run, result = shared("panel_ardl_consumption.json")["runs"][2], consumption["mg"]
    assert result.params.round(3).tolist() == run["long_run"]
    assert result.bse.round(3).tolist() == run["long_run_se"]
    assert round(result.adjustment, 3) == run["adjustment"]
    assert round(result.short_run_bse["adjustment"], 3) == run["adjustment_se"]
    assert round(result.llf) == run["loglik"]
    hausman = consumption["pmg"].hausman(result)
    assert (round(hausman.stat, 4), hausman.df) == (1.5961, 2)
    assert hausman == result.hausman(consumption["pmg"])


def more_methods(shared, method):
    return next(run for run in shared("more_methods.json")["runs"] if run["method"] == method)


def test_pooled_bewley(shared):
    """The figures were computed apart from this package, by the steps of the authors' xtpb."""
    run = more_methods(shared, "pooled_bewley")
    result = published("c ~ y + pi", panel(shared, run["data"]), method="bewley")
    assert_allclose([result.params, result.bse], [run["figures"][k] for k in ("params", "bse")])


def test_the_system_against_multicoint(shared):
    run = more_methods(shared, "system_pmg")
    result = published("loghex ~ loggdp", panel(shared, run["data"]), method="system", order=(2, 2))
    assert_allclose(result.params, run["figures"]["params"], rtol=1e-7)


EXCHANGE_RATES = [
    ("logfeer ~ logbeer", "year > 0"),
    ("logfeer ~ logbeer", "year <= 1994"),
    ("logfeer ~ logbeer", "advanced != 1"),
    ("logfeer ~ logreer", "year > 0"),
    ("logreer ~ logfeer + logreer_cs + logfeer_cs", "year > 0"),
    ("logreer ~ logfeer", "year > 0"),
    ("logreer ~ logfeer + logreer_cs + logfeer_cs", "year > 0"),
]


@pytest.mark.parametrize("number", range(len(EXCHANGE_RATES)))
def test_exchange_rates(shared, number):
    run = shared("panel_ardl_exchange_rates.json")["runs"][number]
    formula, rows = EXCHANGE_RATES[number]
    result = published(formula, panel(shared, run["data"]).query(rows))
    assert result.nobs == run["nobs"]
    assert result.llf == pytest.approx(run["loglik"], abs=1e-3)
    assert_allclose(result.params, run["long_run"], atol=1e-4, rtol=0)
    assert_allclose(result.bse, run["long_run_se"], atol=1e-4, rtol=0)
    if "logreer_cs" in formula:
        # Stata's command has the lag of this mean in the long run, which moves its short run.
        result.unit_short_run["diff(logreer_cs)"] -= (
            result.unit_adjustment * result.params["logreer_cs"]
        )
    kept = [name != "diff(logreer_cs)" for name in result.short_run.index]
    if "units" in run:
        assert_allclose(result.unit_short_run, run["units"], atol=1e-4, rtol=0)
        errors = np.array(run["units_se"])[:, kept]
        assert_allclose(result.unit_short_run_bse.loc[:, kept], errors, atol=1e-4, rtol=0)
    else:
        assert_allclose(result.unit_short_run.mean(), run["short_run"], atol=1e-4, rtol=0)
        errors = np.array(run["short_run_se"])[kept]
        assert_allclose(result.short_run_bse[kept], errors, atol=1e-4, rtol=0)


def test_a_rival_peak_is_reported(shared):
    result = published("logfeer ~ logbeer", panel(shared, "feer_beer.csv").query("advanced != 1"))
    assert_allclose(result.peaks.iloc[1], [1.3366, 260.964], atol=1e-3)
    assert "rival peak, only 0.1 lower in logs, at logbeer = 1.337" in result.notes[0]


@pytest.mark.parametrize("number", [0, 1])
def test_csdm(shared, number):
    run = shared("cs_ardl.json")["runs"][number]
    data = panel(shared, run["data"]).query(f"year >= {run.get('first_year', 0)}")
    formula = f"{run['y']} ~ {' + '.join(run['x'])}"
    result = published(formula, data, method="mg", average_lags=run["average_lags"])
    assert_allclose(result.params, run["long_run"], rtol=1e-7)
    assert_allclose(result.bse, run["long_run_se"], rtol=1e-7)
    assert_allclose(result.adjustment, run["adjustment"], rtol=1e-7)
    assert_allclose(result.short_run_bse["adjustment"], run["adjustment_se"], rtol=1e-7)


@pytest.mark.parametrize(
    ("number", "formula", "averages"),
    [
        (0, "logreer ~ logfeer", None),
        (1, "logfeer ~ logreer", "logreer"),
        (2, "logfeer ~ logreer", ["logfeer"]),
        (3, "logreer ~ logfeer", "logreer"),
    ],
)
def test_xtdcce2(shared, number, formula, averages):
    run = shared("xtdcce2.json")["runs"][number]
    data = panel(shared, run["data"])
    result = pc.CommonCorrelatedEffects(formula, data, averages=averages).fit()
    assert_allclose([result.params, result.bse], [run["mean"], run["se"]], atol=2e-7, rtol=0)
    cd = pc.CrossSectionDependenceTest("resid", result.resid.to_frame()).fit("asymptotic")
    assert round(cd.stat, 2) == run["cd"]


def test_xtdcce2_with_a_lagged_y(shared):
    run = shared("xtdcce2.json")["runs"][-1]
    data = panel(shared, run["data"]).query("year >= 1962")
    formula = "log_rgdpo ~ log_ck + log_ngd + log_hc"
    result = published(formula, data, method="mg", order=(1, 0), average_lags=3)
    cd = pc.CrossSectionDependenceTest("resid", result.resid.dropna().to_frame()).fit("asymptotic")
    assert (result.nobs, round(cd.stat, 2)) == (3999, run["cd"])


@pytest.mark.parametrize("number", [0, 1])
def test_augmented_mean_group(shared, number):
    reference = shared("amg_own.json")
    run = reference["runs"][number]
    options = {"trend": "ct" if run["trend"] else "c", "impose": run["impose"]}
    formula = f"{run['y']} ~ {run['x'][0]}"
    result = pc.AugmentedMeanGroup(formula, panel(shared, reference["data"]), **options).fit()
    each = result.unit_params.join(result.unit_terms)
    if run["trend"]:
        each["const"] += each["trend"]  # Their trend is 0 in the first year, and ours is 1.
    each = each[[*run["x"], "trend" if run["trend"] else "common_process", "const"]]
    assert_allclose([each.mean(), each.sem()], [run["mean"], run["se"]], rtol=1e-8)
    assert_allclose([result.params, result.bse], [run["mean"][:1], run["se"][:1]], rtol=1e-8)
