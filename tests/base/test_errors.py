"""Bad input gets an error that says where the fault is, and the way out."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    CLASSES,
    ESTIMATORS,
    MODELS,
    ONE_VARIABLE,
    RELATIONS,
    STATIONARITY,
    fit,
    lm,
    takes,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import panelcoint_sm as pc

KINDS = ["plain", "ragged", "holes", "rounded", "twins", "outlier"]
TRIED_ABOVE = [
    pc.PanelLMCointegration,
    pc.PedroniTest,
    pc.PanelGregoryHansenTest,
    pc.BanerjeeCarrionTest,
]


def put(data, key, column, value):
    data = data.astype({column: object}) if isinstance(value, str) else data.copy()
    data.loc[key, column] = value
    return data


BAD_DATA = {
    "missing row": (lambda d: d.drop(("CAN", 1990)), "CAN has a hole: it lacks 1990.*gaps="),
    "missing value": (
        lambda d: put(d, ("CAN", 1990), "x", np.nan),
        "CAN has a hole: it lacks 1990",
    ),
    "missing year": (lambda d: d.drop(1990, level=1), "AUS has a hole: it lacks 1990.*5 entities"),
    "duplicate": (
        lambda d: pd.concat([d, d.loc[[("ESP", 2001)]]]),
        "duplicate.*ESP in period 2001",
    ),
    "infinity": (
        lambda d: put(d, ("BEL", 1980), "y", -np.inf),
        "y is infinite.*BEL in period 1980",
    ),
    "text": (
        lambda d: put(d, ("BEL", 1985), "x", ".."),
        r"holds '\.\.' for entity BEL in period 1985",
    ),
    "constant x": (lambda d: put(d, "DEU", "x", 0.1), "DEU has a constant x.*degenerate='drop'"),
    "constant y": (lambda d: put(d, "DEU", "y", 0.0), "DEU has a constant y"),
    "trend as x": (
        lambda d: put(d, "DEU", "x", 0.1 * np.arange(40)),
        "DEU.*x.*collinear with the trend",
    ),
    "collinear": (
        lambda d: put(d, "FRA", "z", 1 + 3 * d.loc["FRA", "x"].to_numpy()),
        "FRA.*z.*collinear with x",
    ),
    "identity": (lambda d: d.assign(y=d["x"] - d["z"]), "AUS has y fitted exactly"),
    "short entity": (
        lambda d: d.iloc[34:],
        "AUS is too short: it has 6 complete periods.*at least (8|1[0-7])",
    ),
    "short panel": (
        lambda d: d.query("year < 1986"),
        "too short.*6 complete periods.*longer sample",
    ),
    "empty entity": (lambda d: put(d, "ESP", "y", np.nan), "ESP is too short: it has 0"),
    "empty column": (lambda d: d.assign(x=np.nan), "No row of data has a value for all of y, x, z"),
    "enormous": (lambda d: d * 1e90, "largest value of y.*Change its unit"),
    "minute": (lambda d: d.assign(z=d["z"] * 1e-90), "largest value of z"),
    "no rows": (lambda d: d.iloc[:0], "no rows"),
    "no index": (lambda d: d.reset_index(), "MultiIndex.*entity= and time="),
    "entity index only": (lambda d: d.droplevel("year"), "MultiIndex"),
    "time index only": (lambda d: d.droplevel("country"), "MultiIndex"),
    "three levels": (lambda d: d.set_index(d["z"].rename("w"), append=True), "two levels"),
    "swapped": (lambda d: d.swaplevel(), r"\(time, entity\).*swaplevel"),
    "swapped numbers": (
        lambda d: d.set_axis(pd.MultiIndex.from_product([range(6), range(1980, 2020)])).swaplevel(),
        "swaplevel",
    ),
    "unreadable time": (
        lambda d: d.rename(index=lambda t: f"wave {t}", level=1),
        "'wave 1980' cannot be put in order",
    ),
    "fractional time": (
        lambda d: d.rename(index=lambda t: t / 4, level=1),
        "495.25.*cannot be put in order",
    ),
    "mixed time": (lambda d: d.rename(index={1990: "1990Q1"}, level=1), "different kinds"),
    "no entity label": (lambda d: d.rename(index={"BEL": None}, level=0), "no entity label"),
    "two columns x": (lambda d: pd.concat([d, d["x"]], axis=1), "several columns named 'x'"),
    "not a frame": (lambda d: d.to_numpy(), "must be a DataFrame.*from_arrays"),
}


@pytest.mark.parametrize("kind", BAD_DATA)
@pytest.mark.parametrize("test", RELATIONS)
def test_bad_data(data, test, kind):
    spoil, message = BAD_DATA[kind]
    options = {name: value for name, value in [("trend", "ct"), ("lags", 1)] if takes(test, name)}
    if "trend" not in options:  # A trend is then a proper regressor.
        spoil, message = BAD_DATA["constant x" if kind == "trend as x" else kind]
    with pytest.raises(pc.PanelDataError, match=message):
        fit(test, spoil(data), "y ~ x + z", **options)


NEEDS_A_REGRESSOR = {"trend as x", "collinear", "identity", "minute", "short entity", "enormous"}


@pytest.mark.parametrize("kind", [kind for kind in BAD_DATA if kind not in NEEDS_A_REGRESSOR])
@pytest.mark.parametrize("test", ONE_VARIABLE)
def test_bad_data_in_one_variable(data, test, kind):
    spoil, message = BAD_DATA[kind]
    if test is pc.HarrisTzavalisTest and kind == "short panel":
        data, message = data.query("year < 1984"), message.replace("6", "4")
    with pytest.raises(pc.PanelDataError, match=message.replace("y, x, z", "x")):
        fit(test, spoil(data), "y" if kind in ("infinity", "constant y", "empty entity") else "x")


@pytest.mark.parametrize("term", ["np.log(x)", "I(x ** 0.5)", "lag(np.log(x))", "diff(np.log(x))"])
def test_an_undefined_value_does_not_pass_for_a_missing_one(data, term):
    frame = put(data.assign(x=data["x"].abs() + 1), ("BEL", 1980), "x", -1.0)
    with pytest.raises(pc.PanelDataError, match="undefined for entity BEL in period 198[01]"):
        lm(frame, f"y ~ {term}")


def test_a_term_that_one_missing_value_spoils(data):
    with pytest.raises(pc.PanelDataError, match="undefined in every row"):
        lm(put(data, ("AUS", 1980), "x", np.nan), "y ~ center(x)")


def test_time_effects_that_remove_a_regressor(data):
    with pytest.raises(pc.PanelDataError, match="constant x once time_effects"):
        lm(data.assign(x=np.tile(data.loc["AUS", "x"], 6)), time_effects=True)


def test_an_entity_that_its_break_fits_exactly(data):
    with pytest.raises(pc.PanelDataError, match="CAN is fitted exactly"):
        lm(put(data, "CAN", "y", 1.0 * (np.arange(40) > 20)), shift="level")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x - 1", "trend="),
        ("y ~ 0 + x", "trend="),
        ("y ~ 1", "no regressor"),
        ("y", "one variable left of"),
        ("y + z ~ x", "one variable left of"),
        ("y ~ x +", "cannot be read"),
        ("y ~ real price", r"Q\("),
        ("y ~ X", "'X'.*Did you mean 'x'"),
        ("y ~ Q('a b')", "'a b'.*neither a column"),
        ("y ~ x + C(country)", "not numeric"),
        ("y ~ x + I(year > 1999)", "not numeric.*break_dates"),
        ("y ~ lag(x, 0.5)", "integer"),
        ("y ~ x.shift()", r"order of the rows.*lag\(x, k\)"),
        ("y ~ log(x)", "Did you mean np.log"),
        ("y ~ x + TimeEffects", "time_effects=True"),
        ("y ~ x.mean()", "one value for each"),
        (None, "must be text"),
    ],
)
def test_bad_formula(data, formula, message):
    with pytest.raises(pc.SpecificationError, match=message):
        lm(data, formula)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trend": "n"}, "trend='n'.*'c' or 'ct'"),
        ({"shift": "full"}, "'level', 'regime' or None"),
        ({"lags": "AIC"}, "'auto', 't-stat', 'aic' or 'bic'"),
        ({"lags": -1}, "lags=-1"),
        ({"lags": 1.5}, "lags=1.5"),
        ({"lags": True}, "lags=True"),
        ({"lags": 30}, "40 complete periods.*lags=30.*at least 66"),
        ({"lags": 10**30}, "lags="),
        ({"lags": "bic", "max_lags": 25}, "max_lags=25"),
        ({"lag_alpha": 5}, "lag_alpha=5"),
        ({"bandwidth": 50}, "bandwidth=50"),
        ({"kernel": "daniell"}, "'bartlett', 'parzen' or 'qs'"),
        ({"n_factors": "bic"}, "'ic1', 'ic2' or 'ic3'"),
        ({"n_factors": 6}, "n_factors=6.*at most 5"),
        ({"n_factors": 5, "time_effects": True}, "at most 4"),
        ({"max_factors": 10}, "max_factors=10"),
        ({"standardize": "no"}, "True or False"),
        ({"n_breaks": 2}, "n_breaks.*shift=None"),
        ({"break_dates": 1999}, "break_dates.*shift=None"),
        ({"common_break": True}, "common_break.*shift=None"),
        ({"shift": "level", "n_breaks": 0}, "n_breaks=0"),
        ({"shift": "level", "trim": 0.5}, "trim=0.5"),
        ({"shift": "level", "n_breaks": 4, "trim": 0.25}, "n_breaks=4 cannot fit with trim=0.25"),
        ({"shift": "regime", "n_breaks": 18, "trim": 0}, "n_breaks=18"),
        ({"shift": "level", "break_dates": 1970}, "1970 is not a period.*1980 to 2019"),
        ({"shift": "level", "break_dates": "1999Q1"}, "not a period"),
        ({"shift": "level", "break_dates": 2019}, "2019 does not fit entity AUS"),
        ({"shift": "regime", "break_dates": [1990, 1991]}, "does not fit.*2 periods"),
        ({"shift": "level", "break_dates": [1990, 1990]}, "repeats"),
        ({"shift": "level", "break_dates": []}, "no date"),
        ({"shift": "level", "break_dates": {"AUS": 1990}}, "no entry for BEL"),
        ({"shift": "level", "break_dates": {"USA": 1990}}, "'USA', not among"),
        ({"shift": "level", "break_dates": 1990, "n_breaks": 2}, "gives 1 date"),
        ({"shift": "level", "break_dates": 1990, "common_break": True}, "Use one"),
        ({"leads_lags": "aic"}, r"\(leads, lags\) pair"),
        ({"leads_lags": 9}, r"leads_lags=\(9, 9\)"),
        ({"leads_lags": 1, "instrument_lags": 1}, "Use one"),
        ({"correction": "semiparametric", "lags": 2}, "uses no lags"),
        ({"variance": "common"}, "'individual' or 'pooled'"),
        ({"break_criterion": "ssr"}, "'differenced' or 'test_regression'"),
        ({"gaps": "fill"}, "'longest_run' or 'ignore'"),
        ({"degenerate": "skip"}, "'raise' or 'drop'"),
        ({"entity": "Country", "time": "year"}, "Did you mean 'country'"),
    ],
    ids=str,
)
def test_bad_option(data, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        pc.PanelLMCointegration("y ~ x", data, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"inference": "exact"},
        {"reps": 0},
        {"reps": 9.5},
        {"seed": -1},
        {"seed": None},
        {"n_jobs": 0},
        {"progress": "yes"},
    ],
    ids=str,
)
def test_bad_option_of_fit(data, options):
    with pytest.raises(pc.SpecificationError, match=f"{next(iter(options))}="):
        pc.PanelLMCointegration("y ~ x", data).fit(**options)


def test_no_common_date(data):
    frame = pd.concat([data.loc[["AUS"]].iloc[:20], data.loc[["BEL"]].iloc[19:]])
    with pytest.raises(pc.SpecificationError, match="no room.*common_break"):
        lm(frame, shift="level", common_break=True)


def test_time_effects_with_one_entity(data):
    with pytest.raises(pc.SpecificationError, match="only entity"):
        lm(data.loc[["AUS"]], time_effects=True)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda d: (np.zeros((40, 6)), np.zeros((6, 40))), r"shape \(6, 40\)"),
        (lambda d: (d["y"], d["x"].iloc[1:]), "exog lacks labels.*AUS"),
        (lambda d: (d["y"], d["x"].to_numpy()), "must be too"),
        (lambda d: (d[["y", "z"]], d["x"]), "2 variables"),
        (lambda d: (d["y"], d["x"].rename("y")), "its own name"),
        (lambda d: (d["y"].unstack(0), d["x"].unstack(0).iloc[:, 1:]), "lacks labels.*AUS"),
    ],
)
def test_arrays_that_do_not_match(data, form, message):
    with pytest.raises(pc.PanelDataError, match=message):
        pc.PanelLMCointegration.from_arrays(*form(data))


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.integers(0, 10**6),
    st.integers(1, 9),
    st.integers(8, 32),
    st.sampled_from(KINDS),
    st.fixed_dictionaries(
        {},
        optional={
            "trend": st.just("c"),
            "lags": st.sampled_from([0, 3, "t-stat", "bic"]),
            "n_factors": st.sampled_from([0, 1, 3, "ic3"]),
            "standardize": st.just(True),
            "kernel": st.just("qs"),
            "time_effects": st.just(True),
            "degenerate": st.just("drop"),
        },
    ),
    st.sampled_from([{}, {}, {"leads_lags": 1}, {"leads_lags": "bic"}, {"instrument_lags": 1}]),
    st.none()
    | st.fixed_dictionaries(
        {"shift": st.sampled_from(["level", "regime"])},
        optional={
            "n_breaks": st.just(2),
            "trim": st.sampled_from([0, 0.3]),
            "common_break": st.just(True),
        },
    ),
)
def test_awkward_panels_give_finite_numbers_or_our_own_error(
    seed, n, t, kind, options, endogeneity, breaks
):
    options = {**options, **endogeneity, **(breaks or {})}
    check_awkward(pc.PanelLMCointegration, seed, n, t, kind, options)


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.integers(0, 10**6),
    st.integers(1, 9),
    st.integers(10, 32),
    st.sampled_from(KINDS),
    st.sampled_from(
        [
            *((pc.PedroniTest, {"trend": t, "convention": "stata"}) for t in ("n", "c", "ct")),
            (pc.PedroniTest, {"kernel": "qs"}),
            *((pc.PanelGregoryHansenTest, model) for model in MODELS.values()),
            *((pc.BanerjeeCarrionTest, model) for model in MODELS.values()),
            (pc.BanerjeeCarrionTest, {"common_break": True, "n_factors": 3, "leads_lags": "bic"}),
        ]
    ),
    st.fixed_dictionaries(
        {"lags": st.sampled_from([0, 1, "t-stat", "bic"])},
        optional={"time_effects": st.just(True), "degenerate": st.just("drop")},
    ),
)
def test_awkward_panels_in_the_other_tests(seed, n, t, kind, case, options):
    check_awkward(case[0], seed, n, t, kind, case[1] | options)


@pytest.mark.slow
@settings(max_examples=250)
@given(
    st.integers(0, 10**6),
    st.integers(1, 9),
    st.integers(14, 44),
    st.sampled_from(KINDS),
    st.sampled_from(
        [
            *((test, {}) for test in STATIONARITY),
            (pc.FactorKPSSTest, {"trend": "ct", "n_factors": 2, "standardize": True}),
            (pc.PanelKPSSTest, {"shift": "level", "n_breaks": "bic", "time_effects": True}),
            (pc.PanelKPSSTest, {"shift": "trend", "trend": "ct", "trim": 0}),
            (pc.HarrisLeybourneMcCabeTest, {"shift": "episode", "trim": 0}),
            (pc.HarrisLeybourneMcCabeTest, {"shift": "level", "n_breaks": 2, "n_factors": 3}),
            (pc.HarrisLeybourneMcCabeTest, {**MODELS[3], "common_break": True}),
        ]
    ),
    st.sampled_from(["raise", "drop"]),
)
def test_awkward_panels_in_the_stationarity_tests(seed, n, t, kind, case, degenerate):
    check_awkward(case[0], seed, n, t, kind, {**case[1], "degenerate": degenerate})


@pytest.mark.slow
@settings(max_examples=250)
@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 2, 3, 7]),
    st.integers(10, 30),
    st.sampled_from(KINDS),
    st.sampled_from([cls for cls in CLASSES if cls not in [*STATIONARITY, *TRIED_ABOVE]]),
    st.sampled_from(["raise", "drop"]),
)
def test_awkward_panels_in_the_other_classes(seed, n, t, kind, test, degenerate):
    check_awkward(test, seed, n, t, kind, {"degenerate": degenerate})


@pytest.mark.slow
@pytest.mark.parametrize("test", CLASSES)
@pytest.mark.parametrize("kind", ["plain", "ragged", "holes", "rounded"])
def test_awkward_panels_that_can_be_used_are_not_refused(test, kind):
    check_awkward(test, 0, 9, 50, kind, {"degenerate": "drop"}, must_run=True)


def check_awkward(test, seed, n, t, kind, options, must_run=False):
    rng = np.random.default_rng(seed)
    data = pc.simulation.WesterlundEdgerton().sample(n, t, seed)
    entity, time = (data.index.get_level_values(level).to_numpy() for level in (0, 1))
    data = {
        "plain": data,
        "ragged": data[time > rng.integers(0, t // 2, n + 1)[entity]],
        "holes": data[rng.random(len(data)) > 0.05],
        "rounded": (data / 4).round(),
        "twins": data.iloc[np.tile(np.arange(t), n)].set_axis(data.index),
        "outlier": data + 1e7 * (rng.random(data.shape) < 0.02),
    }[kind]
    try:
        model = test("y" if test in ONE_VARIABLE else "y ~ x", data, gaps="ignore", **options)
        reps = 19 if test is pc.CombinedCointegrationTest else 3
        result = model.fit() if test in ESTIMATORS else model.fit("bootstrap", reps, n_jobs=1)
    except (pc.PanelDataError, pc.SpecificationError):
        if must_run:
            raise
        return
    if test in ESTIMATORS:
        tables = [result.conf_int(), result.tvalues, result.unit_params, result.unit_bse]
    else:
        tables = [result.table.drop(columns="tail"), result.factor_tests.astype(float)]
        tables += [result.unit_statistics, result.null_distribution, result.factors]
    for numbers in tables:
        if test is pc.CombinedCointegrationTest:  # It has no asymptotic p-value.
            numbers = numbers.filter(regex="^(?!.*asymptotic)").astype(float)
        assert np.isfinite(numbers).all(axis=None)
    assert "nan" not in result.summary(units=True).as_text()
