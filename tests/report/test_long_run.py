"""The slope that a study prefers: its rule, its words, and real panels."""

from functools import partial

import numpy as np
import pytest

import panelcoint_sm as pc
from panelcoint_sm.report.long_run import break_options, choose
from panelcoint_sm.simulation import Economic


def sample(design, spread=0.0):
    """The entities' slopes lie evenly between 1 - spread and 1 + spread."""
    data = Economic(design).sample(25, 40)
    deviation = spread * (data.index.get_level_values(0) - 13) / 12
    return data.assign(y=data["y"] + deviation * data["x"])


def chosen(data, short_run_differs=False):
    return choose(
        partial(pc.PanelARDL, "y ~ x", data), "c", {}, short_run_differs=short_run_differs
    )


@pytest.mark.parametrize(
    ("design", "spread", "method", "has_means"),
    [
        ("slow", 0, "pmg", False),
        ("x_adjusts", 0, "system", False),
        ("slow", 0.8, "weighted_mg", False),
        ("x_adjusts", 0.5, "system_mg", False),
        ("slow_with_common_trend", 0, "pmg", True),
    ],
)
def test_the_rule(design, spread, method, has_means):
    choice = chosen(sample(design, spread))
    assert (choice.ardl.method, choice.has_means) == (method, has_means)
    assert choice.ardl.average_lags == (1 if has_means else None)


def test_a_slope_near_zero_does_not_hide_that_x_adjusts():
    data = Economic("both_adjust").sample(25, 40, seed=1_000_020)
    assert abs(pc.PanelARDL("y ~ x", data).fit("analytic").params["x"]) < 0.1  # It is 1.
    assert chosen(data).ardl.method == "system"


def test_common_trends_with_loadings_of_both_signs_get_cross_section_means():
    choice = chosen(Economic("two_trends").sample(25, 40, seed=1_000_009))
    assert choice.has_means
    assert choice.ardl.fit("analytic").params["x"] == pytest.approx(1, abs=0.15)


def test_no_single_slope_is_imposed_after_equal_slopes_are_rejected():
    assert chosen(sample("slow"), short_run_differs=True).ardl.method == "weighted_mg"


def test_bewley_stands_in_for_a_likelihood_that_strays(monkeypatch):
    monkeypatch.setattr("panelcoint_sm.estimators.ardl.procedure.inflates_errors", lambda *_: True)
    assert chosen(sample("slow")).ardl.method == "bewley"


def test_the_likelihood_strays_on_public_capital(shared):
    data = shared("produc.csv").set_index(["state", "year"])
    formula = "np.log(gsp) ~ np.log(pcap) + np.log(pc) + np.log(emp) + unemp"
    result = pc.PanelARDL(formula, data, method="system").fit("analytic")
    assert any("Compare method='bewley'" in note for note in result.notes)


@pytest.mark.parametrize(("shift", "fewest"), [("level", 3), ("regime", 4)])
def test_breaks_enter_only_if_enough_entities_have_one(data, shift, fewest):
    panel = pc.PanelARDL("y ~ x", data).fit("analytic").panel
    few, enough = (20 * (np.arange(6) < n)[:, None] for n in (fewest - 1, fewest))
    assert break_options(panel, shift, few) == {}
    dates = break_options(panel, shift, enough)["break_dates"]
    assert (dates["AUS"], dates["FRA"]) == ([1999], [])


def test_estimators_that_disagree_are_shown_side_by_side():
    report = pc.analyze("y ~ x", sample("slow"), reps=19)
    assert report.slopes.loc["x", "coef"] == report.results["slopes", "Panel ARDL"].params["x"]
    assert "The estimators disagree by more than their standard errors" in report.findings["Slopes"]
    assert "No long-run slope is recommended" not in report.findings["Slopes"]
    text = report.summary().as_text()
    for name in ("Panel ARDL", "Mean group", "Pooled Bewley", "CCE", "DOLS"):
        assert f"{report.results['slopes', name].params['x']:.4g}" in text


def test_without_evidence_the_slopes_are_kept_but_not_recommended():
    report = pc.analyze("y ~ x", Economic("lagged_effect").sample(12, 30), reps=19)
    assert report.verdict == "no evidence"
    assert report.findings["Slopes"].startswith("No long-run slope is recommended")
    assert np.isfinite(report.slopes).all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("oecd_consumption.csv", "c ~ y + pi"),
        ("house_prices.csv", "np.log(price) ~ np.log(income)"),
        ("produc.csv", "np.log(gsp) ~ np.log(pcap) + np.log(pc) + np.log(emp) + unemp"),
    ],
)
def test_on_real_panels_it_lies_among_the_published_estimators(shared, name, formula):
    frame = shared(name)
    data = frame.set_index(list(frame.columns[:2]))
    report = pc.analyze(formula, data, reps=39)
    others = [("slopes", name) for name in ("CCE", "FMOLS", "DOLS", "FMOLS, a break")]
    slopes = [report.results[key].params.iloc[0] for key in others if key in report.results]
    assert min(slopes) <= report.slopes["coef"].iloc[0] <= max(slopes)


@pytest.mark.parametrize(("with_means", "means"), [(2.3, "included"), (2.5, "imprecise")])
def test_means_must_beat_a_standard_error_that_allows_for_correlation(
    monkeypatch, with_means, means
):
    """With 25 entities and a correlation of 0.2, an error of 1 is really sqrt(5.8) = 2.41."""

    def precision(regression):
        return 0.2, np.array([1 if regression.orders.average_lags is None else with_means])

    monkeypatch.setattr("panelcoint_sm.report.long_run._precision", precision)
    assert chosen(sample("slow")).means == means
