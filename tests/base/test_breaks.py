"""The number of breaks that the data supports, and the intervals of their dates, in every class."""

from inspect import signature

import numpy as np
import pytest
from helpers import CLASSES, ragged

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, monte_carlo

DATING = [cls for cls in CLASSES if "n_breaks" in signature(cls).parameters]
each = pytest.mark.parametrize("test", DATING)


def panel(shifts, seed=0, n=8, t=60):
    """y = x + noise, and ``shifts`` maps the last period of a regime to the step after it."""
    data = pc.simulation.Regression(root=1).sample(n, t, seed)
    for date, step in shifts.items():
        data["y"] += step * (data.index.get_level_values(1) > date)
    return data


def fit(test, data, **options):
    formula = "I(y - x)" if test.one_variable else "y ~ x"
    return test(formula, data, **{"shift": "level", **options}).fit(reps=19, n_jobs=1)


@each
def test_auto_finds_the_breaks_that_are_there(test):
    most = 1 if test is pc.PanelGregoryHansenTest else 2
    for shifts in [{}, {20: 12}, {20: 12, 40: -12}][: most + 1]:
        result = fit(test, ragged(panel(shifts), most=3), n_breaks="auto", max_breaks=most)
        is_right = [
            list(dates.dropna()) == list(shifts) for _, dates in result.break_dates.iterrows()
        ]
        assert sum(is_right) >= 7
        assert ("Break dates" in result.summary().as_text()) == bool(result.break_dates.size)
        assert not any("n_breaks='auto'" in note for note in result.notes)


@each
def test_a_break_that_is_not_there_gets_a_note(test):
    def is_noted(shifts):
        return any("n_breaks='auto'" in note for note in fit(test, panel(shifts), n_breaks=1).notes)

    assert is_noted({})
    assert not is_noted({30: 12})


@pytest.mark.parametrize("test", [pc.PanelLMCointegration, pc.BanerjeeCarrionTest])
def test_auto_is_the_test_with_that_number(test):
    for shifts, options in [({}, {"shift": None}), ({30: 12}, {})]:
        auto = fit(test, panel(shifts, seed=1), n_breaks="auto")
        assert auto.stat == pytest.approx(fit(test, panel(shifts, seed=1), **options).stat)


@pytest.mark.parametrize("test", [t for t in DATING if "common_break" in signature(t).parameters])
def test_auto_with_common_dates(test):
    for shifts in {}, {20: 6, 40: -6}:
        result = fit(test, ragged(panel(shifts), most=3), n_breaks="auto", common_break=True)
        assert result.break_dates.to_numpy().tolist() == [list(shifts)] * 8


def test_every_draw_chooses_again():
    procedure = pc.BanerjeeCarrionTest("y ~ x", panel({}), n_breaks="auto").procedure()
    broken = panel({30: 12})["y"].unstack().to_numpy()
    draws = procedure.run_many(np.array([procedure.sample.y, broken]))
    outcomes = [procedure.run(y) for y in (procedure.sample.y, broken)]
    assert [np.count_nonzero(outcome.dates) for outcome in outcomes] == [0, 8]
    np.testing.assert_allclose(draws.statistics, [outcome.statistics for outcome in outcomes])


@pytest.mark.slow
def test_kpss_with_auto_tells_breaks_from_random_walks():
    null = HarrisLeybourneMcCabe(n_factors=0, rho=0.4, break_size=3)
    options = {"null": null, "alternative": HarrisLeybourneMcCabe(n_factors=0, rho=1)}
    options |= {"shift": "level", "n_breaks": "auto", "n_panels": 60}
    rates = monte_carlo(pc.PanelKPSSTest, 10, 100, **options).iloc[0]
    assert rates["size"] <= 0.1  # It is about 2%, too low to bound with so few panels.
    assert rates["power"] >= 0.6


@each
def test_a_clear_break_has_a_narrow_interval_and_none_has_a_wide_one(test):
    clear, absent = (fit(test, panel(shifts), n_breaks=1) for shifts in ({30: 12}, {}))
    intervals = clear.break_intervals()
    assert intervals.index.names == ["entity", "break"]
    assert list(intervals) == ["date", "lower", "upper"]
    assert (intervals["lower"] <= 30).all()
    assert (intervals["upper"] >= 30).all()
    if test is not pc.PanelGregoryHansenTest:  # Its date is wherever the errors look stationary.
        assert (intervals["upper"] - intervals["lower"]).median() <= 1
        assert "cannot date" not in clear.summary().as_text()
    wide, wider = absent.break_intervals(0.2), absent.break_intervals(0.01)
    assert (wider["upper"] - wider["lower"]).median() > 50
    assert ((wider["lower"] <= wide["lower"]) & (wide["lower"] <= wide["date"])).all()
    assert "The data cannot date a break" in " ".join(absent.summary().as_text().split())


@pytest.mark.parametrize("shift", [1, 3])
def test_the_intervals_cover(shift):
    options = {"shift": "level", "n_breaks": 1}
    result = pc.PanelKPSSTest("I(y - x)", panel({24: shift}, n=300), **options).fit("asymptotic")
    limits = result.break_intervals()
    assert ((limits["lower"] <= 24) & (limits["upper"] >= 24)).mean() >= 0.9


def test_far_from_the_estimate_fewer_dates_give_nearly_the_same_limits(monkeypatch):
    model = pc.PanelKPSSTest("I(y - x)", panel({200: 0.3}, t=400), shift="level", n_breaks=1)
    thin = model.fit("asymptotic").break_intervals()
    monkeypatch.setattr("panelcoint_sm.inference.date_intervals._EVERY_DATE", 400)
    assert (model.fit("asymptotic").break_intervals() - thin).abs().median().max() <= 3


def test_the_plots_draw_the_intervals_and_a_file_keeps_them(tmp_path):
    result = fit(pc.PanelLMCointegration, panel({30: 5}))
    assert result.plot_breaks().axes[0].get_title() == "Break dates, with 95% intervals"
    assert len(result.plot_fit(1).axes[0].patches) == 1
    result.save(tmp_path / "fit")
    assert pc.load(tmp_path / "fit").break_intervals().equals(result.break_intervals())


def test_known_dates_have_no_interval():
    with pytest.raises(pc.SpecificationError, match="no estimated dates"):
        fit(pc.PanelLMCointegration, panel({}), break_dates=30).break_intervals()


@pytest.mark.slow
@pytest.mark.parametrize("date", [30, None], ids=["common", "own"])
def test_analyze_does_not_call_a_broken_stationary_series_integrated(date):
    data = panel({}, n=15)
    dates = date or 15 + 2 * data.index.get_level_values(0)
    data["y"] += 6 * (data.index.get_level_values(1) > dates) - data["x"]
    report = pc.analyze("y ~ x", data, reps=39)
    assert report.findings["Integration"].startswith("y looks stationary around breaks")
    assert report.verdict == "not applicable"
