"""Size on panels with drift, lags, feedback and dependence; and the tests' own warnings."""

import runpy

import numpy as np
import pytest
from conftest import SHARED
from helpers import fit

import panelcoint_sm as pc
from panelcoint_sm.base.summary.names import statistic_name
from panelcoint_sm.simulation import (
    COINTEGRATED,
    COMMON_TRENDS,
    HELD_OUT,
    NULLS,
    Economic,
    monte_carlo,
)


def test_the_designs_are_those_of_the_reference():
    if not (SHARED / "designs.py").exists():
        pytest.skip("needs designs.py in ../shared")
    reference = runpy.run_path(SHARED / "designs.py")
    for name in (*NULLS, *COMMON_TRENDS, *COINTEGRATED):
        y, x = Economic(name).generate(12, 30, np.random.default_rng(1))
        expected = reference[name](np.random.default_rng(1), 12, 30)
        np.testing.assert_allclose([y.T, x[:, :, 0].T], expected, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("design", HELD_OUT)
def test_a_held_out_design_is_a_whole_panel(design):
    data = Economic(design).sample(9, 30)
    assert len(data) == 270
    assert np.isfinite(data).all(axis=None)


@pytest.mark.slow
# Draws that keep only the test's own regression reject over half of each of these.
@pytest.mark.parametrize(
    ("test", "design"),
    [
        (pc.PanelGregoryHansenTest, "lagged_effect"),
        (pc.KaoTest, "lagged_effect"),
        (pc.BanerjeeCarrionTest, "unrelated_growth"),
    ],
)
def test_size_with_lags_and_drift(test, design):
    rates = monte_carlo(test, 25, 40, null=Economic(design), n_panels=120, reps=19)
    assert 0 < rates["size"].iloc[0] < 0.12


@pytest.mark.slow
@pytest.mark.parametrize("design", ["feedback", "neighbours", "persistent_real_errors"])
@pytest.mark.parametrize("test", [pc.PedroniTest, pc.WesterlundECMTest])
def test_size_with_feedback_and_dependence(test, design):
    rates = monte_carlo(test, 25, 40, null=Economic(design), n_panels=120, reps=19)
    assert 0 < rates["size"].iloc[0] < 0.12


@pytest.mark.parametrize("test", [pc.PanelLMCointegration, pc.BanerjeeCarrionTest])
def test_a_test_in_differences_says_when_y_responds_with_a_delay(test):
    def noted(design):
        fits = [fit(test, Economic(design).sample(25, 40, seed)) for seed in range(40)]
        return np.mean(["CombinedCointegrationTest" in " ".join(own.notes) for own in fits])

    assert noted("slow") >= 0.9
    assert noted("static") <= 0.1


def test_the_conclusion_says_exactly_when_the_statistics_disagree():
    seen = set()
    for seed in range(25):
        result = fit(pc.PedroniTest, pc.simulation.BanerjeeCarrion(rho=0.95).sample(10, 40, seed))
        rejects = result.pvalues <= 0.05
        others = rejects.index[rejects != rejects.iloc[0]]
        assert ("disagree" in result.conclusion) == bool(len(others))
        assert all(statistic_name(name) in result.conclusion for name in others)
        seen.add(bool(len(others)))
    assert seen == {True, False}
