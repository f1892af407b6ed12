"""What must not change a result: scale, origin, the order of rows, and labels."""

import numpy as np
import pandas as pd
from helpers import ragged
from hypothesis import given
from hypothesis import strategies as st

import panelcoint_sm as pc

SPECIFICATIONS = [
    {},
    {"shift": "level", "lags": "t-stat"},
    {"shift": "regime", "n_breaks": 2},
    {"shift": "regime", "common_break": True, "lags": "bic"},
    {"shift": "level", "trend": "c", "leads_lags": 1},
    {"correction": "semiparametric", "n_factors": 0},
    {"instrument_lags": 2, "variance": "pooled"},
]
cases = st.tuples(st.integers(0, 10**6), st.booleans(), st.sampled_from(SPECIFICATIONS))
scales = st.floats(-8, 8).map(lambda power: 10**power)


def prepare(case):
    seed, is_ragged, options = case
    data = pc.simulation.WesterlundEdgerton(shift="level", ar=0.2).sample(7, 44, seed)
    return ragged(data, seed, most=4) if is_ragged else data, options, np.random.default_rng(seed)


def fit(data, options):
    return pc.PanelLMCointegration("y ~ x", data, **options).fit(reps=9, n_jobs=1)


def assert_same(result, expected):
    np.testing.assert_allclose(result.statistics, expected.statistics, atol=1e-4)
    np.testing.assert_allclose(result.null_distribution, expected.null_distribution, atol=1e-3)
    assert result.n_factors == expected.n_factors


@given(cases, scales, scales, st.sampled_from([-1, 1]))
def test_scale(case, y_scale, x_scale, sign):
    data, options, _ = prepare(case)
    result, expected = fit(data * [sign * y_scale, x_scale], options), fit(data, options)
    assert_same(result, expected)
    pd.testing.assert_frame_equal(result.break_dates, expected.break_dates)


@given(cases, st.sampled_from([{"n_factors": 0}, {"standardize": True}]))
def test_each_entitys_scale_where_nothing_is_pooled(case, factors):
    data, options, rng = prepare(case)
    options = {**options, **factors, "common_break": False, "variance": "individual"}
    rescaled = data * 10 ** rng.uniform(-3, 3, (8, 2))[data.index.get_level_values(0)]
    assert_same(fit(rescaled, options), fit(data, options))


@given(cases, st.floats(-1e6, 1e6), st.floats(-100, 100))
def test_adding_a_constant_and_the_regressor(case, constant, slope):
    data, options, _ = prepare(case)
    moved = data.assign(y=data["y"] + constant + slope * data["x"], x=data["x"] - constant)
    assert_same(fit(moved, options), fit(data, options))


@given(cases)
def test_row_order(case):
    data, options, rng = prepare(case)
    shuffled = data.sample(frac=1, random_state=rng)
    result, expected = fit(shuffled, options), fit(data, options)
    pd.testing.assert_frame_equal(result.table, expected.table, check_exact=True)
    pd.testing.assert_frame_equal(result.unit_statistics, expected.unit_statistics)
    pd.testing.assert_series_equal(result.resid, expected.resid.loc[shuffled.index])


@given(
    cases,
    st.lists(st.text("abcXYZ019é&<", min_size=1), min_size=7, max_size=7, unique_by=str.lower),
    st.sampled_from(["M", "Q", "Y"]),
)
def test_labels(case, names, frequency):
    data, options, _ = prepare(case)
    periods = dict(enumerate(pd.period_range("1950", periods=45, freq=frequency)))
    renamed = data.rename(index=dict(enumerate(names, start=1)), level=0).rename(
        index=periods, level=1
    )
    result, expected = fit(renamed, options), fit(data, options)
    assert_same(result, expected)
    np.testing.assert_allclose(
        result.unit_statistics.loc[names], expected.unit_statistics, atol=1e-4
    )
    np.testing.assert_allclose(result.factors, expected.factors, atol=1e-4)
    assert (
        result.break_dates.loc[names].to_numpy().tolist()
        == expected.break_dates.map(periods.get).to_numpy().tolist()
    )
