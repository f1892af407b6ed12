"""The time-label parser: any spelling gives the true order, and the true holes."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_statistics, lm
from hypothesis import given, settings
from hypothesis import strategies as st

import panelcoint_sm as pc
from panelcoint_sm.panel.time import TimeAxis

# For each frequency: formats of its periods' last days, with q for the quarter.
SPELLINGS = {
    "Y": ["{d:%Y}", "YR{d:%Y}", "{d:%Y} [YR{d:%Y}]", "{d:%Y}.0", " {d:%Y}\xa0", "{d:%Y}/{next:02}"],
    "Q": [
        *["{d:%Y}Q{q}", "{d:%Y}q{q}", "{d:%Y}-Q{q}", "{d:%Y} Q{q}", "Q{q} {d:%Y}", "Q{q}-{d:%y}"],
        *["{q}Q{d:%y}", "{d:%Y}:{q}", "{d:%Y}:0{q}", "{d:%Y}.{q}", "{d:%Y}{q}", "{d:%Y%m}"],
    ],
    "M": [
        *["{d:%Y}m{d.month}", "{d:%Y}M{d:%m}", "{d:%Y:%m}", "{d:%Y%m}", "{d:%Y-%m}", "{d:%b-%y}"],
        *["{d:%B %Y}", "{d:%Y %b}", "{d:%m/%Y}", "{d:%Y-%m-%d}", "{d:%d/%m/%Y}", "{d:%m/%d/%Y}"],
        *["{d:%d.%m.%Y}", "{d:%d%b%Y}", "{d:%b %d, %Y}", "{d:%Y%m%d}", "{d:%Y-%m-%dT%H:%M:%SZ}"],
    ],
    "D": ["{d:%Y/%m/%d}", "{d:%d/%m/%Y}", "{d.month}/{d.day}/{d:%Y} 0:00", "{d:%d-%b-%y}"],
}
CASES = [(frequency, form) for frequency, forms in SPELLINGS.items() for form in forms]


def spelled(frequency, form, start, n=40):
    days = pd.period_range(start, periods=n, freq=frequency).end_time.normalize()
    return [form.format(d=d, q=d.quarter, next=(d.year + 1) % 100) for d in days]


def relabelled(data, labels):
    return data.rename(index=dict(zip(range(1980, 2020), labels, strict=True)), level=1)


@settings(max_examples=300)
@given(
    st.sampled_from(CASES),
    st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2020").date()),
    st.integers(35, 70),
    st.booleans(),
    st.randoms(),
)
def test_order_and_holes(case, start, n, hole, random):
    labels, expected = spelled(*case, start, n), list(range(n))
    if hole:
        expected.pop(random.randrange(3, n - 3))
    kept = [labels[i] for i in expected]
    axis, _ = TimeAxis.from_labels(pd.Index(random.sample(kept, len(kept))))
    assert axis.labels.tolist() == kept
    assert axis.locate(kept[7]) == 7
    if "%y" not in case[1] or case[0] != "D":  # The wrong century has other leap years.
        assert axis.ticks.tolist() == expected


@given(
    st.lists(st.text("0123456789-/:.qQmM Jan", max_size=10), min_size=1, max_size=4, unique=True)
)
@settings(max_examples=400)
def test_any_text_is_read_or_refused(labels):
    try:
        axis, _ = TimeAxis.from_labels(pd.Index(labels))
    except pc.PanelDataError:
        return
    assert (np.diff(axis.ticks) > 0).all()


@pytest.mark.parametrize(("frequency", "form"), CASES)
def test_statistics_and_dates_in_the_users_labels(data, frequency, form):
    labels = spelled(frequency, form, "1998-11-20")
    result = lm(relabelled(data, labels).sample(frac=1, random_state=0), shift="level")
    expected = lm(data, shift="level")
    assert_same_statistics(result, expected)
    assert result.break_dates[1].tolist() == [labels[y - 1980] for y in expected.break_dates[1]]


@pytest.mark.parametrize("form", ["{d:%Y%m}", "{d:%Y%m%d}"])
def test_months_as_numbers(data, form):
    labels = list(map(int, spelled("M", form, "1998-11")))
    assert_same_statistics(lm(relabelled(data, labels)), lm(data))
    assert_same_statistics(lm(relabelled(data, map(float, labels))), lm(data))


@pytest.mark.parametrize(
    "labels",
    [
        [f"{1990 + t // 2}H{t % 2 + 1}" for t in range(40)],
        [f"{1999 + t // 52}w{t % 52 + 1}" for t in range(30, 70)],
        [f"{d:%G-W%V}" for d in pd.date_range("2020-09-01", periods=40, freq="W")],
        [f"{year}-{year + 4}" for year in range(1800, 2000, 5)],
        [str(d) for d in pd.date_range("2020-03-10", periods=40, tz="Europe/Paris")],
        [str(d) for d in pd.date_range("2020-10-24", periods=40, freq="h", tz="Europe/Paris")],
        [f"{d:%d/%m/%y}" for d in pd.date_range("2005", periods=40, freq="ME")],
        [f"{d:%y-%m-%d}" for d in pd.date_range("2005", periods=40, freq="ME")],
    ],
    ids=lambda labels: labels[0],
)
def test_other_calendars(data, labels):
    assert_same_statistics(lm(relabelled(data, labels)), lm(data))


@pytest.mark.parametrize("column", ["{d:%Y}m{d.month}", "{d:%b-%y}", "{d:%Y%m}", "{d:%d/%m/%Y}"])
@pytest.mark.parametrize(
    "date", ["2000m6", "2000M06", "2000:06", 200006, "200006", "Jun-00", "30/06/2000", "2000-06-30"]
)
def test_break_dates_in_any_spelling(column, date):
    axis, _ = TimeAxis.from_labels(pd.Index(spelled("M", column, "1999-01")))
    assert axis.locate(date) == 17


def test_an_ambiguous_break_date():
    axis, _ = TimeAxis.from_labels(pd.date_range("2000", periods=100))
    with pytest.raises(pc.SpecificationError, match="ambiguous.*2000-01-02 or 2000-02-01"):
        axis.locate("01/02/2000")


@pytest.mark.parametrize(("form", "order"), [("%d/%m/%Y", "day"), ("%m/%d/%Y", "month")])
def test_equal_spacing_settles_day_and_month(data, form, order):
    frame = relabelled(data, pd.date_range("2000", periods=40, freq="MS").strftime(form))
    result = lm(frame)
    assert_same_statistics(result, lm(data))
    assert f"Dates were read {order}-first, from 2000-01-01 to 2003-04-01." in result.notes
    with pytest.raises(pc.PanelDataError, match="ambiguous.*day-first"):
        lm(frame[data.index.get_level_values("year") != 1990], gaps="ignore")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([f"01/02/{year}" for year in range(1980, 2020)], "ambiguous: '01/02/1980'"),
        (["13/01/2000", "01/14/2000"], "different kinds"),
        (["13/01/2000", pd.Timestamp("2000-02-01")], "different kinds"),
        (["2000m1", "2000m13"], "'2000m13' cannot be put in order"),
        (["31/01/2000", "31/02/2000"], "'31/02/2000' cannot be put in order"),
        (["1990Q1", "1990q1"], "mean the same period"),
        ([1, 10**30], "cannot be put in order"),
    ],
)
def test_labels_that_are_refused(labels, message):
    with pytest.raises(pc.PanelDataError, match=message):
        TimeAxis.from_labels(pd.Index(labels))
