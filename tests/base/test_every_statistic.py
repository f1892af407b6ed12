"""Every statistic of every test, and not only its headline, under a clean null and alternative.

A wrong moment, a wrong scale or a wrong tail fails here, even if a reference implementation that
was written from the same reading of the paper shares it.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import CLASSES, COINTEGRATION, ESTIMATORS, STATIONARITY, UNIT_ROOT
from scipy.special import ndtri

import panelcoint_sm as pc
from panelcoint_sm.inference.pvalues import asymptotic_pvalues

TESTS = [test for test in CLASSES if test not in ESTIMATORS]
N, T, N_PANELS = 16, 240, 100
TREND, MIDDLE = {"trend": "ct"}, {"break_dates": T // 2 - 1}
# The number of regressors; the drift; the relations or breaks under the null; the breaks otherwise.
OF_THE_DATA = ("k", "drift", "n_true", "n_shifts")
# These have null hypotheses of their own, and so their own tests below.
OTHER_NULLS = "sequential|fisher_1|lr_bar_1|cd_star"

# The options that lead to other formulas or other tables.
VARIANTS = {
    pc.BaiCarrionTest: [{}, TREND, {**TREND, "shift": "trend", **MIDDLE}],
    pc.BanerjeeCarrionTest: [
        {"lags": 0},
        {**TREND, "lags": 0},
        {**TREND, "shift": "trend", **MIDDLE, "lags": 0},
    ],
    pc.BreitungTest: [{}, TREND, {"trend": "n"}],
    pc.CCECointegrationTest: [{}, TREND],
    pc.CIPSTest: [{"lags": 1}, {**TREND, "lags": 1, "truncated": True}],
    pc.CrossSectionDependenceTest: [{}, {"all_statistics": True}],
    pc.DurbinHausmanTest: [{}],
    pc.FactorKPSSTest: [{}, TREND],
    pc.FisherADFTest: [{"lags": 1}, {**TREND, "method": "pp"}],
    pc.GrangerCausalityTest: [{}, {"lags": 3}, {"extra_lags": 1}],
    pc.HarrisLeybourneMcCabeTest: [{}, TREND],
    pc.HarrisTzavalisTest: [{}, TREND, {"trend": "n"}],
    pc.ImPesaranShinTest: [{"lags": 1}, {**TREND, "lags": 2}],
    pc.LevinLinChuTest: [{"lags": 1}, {**TREND, "lags": 1}, {"trend": "n", "lags": 1}],
    pc.McCoskeyKaoTest: [
        {"bandwidth": 0},
        {**TREND, "k": 2, "bandwidth": 0},
        {"shift": "level", **MIDDLE, "bandwidth": 0},
        {**TREND, "shift": "trend", **MIDDLE, "bandwidth": 0},
    ],
    pc.PANICTest: [{"lags": 1}, {**TREND, "lags": 1}],
    pc.PanelGregoryHansenTest: [{"lags": 0}, {**TREND, "shift": "full", "lags": 0}],
    pc.PanelKPSSTest: [
        {},
        TREND,
        {"shift": "level", **MIDDLE},
        {**TREND, "shift": "trend", **MIDDLE, "bandwidth": 0},
    ],
    pc.PanelLMCointegration: [
        {"all_statistics": True},
        {"shift": "regime", **MIDDLE},
        {"trend": "c", "all_statistics": True},
    ],
    pc.PanelLMUnitRootTest: [{"lags": 0, **MIDDLE}, {"shift": "trend", "lags": 1, **MIDDLE}],
    pc.PanelRankTest: [{"trend": "c", "drift": 0.5}, {"trend": "rc"}, {**TREND, "drift": 0.5}],
    pc.PedroniTest: [{}, {**TREND, "k": 2}, {"convention": "stata", "lags": 1}],
    pc.SlopeHomogeneityTest: [{}, {"k": 2, "hac": True}],
    pc.StructuralBreakTest: [{}, {"shift": "regime", "max_breaks": 1, "n_shifts": 1}],
    pc.VarianceRatioTest: [{}, {**TREND, "k": 2}],
    pc.WesterlundECMTest: [{}, {**TREND, "k": 2}, {"trend": "n"}],
}
CASES = [
    pytest.param(test, options, id=f"{test.__name__} {options}")
    for test in TESTS
    for options in VARIANTS.get(test, [{}])
]
PUBLISHED = [case for case in CASES if case.values[0] is not pc.CombinedCointegrationTest]


def series(test, rng, *, is_null, k=1, drift=0.0, n_true=0, n_shifts=5):
    """y (N, T) and x (N, K, T), from independent normal shocks."""
    noise, shocks = rng.standard_normal((N, T)), rng.standard_normal((N, k, T))
    walk, x = (noise + drift).cumsum(axis=1), (shocks + drift).cumsum(axis=2)
    if test in UNIT_ROOT or test in STATIONARITY:
        return walk if is_null == (test in UNIT_ROOT) else noise, x[:, :0]
    if test is pc.PanelRankTest and not is_null:
        return noise, shocks
    if test in [*COINTEGRATION, pc.McCoskeyKaoTest, pc.PanelRankTest]:
        cointegrated = n_true or is_null == (test is pc.McCoskeyKaoTest)
        return x.sum(axis=1) + (noise if cointegrated else walk), x
    if test is pc.StructuralBreakTest:
        n_regimes = 1 + (n_true if is_null else n_shifts)
        return noise + 3 * (np.arange(T) * n_regimes // T % 2), shocks
    departures = {
        pc.CrossSectionDependenceTest: rng.standard_normal(T),
        pc.GrangerCausalityTest: np.roll(shocks[:, 0], 1, axis=1),
        pc.SlopeHomogeneityTest: rng.standard_normal((N, 1)) * shocks[:, 0],
    }
    return noise if is_null else noise + departures[test], shocks


def model_and_process(test, options, *, is_null):
    design = {name: options[name] for name in OF_THE_DATA if name in options}
    process = partial(series, test, is_null=is_null, **design)
    y, x = process(np.random.default_rng(0))
    options = {name: value for name, value in options.items() if name not in design}
    return test.from_arrays(y.T, x.transpose(2, 0, 1) if x.size else None, **options), process


def under_the_null(model, process, n_panels=N_PANELS):
    """The statistics, their published p-values, and the entities' own, in many panels."""
    sample, rng = model.procedure().sample, np.random.default_rng(1)
    statistics, pvalues, of_entities = [], [], []
    for _ in range(n_panels):
        y, x = process(rng)
        procedure = model.procedure(replace(sample, y=y, x=x))
        outcome = procedure.run(procedure.sample.y)
        statistics.append(outcome.statistics)
        pvalues.append(asymptotic_pvalues(procedure, outcome))
        of_entities += list(procedure.unit_probabilities(outcome))
    names = list(procedure.tails)
    tables = pd.DataFrame(statistics, columns=names), pd.DataFrame(pvalues, columns=names)
    of_entities = pd.DataFrame(of_entities)
    return *tables, of_entities.set_axis(names[: of_entities.shape[1]], axis=1)


def assert_uniform(pvalues, mean_within, sd_within):
    """Uniform p-values are standard normal once they are turned into normal scores."""
    scores = ndtri(pvalues.clip(1e-9, 1 - 1e-9))
    np.testing.assert_allclose(scores.mean(skipna=False), 0, atol=mean_within)
    np.testing.assert_allclose(scores.std(), 1, atol=sd_within)


@pytest.mark.parametrize(("test", "options"), CASES)
def test_it_rejects_a_strong_alternative(test, options):
    model, _ = model_and_process(test, options, is_null=False)
    result = model.fit("bootstrap", reps=19, n_jobs=1)
    assert (result.pvalues <= 0.05).all(), result.table
    if test is not pc.CombinedCointegrationTest:
        assert (result.table["pvalue_asymptotic"] <= 0.01).all(), result.table
    assert (result.unit_statistics.filter(regex="_pvalue$").median() < 0.4).all()
    assert not (result.unit_statistics.filter(like="_asymptotic").median() > 0.1).any()


@pytest.mark.parametrize(("test", "options"), PUBLISHED)
def test_its_null_distribution_in_a_long_panel(test, options):
    """The published one and the bootstrap's both agree with a simulation."""
    model, process = model_and_process(test, options, is_null=True)
    statistics, pvalues, of_entities = (
        table.filter(regex=f"^(?!{OTHER_NULLS})") for table in under_the_null(model, process)
    )
    assert_uniform(pvalues, mean_within=0.65, sd_within=0.25)
    assert_uniform(of_entities, mean_within=0.35, sd_within=0.3)

    result = model.fit("bootstrap", reps=39, n_jobs=1, progress=False)
    draws = (result.null_distribution[statistics.columns] - statistics.mean()) / statistics.std()
    np.testing.assert_allclose(draws.mean(), 0, atol=1.2)
    np.testing.assert_allclose(np.log(draws.std()), 0, atol=0.55)


@pytest.mark.parametrize("trend", ["c", "rc", "ct"])
def test_the_statistics_whose_null_is_one_relation(trend):
    options = {"trend": trend, "n_true": 1, "drift": 0 if trend == "rc" else 0.5}
    _, pvalues, _ = under_the_null(*model_and_process(pc.PanelRankTest, options, is_null=True))
    assert_uniform(pvalues[["fisher_1", "lr_bar_1"]], mean_within=0.65, sd_within=0.25)


@pytest.mark.parametrize("n_true", [1, 2, 3, 4])
def test_the_statistics_whose_null_is_some_breaks(n_true):
    """As in Bai and Perron's program, a further regime needs a share of the whole sample. Their
    limit asks only for that share of the regime that is split, so it is conservative."""
    options = {"n_true": n_true, "max_breaks": n_true + 1, "trim": 0.05}
    model, process = model_and_process(pc.StructuralBreakTest, options, is_null=True)
    _, pvalues, _ = under_the_null(model, process, n_panels=25)
    scores = ndtri(pvalues[f"sequential_{n_true + 1}"])
    assert -0.5 < scores.mean() < 0.5 + 0.5 * n_true
    assert 0.6 < scores.std() < 2


def test_the_corrected_cd_whose_null_is_one_factor():
    """Its limit needs as many entities as periods."""
    rng = np.random.default_rng(0)

    def pvalue():
        y = rng.standard_normal((100, 100)) + np.outer(*rng.normal([[0], [0.5]], 1, (2, 100)))
        model = pc.CrossSectionDependenceTest.from_arrays(y, all_statistics=True, n_factors=1)
        return model.fit("asymptotic").pvalues["cd_star"]

    pvalues = pd.Series([pvalue() for _ in range(N_PANELS)])
    assert_uniform(pvalues, mean_within=0.4, sd_within=0.25)
