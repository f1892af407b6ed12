"""What every class does with doubtful data, and with data at the limits of size."""

from inspect import signature

import numpy as np
import pandas as pd
import pytest
from helpers import (
    ESTIMATORS,
    ONE_VARIABLE,
    RELATIONS,
    STATIONARITY,
    assert_same_statistics,
    fit,
    statistics,
)

import panelcoint_sm as pc

each_class = pytest.mark.parametrize("test", [*RELATIONS, *ONE_VARIABLE])


def run(test, data, y="y", **options):
    return fit(test, data, y if test in ONE_VARIABLE else f"{y} ~ x", **options)


def with_entities(data, entities):
    return data.set_axis(pd.MultiIndex.from_arrays([entities, data.index.get_level_values(1)]))


@each_class
@pytest.mark.parametrize("spelling", ["can", "CAN ", "C\xa0AN"])
def test_one_entity_spelled_two_ways(data, test, spelling):
    entities = data.index.get_level_values(0).to_numpy(object, copy=True)
    entities[100:120] = spelling
    with pytest.raises(pc.PanelDataError, match="differ only by spaces or letter case"):
        run(test, with_entities(data, entities))


@each_class
def test_lookalikes_that_share_periods_are_two_entities_with_a_warning(data, test):
    with pytest.warns(pc.PanelDataWarning, match="'CAN', 'can'"):
        result = run(test, data.rename(index={"BEL": "can"}))
    assert_same_statistics(result, run(test, data))


@pytest.mark.slow
@each_class
@pytest.mark.parametrize("code", [-9999, 999, -99.99])
def test_a_missing_value_code(data, test, code):
    data.loc[("ESP", 1990), "y"] = code
    with pytest.warns(pc.PanelDataWarning, match=f"y is {code} for entity ESP in period 1990") as w:
        result = run(test, data)
    assert [warning.filename.endswith("helpers.py") for warning in w] == [True]
    assert str(w[0].message) in result.notes


@pytest.mark.filterwarnings("error")
def test_a_plausible_9999_is_left_in_peace(data):
    data["y"] += 9999 - data.iloc[50, 0]
    data.iloc[50, 0] = 9999
    assert not any("code" in note for note in run(pc.PedroniTest, data).notes)


@pytest.mark.slow
@each_class
@pytest.mark.parametrize("dtype", ["Float64", "double[pyarrow]", "string[pyarrow]", object])
def test_numbers_in_other_dtypes(data, test, dtype):
    data.iloc[0] = np.nan
    frame = data.astype("Float64").astype(dtype).reset_index().astype({"year": "int64[pyarrow]"})
    assert_same_statistics(run(test, frame, entity="country", time="year"), run(test, data))


@each_class
@pytest.mark.parametrize("value", [0, -2])
def test_the_log_of_a_value_that_is_not_positive(data, test, value):
    data["y"] = np.exp(data["y"] / 50)
    data.loc[("DEU", 2001), "y"] = value
    with pytest.raises(pc.PanelDataError, match=f"entity DEU in period 2001, where y is {value}"):
        run(test, data, "np.log(y)")


@each_class
@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ([f"{2000 + t // 4}Q{t % 4 + 1}" for t in range(40)], [None, None]),
        ([200001 + t // 12 * 100 + t % 12 for t in range(40)], [None, None]),
        (range(40), ["survey_wave", None]),
        (range(40), [None, "firm"]),
    ],
)
def test_an_index_in_the_wrong_order(data, test, labels, names):
    frame = data.set_axis(pd.MultiIndex.from_product([range(6), labels])).swaplevel()
    with pytest.raises(pc.PanelDataError, match=r"\(time, entity\)"):
        run(test, frame.rename_axis(names))


@pytest.mark.slow
@each_class
@pytest.mark.parametrize(
    ("form", "name"),
    [
        ("{}", "GDP (current US$)"),
        ("`{}`", "real GDP"),
        ("Q({!r})", "people's share, %"),
        ("I({} + 0)", "people's share, %"),
    ],
)
def test_column_names_with_spaces(data, test, name, form):
    result = run(test, data.rename(columns={"y": name}), form.format(name))
    assert_same_statistics(result, run(test, data))


@pytest.mark.parametrize("typed", ["GDP per capta", "`gdp per capita`", "GDP_per_capita", "GDP"])
def test_the_nearest_name_is_suggested(data, typed):
    with pytest.raises(pc.SpecificationError, match="Did you mean 'GDP per capita'"):
        run(pc.PedroniTest, data.rename(columns={"y": "GDP per capita"}), typed)


WITH_MEANS = [pc.CommonCorrelatedEffects, pc.AugmentedMeanGroup]
NO_ORDERS = [pc.CrossSectionDependenceTest, pc.SlopeHomogeneityTest, *WITH_MEANS]
NO_ORDERS += [pc.VarianceRatioTest, pc.HarrisTzavalisTest]
DEMANDING = {
    pc.CombinedCointegrationTest: {"n_breaks": 5},
    pc.StructuralBreakTest: {"n_breaks": 5, "trend": "ct", "shift": "trend"},
    pc.McCoskeyKaoTest: {"bandwidth": 11},
    pc.DurbinHausmanTest: {"bandwidth": 11},
    pc.PanelARDL: {"order": (4, 4)},
}


@pytest.mark.parametrize("test", [t for t in [*RELATIONS, *ONE_VARIABLE] if t not in NO_ORDERS])
def test_too_few_periods_gives_a_minimum_that_is_enough(data, test):
    options = {"bandwidth": 11} if test in [*STATIONARITY, *ESTIMATORS] else {"lags": 6}
    options = DEMANDING.get(test, options)
    with pytest.raises(pc.SpecificationError, match=r"need at least \d+") as error:
        run(test, data.query("year < 1992"), **options)
    least = int(str(error.value).split("at least ")[1].split(".")[0])
    assert run(test, data.query(f"year < {1980 + least}"), **options).periods[-1] >= 1976 + least
    with pytest.raises(pc.SpecificationError, match=f"at least {least}"):
        run(test, data.query(f"year < {1979 + least}"), **options)


@pytest.fixture(scope="module")
def large():
    frame = pc.simulation.BanerjeeCarrion().sample(10_000, 25)
    frame.loc[7654, "y"] = 1.0
    return frame


@pytest.mark.slow
@each_class
def test_one_bad_entity_among_10_000(large, test):
    with pytest.raises(pc.PanelDataError, match="Entity 7654 has a constant y.*degenerate='drop'"):
        run(test, large)
    result = run(test, large, degenerate="drop")
    assert (result.n_entities, result.dropped.index.tolist()) == (9999, [7654])


@pytest.mark.parametrize("test", [t for t in RELATIONS if t not in WITH_MEANS])
def test_a_regressor_common_to_all_entities(data, test):
    data["x"] = np.tile(data.loc["AUS", "x"], 6)
    assert np.isfinite(statistics(run(test, data))).all()
    if "time_effects" in signature(test).parameters:
        with pytest.raises(pc.PanelDataError, match="constant x once time_effects has removed"):
            run(test, data, time_effects=True)


@pytest.mark.parametrize(
    ("test", "options"), [(pc.AugmentedMeanGroup, {}), (pc.PanelARDL, {"average_lags": 0})]
)
def test_such_a_regressor_cannot_be_told_from_a_factor(data, test, options):
    data["x"] = np.tile(data.loc["AUS", "x"], 6)
    with pytest.raises(pc.SpecificationError, match="x changes alike in all entities"):
        run(test, data, **options)


@each_class
def test_a_sparse_index_is_refused(test):
    rows = np.arange(40_000)
    frame = pd.DataFrame({"y": 0.0, "x": 0.0}, pd.MultiIndex.from_arrays([rows // 20, rows]))
    with pytest.raises(pc.PanelDataError, match="too sparse: 2,000 entities by 40,000 periods"):
        run(test, frame)


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (pc.PanelLMCointegration, {"shift": "regime", "n_breaks": 6}),
        (pc.BanerjeeCarrionTest, {"n_breaks": 5}),
        (pc.PanelGregoryHansenTest, {"max_lags": 200}),
        (pc.HarrisLeybourneMcCabeTest, {"shift": "episode"}),
        (pc.HarrisLeybourneMcCabeTest, {"shift": "level", "n_breaks": 5}),
        (pc.PanelKPSSTest, {"shift": "level", "n_breaks": 90, "trim": 0}),
    ],
)
def test_a_search_that_would_run_away_is_refused(test, options):
    with pytest.raises(pc.SpecificationError, match="too large"):
        run(test, pc.simulation.BanerjeeCarrion().sample(3, 20_000), **options)


def test_too_many_draws(data):
    with pytest.raises(pc.SpecificationError, match="at most 10,000,000"):
        pc.PedroniTest("y ~ x", data).fit(reps=10**8)
