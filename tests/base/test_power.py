"""The power that a result predicts for panels like its own."""

import numpy as np
import pytest
from helpers import CLASSES, ESTIMATORS, fit, ragged
from hypothesis import given, settings
from hypothesis import strategies as st
from literal_residual import ols
from matplotlib.figure import Figure
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.resampling.alternative import AdjustingDGP
from panelcoint_sm.simulation import Economic, monte_carlo

TESTS = [cls for cls in CLASSES if cls not in ESTIMATORS]
QUIET = {"n_jobs": 1, "progress": False}


def alternative(data):
    sample = fit(pc.PedroniTest, data).panel.arrays
    return AdjustingDGP(sample, sample.deterministic("c"), sample.x[:, :0])


def test_the_panels_have_the_half_life_and_the_samples_short_run():
    dgp = alternative(Economic("slow").sample(20, 200))
    assert dgp.speed(4) == pytest.approx(1 - 0.5**0.25, abs=1e-6)
    x = dgp.sample.x[:, 0]
    y = dgp.draw(0.4, generator(0))
    columns = np.column_stack([(y - x)[:, :-1].ravel(), np.diff(x).ravel()])
    coefficients, errors = ols(columns, np.diff(y).ravel())
    assert [*coefficients, errors.std()] == pytest.approx([-0.4, 0.3, 0.5], abs=0.04)


def test_they_keep_the_dynamics_and_the_dependence_of_a_sample_with_a_unit_root():
    rng = np.random.default_rng(1)
    data = Economic("static").sample(20, 200)
    shocks = rng.standard_normal((20, 200)) + rng.standard_normal(200)
    data["y"] = data["x"] + lfilter([1], [1, -0.5], shocks).cumsum(axis=1).ravel()
    dgp = alternative(data)
    errors = dgp.draw(0.2, generator(0)) - dgp.long_run
    changes = np.diff(errors)
    dx = np.diff(dgp.sample.x[:, 0])
    lagged = [errors[:, 1:-1], changes[:, :-1], dx[:, 1:], dx[:, :-1]]
    columns = np.column_stack([column.ravel() for column in lagged])
    coefficients, residuals = ols(columns, changes[:, 1:].ravel())
    assert coefficients[:2] == pytest.approx([-0.2, 0.5], abs=0.1)
    correlation = np.corrcoef(residuals.reshape(20, -1)).mean()
    assert correlation == pytest.approx(np.corrcoef(shocks).mean(), abs=0.04)


@pytest.mark.parametrize("test", [cls for cls in TESTS if cls.has_unit_root_null])
def test_every_such_test_has_more_power_at_a_short_half_life(test):
    data = ragged(Economic("static").sample(9, 70), most=3).assign(q=lambda d: d["y"] - d["x"])
    result = fit(test, data, "q" if test.one_variable else "y ~ x")
    power = result.power([0.6, np.inf], n_panels=4, **QUIET)
    assert power.index.name == "half_life"
    assert power[0.6] >= 0.75
    assert power[np.inf] < power[0.6]


@pytest.mark.parametrize("test", [cls for cls in TESTS if not cls.has_unit_root_null])
def test_the_other_tests_say_that_they_have_none(test, data):
    result = fit(test, data, "y" if test.one_variable else "y ~ x")
    with pytest.raises(pc.SpecificationError, match="neither. Simulate its power"):
        result.power()


def test_every_test_of_a_unit_root_or_of_no_cointegration_is_among_them(data):
    for test in TESTS:
        null = fit(test, data, "y" if test.one_variable else "y ~ x").null
        assert test.has_unit_root_null is (null in ("a unit root", "no cointegration"))


@pytest.mark.slow
def test_it_predicts_the_true_power_from_a_sample_without_cointegration():
    design = Economic("static")
    true = monte_carlo(
        pc.PedroniTest, 10, 40, null=design, alternative=False, n_panels=200, reps=19
    )
    predicted = []
    for seed in range(10):
        data = design.sample(10, 40, seed)
        data["y"] = (
            data["x"] + np.random.default_rng(99 + seed).standard_normal((10, 40)).cumsum(1).ravel()
        )
        result = pc.PedroniTest("y ~ x", data).fit(reps=19)
        predicted.append(result.power([np.log(0.5) / np.log(0.75), np.inf], 20, **QUIET))
    power, size = np.mean(predicted, axis=0)
    assert power == pytest.approx(true.iloc[0]["size"], abs=0.13)
    assert 0.01 <= size <= 0.11


def test_known_breaks_stay_in_the_panels():
    data = Economic("static").sample(10, 60)
    data["y"] += 25 * (data.index.get_level_values(1) > 30)
    seen = []

    class Spy(pc.PanelLMCointegration):
        def rejects(self, panel, inference, seed):
            seen.append(np.diff(panel.arrays.y - panel.arrays.x[:, 0])[:, 29].mean())
            return True

    Spy("y ~ x", data, shift="level", break_dates=30).fit("asymptotic").power([2], 1, **QUIET)
    assert seen == pytest.approx([25], abs=2)


@settings(max_examples=3)
@given(st.floats(1e-3, 1e3), st.integers(0, 99))
def test_units_row_order_and_labels_do_not_matter(scale, seed):
    data = Economic("slow").sample(6, 30)
    changed = (data * [scale, 1 / scale]).sample(frac=1, random_state=seed)
    changed = changed.rename(index=lambda i: f"firm {(i + seed) % 6}", level=0)
    ours, theirs = (
        fit(pc.PedroniTest, each).power([1, 3], 20, **QUIET) for each in (data, changed)
    )
    assert ours.tolist() == theirs.tolist()
    assert 0 < ours[3] < ours[1]


def test_it_is_the_same_with_workers_and_after_loading(data, tmp_path):
    result = pc.PedroniTest("y ~ x", data).fit(reps=19)
    result.save(tmp_path / "fit")
    power = result.power((1, 4), 6, **QUIET)
    assert pc.load(tmp_path / "fit").power((1, 4), 6, n_jobs=2).equals(power)
    figure = result.plot_power((1, 4), n_panels=6, fig=Figure(), **QUIET)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[1, power[1]], [4, power[4]]]


@pytest.mark.parametrize("half_lives", [(), (0,), (-1, 2), "2", (np.nan,), None])
def test_wrong_half_lives_are_refused(data, half_lives):
    with pytest.raises(pc.SpecificationError, match="half_lives"):
        fit(pc.PedroniTest, data).power(half_lives)
