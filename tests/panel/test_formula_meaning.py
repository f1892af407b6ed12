"""A formula is tested as it reads, or the user is told what to write."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import patsy
import pytest
from helpers import assert_same_statistics, fit, lm

import panelcoint_sm as pc


def case(name):
    return pc.read_panel(Path(__file__).parents[1] / "cases" / name / "input.csv")


def advice(test, formula, data):
    with pytest.raises(pc.SpecificationError, match="only inside I") as error:
        test(formula, data)
    return re.search(r"Write ['\"](.*)['\"]\.$", str(error.value))[1]


@pytest.mark.parametrize(
    ("typed", "right"),
    [
        ("y ~ x - z", "y ~ I(x - z)"),
        ("y ~ z + x - lag(x)", "y ~ z + I(x - lag(x))"),
        ("y ~ (x + z) - lag(x)", "y ~ I((x + z) - lag(x))"),
        ("y ~ x - z - lag(x)", "y ~ I(x - z - lag(x))"),
        ("y ~ -x", "y ~ I(-x)"),
        ("y ~ x + x**2 + x**3", "y ~ x + I(x**2) + I(x**3)"),
        ("y ~ z + abs(x)**0.5", "y ~ z + I(abs(x)**0.5)"),
        ("y ~ z + x**1", "y ~ z + I(x**1)"),
        ("y ~ z + (x - z)**2", "y ~ z + I((x - z)**2)"),
        ("y ~ x + x*x", "y ~ x + I(x*x)"),
        ("y ~ x + x:z:x", "y ~ x + I(x*z*x)"),
        ("y ~ x + abs(x):abs( x )", "y ~ x + I(abs(x)*abs( x ))"),
        ("y ~ x*(x + z)", "y ~ I(x*(x + z))"),
        ("y ~ 100*x/z", "y ~ I(100*x/z)"),
        ("y ~ 1/x", "y ~ I(1/x)"),
        ("y - z ~ x", "I(y - z) ~ x"),
        ("y + z ~ x", "I(y + z) ~ x"),
        ("y/z ~ x", "I(y/z) ~ x"),
        ("y**2 ~ x - z", "I(y**2) ~ I(x - z)"),
        ("y:y ~ x", "I(y*y) ~ x"),
        ("y - 1 ~ x", "I(y - 1) ~ x"),
        ("-y ~ x", "I(-y) ~ x"),
    ],
)
def test_an_ignored_operator_gives_the_formula_to_write(data, typed, right):
    assert advice(pc.PedroniTest, typed, data) == right
    assert np.isfinite(fit(pc.PedroniTest, data, right).stat)


@pytest.mark.parametrize("test", [pc.ImPesaranShinTest, pc.HarrisLeybourneMcCabeTest])
@pytest.mark.parametrize("typed", ["e - p", "e**2", "e*p", "e/p", "e - p ~ 1"])
def test_arithmetic_in_a_test_of_one_variable(test, typed):
    variable = typed.removesuffix(" ~ 1")
    assert advice(test, typed, case("formula_minus")) == typed.replace(variable, f"I({variable})")


def test_the_kuznets_curve_keeps_its_square():
    data = case("formula_power")
    right = advice(pc.PanelFMOLS, "np.log(co2) ~ np.log(gdp) + np.log(gdp)**2", data)
    assert len(pc.PanelFMOLS(right, data).fit().params) == 2


def test_a_ratio_is_still_nesting_with_a_warning_and_a_note():
    data = case("formula_ratio")
    with pytest.warns(pc.PanelDataWarning, match=r"gdp \+ gdp:pop.*I\(gdp/pop\)") as caught:
        result = fit(pc.PedroniTest, data, "y ~ gdp/pop")
    assert str(caught[0].message) in result.notes
    assert_same_statistics(result, fit(pc.PedroniTest, data, "y ~ gdp + gdp:pop"))


def test_the_square_of_a_sum_gets_a_warning(data):
    with pytest.warns(pc.PanelDataWarning, match=r"x \+ z \+ x:z.*I\(\(x \+ z\)\*\*2\)"):
        lm(data, "y ~ (x + z)**2")


@pytest.mark.parametrize(
    ("formula", "terms"),
    [("y ~ x*z", ["x", "z", "x:z"]), ("y ~ x*z - z", ["x", "x:z"]), ("y:z ~ 1 + x", ["x"])],
)
def test_patsys_own_algebra_passes_in_silence(data, formula, terms):
    with warnings.catch_warnings(action="error"):
        assert pc.PanelDOLS(formula, data, leads_lags=0).fit().params.index.tolist() == terms


@pytest.mark.parametrize(
    ("formula", "hint"),
    [
        ("D.y ~ x", "diff(y)"),
        ("y ~ L.x", "lag(x)"),
        ("y ~ l2.x", "lag(x, 2)"),
        ("y ~ LD.x", "lag(diff(x))"),
        ("y ~ D2.x", "diff(diff(x))"),
        ("y ~ np.abs(F.x)", "np.abs(lag(x, -1))"),
        ("y ~ L(1/2).x", "lag(x, k)"),
        ("y ~ x^2", "I(x**2)"),
    ],
)
def test_statas_notation_gets_a_hint(data, formula, hint):
    with pytest.raises(pc.SpecificationError, match=re.escape(hint)):
        lm(data.assign(L=1.0), formula)


@pytest.mark.parametrize(
    "term",
    [
        "x.diff().fillna(0)",
        "np.cumsum(x)",
        "x.rolling(3, min_periods=1).mean()",
        "x.ewm(span=3).mean()",
        "np.roll(x, 1)",
        "np.gradient(x)",
        "I(x - x.iloc[0])",
        "x.groupby(level=0).cumsum()",
        "np.arange(len(x))",
        "np.arange(240)",
        "lag(np.cumsum(x))",
        "np.cumsum(array)",
        "data['x'].diff().fillna(0)",
        "np.cumsum(stored['x'])",
        "running(x)",
        "np.cumsum(Q('x'))",
    ],
)
def test_a_term_that_depends_on_the_order_of_the_rows(data, term):
    array, running = data["x"].to_numpy(), np.cumsum
    stored = {"x": array}  # noqa: F841
    assert running(array).shape == (240,)
    with pytest.raises(pc.SpecificationError, match="order of the rows"):
        pc.PedroniTest(f"y ~ z + {term}", data)


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(
    "term",
    [
        "array",
        "I(2 * array)",
        "stored['x']",
        "matrix[:, 1]",
        "matrix.T[1]",
        "data.x",
        "data['x'].to_numpy()",
        "center(x)",
        "standardize(x)",
        "I(x - x.groupby(country).transform('mean'))",
        "I(lag(x, 0) + diff(array, 0))",
        "x.map(float)",
        "np.where(year > 0, x, 0)",
        "x.sort_values()",
    ],
)
def test_a_term_that_does_not(data, term, long):
    expected = fit(pc.PedroniTest, data)
    data, keys = data.sample(frac=1, random_state=0), {}
    if long:
        data, keys = data.reset_index(), {"entity": "country", "time": "year"}
    array = data["x"].to_numpy()
    stored, matrix = {"x": array}, np.column_stack([array, array])  # noqa: F841
    assert_same_statistics(pc.PedroniTest(f"y ~ {term}", data, **keys).fit("asymptotic"), expected)


@pytest.mark.parametrize(
    "terms",
    [
        "C(q)",
        "C(q, Sum)",
        "C(q, Treatment(3))",
        "C(q, Helmert)",
        "C(q, Poly)",
        "C(q, levels=[4, 2, 1, 3])",
        "C(name, Treatment('b'))",
        "x + C(q, Sum):x",
        "C(q, Diff)*x",
        "C(q)/x",
    ],
)
def test_categories_have_patsys_coding(data, terms):
    data["q"] = data.index.get_level_values("year") % 4 + 1
    data["name"] = np.array(list("?abcd"), dtype=object)[data["q"]]
    with warnings.catch_warnings(action="error"):
        result = fit(pc.HarrisLeybourneMcCabeTest, data, f"y ~ {terms}")
    own = data.loc["BEL"].astype({"name": object})
    design = patsy.dmatrix(terms, own, return_type="dataframe")
    expected = pd.Series(np.linalg.lstsq(design, own["y"], rcond=None)[0], design.columns)
    ours = result.params.loc["BEL"].rename({"const": "Intercept"})
    np.testing.assert_allclose(np.sort(ours), np.sort(expected), atol=1e-8)
    if terms != "C(q)/x":
        pd.testing.assert_series_equal(ours[expected.index], expected, check_names=False)


@pytest.mark.parametrize(
    ("term", "message"),
    [("C(q, Treatment(9))", "cannot be coded"), ("C(q, levels=[1, 2])", "levels= lacks 3, 4")],
)
def test_a_coding_that_does_not_fit(data, term, message):
    data["q"] = data.index.get_level_values("year") % 4 + 1
    with pytest.raises(pc.SpecificationError, match=message):
        pc.HarrisLeybourneMcCabeTest(f"y ~ {term}", data)


def test_a_white_noise_y_is_not_applicable():
    report = pc.analyze("y ~ x", case("stationary_y"), reps=39)
    assert report.verdict == "not applicable"
    assert report.findings["Cointegration"].startswith("Not applicable")


def test_a_common_variable_is_named_as_the_cause():
    data = case("common_variable")
    for test in (pc.CIPSTest, pc.PANICTest):
        with pytest.raises(pc.PanelDataError, match="oil is common to all entities"):
            fit(test, data, "oil")
    report = pc.analyze("y ~ x + oil", data, reps=39)
    assert report.results["oil", "ADF"].n_entities == 1
    assert "could not be tested" not in report.findings["Integration"]
