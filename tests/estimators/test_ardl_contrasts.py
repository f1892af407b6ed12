"""The tests of equal long-run slopes: between two methods, and between groups of entities."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelcoint_sm as pc
from panelcoint_sm.simulation import Economic

HALVES = {entity: "rich" if entity <= 6 else "poor" for entity in range(1, 13)}


def published(data, formula="y ~ x", **options):
    return pc.PanelARDL(formula, data, **options).fit("analytic")


def sample(seed=0, design="slow"):
    return Economic(design).sample(12, 40, seed=seed)


def steeper_where_rich(data, by):
    return data.assign(y=data["y"] + by * data["x"] * (data.index.get_level_values(0) <= 6))


@pytest.mark.parametrize("method", ["mg", "weighted_mg", "bewley", "dfe", "system"])
def test_hausman_exists_for_every_method_and_is_symmetric(method):
    pooled, other = published(sample()), published(sample(), method=method)
    test = pooled.hausman(other, "bootstrap", reps=19)
    difference = pooled.params["x"] - other.params["x"]
    assert test.stat == pytest.approx(difference**2 / (pooled.bse["x"] ** 2 + other.bse["x"] ** 2))
    assert (test.df, test.inference) == (1, "bootstrap")
    assert test.pvalue == other.hausman(pooled, "bootstrap", reps=19).pvalue


def test_hausman_bootstraps_where_the_textbook_statistic_does_not_exist():
    pooled, fixed = published(sample()), published(sample(), method="dfe")
    assert fixed.bse["x"] > pooled.bse["x"]
    assert pooled.hausman(fixed, reps=19).inference == "bootstrap"
    with pytest.raises(pc.SpecificationError, match="Use inference='bootstrap'"):
        pooled.hausman(fixed, "asymptotic")


def test_hausman_finds_that_the_entities_with_most_weight_have_other_slopes():
    data = Economic("static").sample(24, 40)
    is_precise = data.index.get_level_values(0) <= 12
    errors = np.random.default_rng(123).standard_normal(len(data))
    data["y"] = np.where(is_precise, 0.5 * data["x"] + 0.1 * errors, 1.5 * data["x"] + errors)
    test = published(data).hausman(published(data, method="mg"), "bootstrap", reps=39)
    assert test.pvalue <= 0.05


def test_hausman_finds_that_x_adjusts():
    data = Economic("x_adjusts").sample(25, 40)
    assert published(data).hausman(published(data, method="system"), reps=39).pvalue <= 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "pmg"}, "another method"),
        ({"order": (2, 2)}, "differ in their slopes or their sample"),
        ({"order": (1, 0)}, r"differ in order \(\(1, 1\) and \(1, 0\)\)"),
        ({"trend": "ct"}, r"differ in trend \(c and ct\)"),
        ({"formula": "w ~ x"}, r"differ in their dependent variable \(y and w\)"),
        ({"time_effects": True}, "differ in time_effects"),
        ({"data": sample(1)}, "differ in their data"),
    ],
)
def test_hausman_refuses_fits_of_different_models(options, message):
    data = sample().assign(w=sample(1)["y"])
    with pytest.raises(pc.SpecificationError, match=message):
        published(data).hausman(published(**{"data": data, "method": "mg"} | options))


@pytest.mark.parametrize("method", ["pmg", "mg", "weighted_mg", "bewley", "dfe", "system"])
def test_each_group_is_estimated_on_its_own(method):
    data = steeper_where_rich(sample(), by=1)
    test = published(data, method=method).group_test(HALVES, reps=39)
    poor, rich = (published(part, method=method) for part in (data.loc[7:], data.loc[:6]))
    assert list(test.params.index) == ["poor", "rich"]
    assert_allclose(test.params, [poor.params, rich.params], rtol=1e-6)
    difference = rich.params["x"] - poor.params["x"]
    wald = difference**2 / (rich.bse["x"] ** 2 + poor.bse["x"] ** 2)
    assert (test.stat, test.df) == (pytest.approx(wald, rel=1e-5), 1)
    assert test.pvalue <= 0.05


def test_slopes_that_differ_within_the_groups_are_no_difference_between_them():
    def pvalue(seed):
        data = sample(seed)
        slopes = np.random.default_rng(100 + seed).uniform(-1, 1, 13)
        data["y"] += data["x"] * slopes[data.index.get_level_values(0)]
        return published(data, method="mg").group_test(HALVES, reps=19).pvalue

    assert np.mean([pvalue(seed) for seed in range(5)]) > 0.3


def test_groups_may_be_a_column_of_the_data():
    data = sample()
    column = pd.Series(data.index.get_level_values(0).map(HALVES), data.index)
    result = published(data)
    assert result.group_test(column, reps=19).pvalue == result.group_test(HALVES, reps=19).pvalue


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({1: "rich"}, "no group for 2, 3"),
        (dict.fromkeys(HALVES, "rich"), "in one group"),
        (HALVES | {1: "oil"}, "oil has 1 entity.*at least 3"),
        (["rich", "poor"], "must give each entity's group"),
        (sample()["x"] > sample()["x"].mean(), "in more than one group"),
    ],
)
def test_groups_that_cannot_be_used(groups, message):
    with pytest.raises(pc.SpecificationError, match=message):
        published(sample()).group_test(groups)


@pytest.mark.slow
def test_neither_test_rejects_equal_slopes_often():
    pvalues = []
    for seed in range(30):
        pooled, fixed = (published(sample(seed), method=method) for method in ("pmg", "dfe"))
        tests = pooled.hausman(fixed, "bootstrap", reps=19), pooled.group_test(HALVES, reps=19)
        pvalues.append([test.pvalue for test in tests])
    assert ((np.array(pvalues) <= 0.05).sum(axis=0) <= 4).all()
    assert_allclose(np.mean(pvalues, axis=0), 0.5, atol=0.15)
