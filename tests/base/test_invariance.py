"""What must not change a result: scale, origin, the order of rows, and labels."""

import numpy as np
import pandas as pd
import pytest
from helpers import ONE_VARIABLE, STATIONARITY, UNIT_ROOT, exported, ragged
from hypothesis import given, settings
from hypothesis import strategies as st

import panelcoint_sm as pc
from panelcoint_sm.base.model import PanelTest

LM, GH, BC = pc.PanelLMCointegration, pc.PanelGregoryHansenTest, pc.BanerjeeCarrionTest
COMBINED = pc.CombinedCointegrationTest
SPECIFICATIONS = [
    (LM, {}),
    (LM, {"shift": "level", "lags": "t-stat"}),
    (LM, {"shift": "regime", "n_breaks": 2}),
    (LM, {"shift": "regime", "common_break": True, "lags": "bic"}),
    (LM, {"shift": "level", "trend": "c", "leads_lags": 1}),
    (LM, {"correction": "semiparametric", "n_factors": 0}),
    (LM, {"instrument_lags": 2, "variance": "pooled"}),
    (pc.PedroniTest, {}),
    (pc.PedroniTest, {"trend": "ct", "convention": "stata", "kernel": "qs"}),
    (GH, {}),
    (GH, {"trend": "ct", "shift": "full"}),
    (BC, {"shift": "regime"}),
    (BC, {"trend": "ct", "shift": "trend", "n_factors": 2}),
    (pc.HarrisLeybourneMcCabeTest, {}),
    (pc.HarrisLeybourneMcCabeTest, {"shift": "episode"}),
    (pc.HarrisLeybourneMcCabeTest, {"trend": "ct", "shift": "trend"}),
    (pc.FactorKPSSTest, {}),
    (pc.PanelKPSSTest, {"shift": "level"}),
    *((test, {"trend": "ct"} if test is pc.FisherADFTest else {}) for test in UNIT_ROOT),
    (pc.KaoTest, {"bandwidth": 2}),
    (pc.WesterlundECMTest, {}),
    (pc.WesterlundECMTest, {"average_lags": 1}),
    (pc.CCECointegrationTest, {}),
    (pc.CCECointegrationTest, {"trend": "ct", "shift": "full"}),
    (COMBINED, {}),
    (COMBINED, {"trend": "ct", "shift": "regime"}),
    (pc.CrossSectionDependenceTest, {}),
    (pc.SlopeHomogeneityTest, {}),
]
SPECIFICATIONS += [(test, {}) for test in exported(PanelTest) if test not in dict(SPECIFICATIONS)]
# Stata's conventions take variances from y itself, so that these move with the true slope, and
# Kao's with the origin too.
UNRESTRICTED = [pc.KaoTest, pc.WesterlundECMTest]
# The draws of the test of rank choose their lags for each pair of variables as given.
NO_SLOPE = [*ONE_VARIABLE, pc.GrangerCausalityTest, pc.PanelRankTest]
POOLED = [*UNRESTRICTED, pc.CCECointegrationTest, COMBINED, pc.CIPSTest, pc.SlopeHomogeneityTest]
POOLED += [pc.BreitungTest, pc.HarrisTzavalisTest, pc.DurbinHausmanTest, pc.VarianceRatioTest]
each_specification = pytest.mark.parametrize(
    ("test", "options"), SPECIFICATIONS, ids=lambda value: getattr(value, "__name__", str(value))
)
few = settings(max_examples=3)
cases = st.tuples(st.integers(0, 10**6), st.booleans())
scales = st.floats(-8, 8).map(lambda power: 10**power)


def prepare(case):
    seed, is_ragged = case
    data = pc.simulation.WesterlundEdgerton(shift="level", ar=0.2).sample(7, 44, seed)
    return ragged(data, seed, most=4) if is_ragged else data, np.random.default_rng(seed)


def fit(test, data, options):
    formula = "y" if test in ONE_VARIABLE else "y ~ x"
    return test(formula, data, **options).fit(
        "bootstrap", reps=19 if test is COMBINED else 9, n_jobs=1
    )


def assert_same(result, expected):
    np.testing.assert_allclose(result.statistics, expected.statistics, atol=1e-4)
    np.testing.assert_allclose(result.null_distribution, expected.null_distribution, atol=1e-3)
    assert result.n_factors == expected.n_factors
    if isinstance(result, pc.CombinedResults):
        assert result.common_trend_pvalue == expected.common_trend_pvalue
    pd.testing.assert_frame_equal(result.factor_tests, expected.factor_tests, atol=1e-3)


@pytest.mark.slow
@each_specification
@few
@given(cases, scales, scales, st.sampled_from([-1, 1]))
def test_scale(test, options, case, y_scale, x_scale, sign):
    data, _ = prepare(case)
    result, expected = (
        fit(test, data * [sign * y_scale, x_scale], options),
        fit(test, data, options),
    )
    assert_same(result, expected)
    pd.testing.assert_frame_equal(result.break_dates, expected.break_dates)


@pytest.mark.slow
@pytest.mark.parametrize(("test", "options"), [s for s in SPECIFICATIONS if s[0] not in POOLED])
@few
@given(cases, st.sampled_from([{"n_factors": 0}, {"standardize": True}]))
def test_each_entitys_scale_where_nothing_is_pooled(test, options, case, factors):
    data, rng = prepare(case)
    if test is LM:
        options = {**options, **factors, "common_break": False, "variance": "individual"}
    elif test is BC:  # Its draws date a common break by the total sum of squares.
        options = {**options, **factors, "shift": "regime"}
    elif test in [*STATIONARITY, pc.PANICTest, pc.BaiCarrionTest] and test is not pc.PanelKPSSTest:
        options = {**options, **factors}
    rescaled = data * 10 ** rng.uniform(-3, 3, (8, 2))[data.index.get_level_values(0)]
    result, expected = fit(test, rescaled, options), fit(test, data, options)
    if test is pc.PanelKPSSTest:  # Its homogeneous statistic pools the variances.
        pd.testing.assert_frame_equal(result.unit_statistics, expected.unit_statistics)
    else:
        assert_same(result, expected)


@pytest.mark.slow
@pytest.mark.parametrize(("test", "options"), [s for s in SPECIFICATIONS if s[0] is not pc.KaoTest])
@few
@given(cases, st.floats(-1e6, 1e6), st.floats(-100, 100))
def test_adding_a_constant_and_the_regressor(test, options, case, constant, slope):
    data, _ = prepare(case)
    slope *= test not in [*NO_SLOPE, *UNRESTRICTED]
    moved = data.assign(y=data["y"] + constant + slope * data["x"], x=data["x"] - constant)
    assert_same(fit(test, moved, options), fit(test, data, options))


@pytest.mark.slow
@each_specification
@few
@given(cases)
def test_row_order(test, options, case):
    data, rng = prepare(case)
    shuffled = data.sample(frac=1, random_state=rng)
    result, expected = fit(test, shuffled, options), fit(test, data, options)
    pd.testing.assert_frame_equal(result.table, expected.table, check_exact=True)
    pd.testing.assert_frame_equal(result.unit_statistics, expected.unit_statistics)
    pd.testing.assert_series_equal(result.resid, expected.resid.loc[shuffled.index])


@pytest.mark.slow
@each_specification
@few
@given(
    cases,
    st.lists(st.text("abcXYZ019é&<", min_size=1), min_size=7, max_size=7, unique_by=str.lower),
    st.sampled_from(["M", "Q", "Y"]),
)
def test_labels(test, options, case, names, frequency):
    data, _ = prepare(case)
    periods = dict(enumerate(pd.period_range("1950", periods=45, freq=frequency)))
    renamed = data.rename(index=dict(enumerate(names, start=1)), level=0).rename(
        index=periods, level=1
    )
    result, expected = fit(test, renamed, options), fit(test, data, options)
    assert_same(result, expected)
    numbers = result.unit_statistics.select_dtypes("number").loc[names]
    np.testing.assert_allclose(numbers, expected.unit_statistics[numbers.columns], atol=1e-4)
    np.testing.assert_allclose(result.factors, expected.factors, atol=1e-4)
    assert (
        result.break_dates.loc[names].to_numpy().tolist()
        == expected.break_dates.map(periods.get).to_numpy().tolist()
    )
