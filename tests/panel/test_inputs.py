"""Ordinary ways of holding a panel all give the result of the clean one."""

import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_statistics, lm, ragged

import panelcoint_sm as pc

QUARTERS = pd.period_range("1990Q1", periods=40, freq="Q")
MONTHS = pd.period_range("1999-06", periods=40, freq="M")
TIME_LABELS = {
    "floats": np.arange(1980.0, 2020),
    "negative": np.arange(-20, 20),
    "five-yearly": np.arange(1800, 2000, 5),
    "unsigned": np.arange(40, dtype=np.uint8),
    "nullable": pd.array(range(40), dtype="Int64"),
    "categorical": pd.Categorical(range(40), categories=range(50, -1, -1)),
    "quarters": QUARTERS,
    "fiscal quarters": pd.period_range("1990Q1", periods=40, freq="Q-MAR"),
    "months": MONTHS,
    "year ends": pd.date_range("1980", periods=40, freq="YE"),
    "quarter starts": QUARTERS.to_timestamp(),
    "month ends": pd.date_range("2000", periods=40, freq="ME"),
    "business month ends": pd.date_range("2000", periods=40, freq="BME"),
    "weeks": pd.date_range("2000", periods=40, freq="W"),
    "four weeks": pd.date_range("2000", periods=40, freq="28D"),
    "days over a clock change": pd.date_range("2020-03-10", periods=40, tz="Europe/Paris"),
    "business days": pd.bdate_range("2020-01-01", periods=40),
    "hours": pd.date_range("2020-03-28", periods=40, freq="h", tz="Europe/Paris"),
    "dates": [datetime.date(year, 7, 1) for year in range(1980, 2020)],
    "numbers as text": [str(t) for t in range(1, 41)],
    "quarters as text": [str(quarter) for quarter in QUARTERS],
    "Stata months": [f"{month.year}m{month.month}" for month in MONTHS],
    "ISO dates": [str(month.end_time.date()) for month in MONTHS],
}


def relabelled(data, labels):
    time = pd.Index(labels).take(np.tile(np.arange(40), 6))
    return data.set_axis(pd.MultiIndex.from_arrays([data.index.get_level_values(0), time]))


@pytest.mark.parametrize("kind", TIME_LABELS)
def test_time_labels(data, kind):
    labels = list(TIME_LABELS[kind])
    frame = relabelled(data, TIME_LABELS[kind]).sample(frac=1, random_state=0)
    result, expected = lm(frame, shift="level"), lm(data, shift="level")
    assert_same_statistics(result, expected)
    assert result.break_dates[1].tolist() == [
        labels[year - 1980] for year in expected.break_dates[1]
    ]
    assert result.factors.index.tolist() == labels
    known = lm(frame, shift="level", break_dates=labels[19])
    assert_same_statistics(known, lm(data, shift="level", break_dates=1999))
    assert "Conclusion" in result.summary(units=True).as_text()


@pytest.mark.parametrize("kind", TIME_LABELS)
def test_a_period_missing_for_everyone_is_a_hole(data, kind):
    frame = relabelled(data, TIME_LABELS[kind])
    with pytest.raises(pc.PanelDataError, match="Entity AUS has a hole"):
        lm(frame[data.index.get_level_values("year") != 2001])


@pytest.mark.parametrize("kind", ["quarters", "quarter starts", "quarters as text"])
@pytest.mark.parametrize(
    "date", ["1994Q4", "1994-10-01", pd.Period("1994Q4"), np.datetime64("1994-10-01")]
)
def test_a_break_date_may_be_spelled_differently(data, kind, date):
    result = lm(relabelled(data, TIME_LABELS[kind]), shift="level", break_dates=date)
    assert_same_statistics(result, lm(data, shift="level", break_dates=1999))


@pytest.mark.parametrize("date", ["1999", 1999.0, np.array(1999), np.array([1999]), {1999}])
def test_a_break_date_may_come_in_any_container(data, date):
    assert (lm(data, shift="level", break_dates=date).break_dates[1] == 1999).all()


def test_long_frame(data):
    frame = data.reset_index().sample(frac=1, random_state=0)
    result, expected = lm(frame, entity="country", time="year"), lm(data)
    assert_same_statistics(result, expected)
    pd.testing.assert_index_equal(result.resid.index, frame.index)
    np.testing.assert_allclose(result.resid.sort_index(), expected.resid)
    assert_same_statistics(lm(frame.set_index("year"), entity="country"), expected)
    assert_same_statistics(lm(data.swaplevel(), entity="country", time="year"), expected)


def test_linearmodels_panel_data(data):
    from linearmodels.panel.data import PanelData

    assert_same_statistics(lm(PanelData(ragged(data))), lm(ragged(data)))
    model = pc.PanelLMCointegration.from_arrays(PanelData(data["y"]), PanelData(data["x"]))
    assert_same_statistics(model.fit(inference="asymptotic"), lm(data))


def test_one_time_series(data):
    expected = lm(data.loc[["BEL"]])
    assert_same_statistics(lm(data.loc["BEL"]), expected)
    assert_same_statistics(lm(data.loc["BEL"].reset_index(), time="year"), expected)


def wide(series):
    return series.unstack(0)


@pytest.mark.parametrize(
    "form",
    [
        lambda d: (d["y"], d[["x", "z"]].iloc[::-1]),
        lambda d: (d[["y"]], [d["x"], d["z"]]),
        lambda d: (d["y"].rename("log GDP"), {"it's": d["x"], "class": d["z"]}),
        lambda d: (wide(d["y"]), [wide(d["x"]).iloc[::-1, ::-1], wide(d["z"])]),
        lambda d: (wide(d["y"]), d[["x", "z"]]),
        lambda d: (wide(d["y"]).to_numpy(), [wide(d["x"]).to_numpy(), wide(d["z"]).to_numpy()]),
        lambda d: (wide(d["y"]).to_numpy(), np.dstack([wide(d["x"]), wide(d["z"])])),
    ],
)
@pytest.mark.parametrize("shape", [lambda d: d, ragged])
def test_from_arrays(data, form, shape):
    data = shape(data)
    if not wide(data["y"]).index.is_monotonic_increasing:
        data = data.reindex(pd.MultiIndex.from_product(data.index.levels))
    result = pc.PanelLMCointegration.from_arrays(*form(data), shift="regime").fit("asymptotic")
    assert_same_statistics(result, lm(data, "y ~ x + z", shift="regime"))


@pytest.mark.parametrize("convert", [lambda value: value, pd.DataFrame, np.asarray])
def test_from_arrays_with_one_series(data, convert):
    rows = data.loc["BEL"]
    model = pc.PanelLMCointegration.from_arrays(convert(rows["y"]), convert(rows[["x", "z"]]))
    assert_same_statistics(model.fit("asymptotic"), lm(data.loc[["BEL"]], "y ~ x + z"))


@pytest.mark.parametrize("dtype", ["Float64", object, str])
def test_numbers_in_other_dtypes(data, dtype):
    assert_same_statistics(lm(data.astype(dtype), "y ~ I(2 * x)"), lm(data))


def test_missing_values_at_the_ends_are_a_shorter_span(data):
    short = ragged(data)
    for padded in (short.reindex(data.index), short.reindex(data.index).astype("Float64")):
        result = lm(padded, shift="level")
        assert_same_statistics(result, lm(short, shift="level"))
        assert result.resid.isna().tolist() == padded["y"].isna().tolist()


def test_lag_and_diff_stay_within_entities(data):
    from numpy import diff  # noqa: F401  (must not replace the formula's own diff)

    steps = 2
    by_country = data.groupby("country")
    frame = data.assign(
        a=by_country["x"].shift(steps), b=by_country["z"].diff().groupby("country").shift()
    )
    model = pc.PanelLMCointegration(
        "y ~ lag(x, steps) + lag(diff(z))", data.sample(frac=1, random_state=0)
    )
    assert_same_statistics(model.fit("asymptotic"), lm(frame, "y ~ a + b"))


def test_formula_sees_the_callers_names(data):
    def double(values):
        return 2 * values

    outside = data["z"].iloc[::-1]  # noqa: F841
    model = pc.PanelLMCointegration.from_formula("double(y) ~ x + outside", data)
    assert_same_statistics(model.fit("asymptotic"), lm(data, "y ~ x + z"))


def test_quoted_names_interactions_and_stateful_transforms(data):
    result = lm(
        data.rename(columns={"x": "real price"}), "y ~ Q('real price') + y.abs():z + center(z)"
    )
    expected = lm(data.assign(w=data["y"].abs() * data["z"]), "y ~ x + w + z")
    assert_same_statistics(result, expected)
    assert "real price" in result.params


def test_entities_of_mixed_types(data):
    renamed = data.rename(index={"AUS": 1, "BEL": 2.5}, level=0)
    assert_same_statistics(lm(renamed), lm(data))


def test_unused_levels_of_the_index_are_not_entities(data):
    result = lm(data.iloc[40:])
    assert result.n_entities == 5
    assert result.dropped.empty


def test_the_users_frame_is_left_alone_and_not_held(data):
    def spoil(values):
        values.iloc[:] = 2 * values
        return values

    data = data.sample(frac=1, random_state=0)
    before = data.copy(deep=True)
    model = pc.PanelLMCointegration("y ~ spoil(x)", data, shift="regime", time_effects=True)
    first = model.fit(reps=5)
    pd.testing.assert_frame_equal(data, before)
    data.iloc[:, :] = 0.0
    assert_same_statistics(model.fit(reps=5), first)


@pytest.fixture
def holed(data):
    return data.drop([("CAN", 1990), ("CAN", 1991)])


def test_gaps_drop_entity(data, holed):
    result = lm(holed, gaps="drop_entity")
    assert_same_statistics(result, lm(data.drop("CAN")))
    assert result.dropped.index.tolist() == ["CAN"]
    assert "CAN has a hole" in " ".join(result.summary().as_text().split())
    assert result.resid.loc["CAN"].isna().all()


def test_gaps_longest_run(data, holed):
    result = lm(holed, gaps="longest_run", shift="level")
    assert_same_statistics(
        result, lm(data.drop([("CAN", t) for t in range(1980, 1992)]), shift="level")
    )
    assert "1992 to 2019" in result.dropped["CAN"]


def test_gaps_ignore(data, holed):
    result = lm(holed, "y ~ lag(x)", gaps="ignore", n_factors=0, shift="level")
    closed = holed.reset_index().assign(year=lambda d: d.groupby("country").cumcount())
    expected = lm(closed, "y ~ lag(x)", entity="country", time="year", n_factors=0, shift="level")
    assert_same_statistics(result, expected)
    assert any("ignored" in note and "CAN" in note for note in result.notes)


def test_ignored_holes_keep_the_entities_aligned(data, holed):
    jumps = 40 * (holed.index.get_level_values("year") > 2005)
    model = pc.PanelLMCointegration(
        "I(y + jumps) ~ x", holed, gaps="ignore", shift="level", common_break=True, n_factors=1
    )
    result = model.fit(reps=9)
    assert jumps.any()
    assert (result.break_dates[1] == 2005).all()
    assert result.factors.index.tolist() == list(range(1980, 2020))


def test_entities_that_never_overlap(data):
    early = data.index.get_level_values("year") < 1998
    late = data.index.get_level_values("year") > 2001
    frame = data[np.where(data.index.get_level_values("country") < "D", early, late)]
    result = pc.PanelLMCointegration("y ~ x", frame, n_factors=1).fit(reps=9)
    assert np.isfinite(result.null_distribution).all(axis=None)
    assert len(result.factors) == 36


def test_degenerate_drop_goes_on_without_each_kind(data):
    frame = data.copy()
    frame.loc["AUS", "x"] = 1.0
    frame.loc["BEL", "y"] = np.nan
    frame.loc["CAN", "y"] = 1.0 * (np.arange(40) > 20)  # A peg with one devaluation.
    result = lm(frame, shift="level", degenerate="drop", n_factors=0)
    assert_same_statistics(result, lm(data.loc[["DEU", "ESP", "FRA"]], shift="level", n_factors=0))
    assert sorted(result.dropped.index) == ["AUS", "BEL", "CAN"]


def test_a_regressor_common_to_all_entities_works(data):
    frame = data.assign(oil=np.tile(data.loc["AUS", "z"], 6))
    assert np.isfinite(lm(frame, "y ~ x + oil").statistics).all()
