"""The draws under stationarity and under no break, looked at directly."""

import numpy as np
import pytest
from draws import arrays, autocorrelation, correlation, generators, variance_ratio
from helpers import ragged
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.resampling.lagged_y import weights_of_lagged_y
from panelcoint_sm.resampling.sieve import SieveOptions
from panelcoint_sm.resampling.stationary import stationary_around
from panelcoint_sm.simulation import Economic


def ar(root, *shape, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((*shape[:-1], shape[-1] + 50))
    return lfilter([1], [1, -root], shocks)[..., 50:]


def drawn(y, **options):
    sample = arrays(y)
    dgp = stationary_around(sample, sample.deterministic("c"), SieveOptions(**options))
    return dgp(generators(30))


def draws_of(model, number=20):
    procedure = model.procedure()
    return procedure.null(procedure.run(procedure.sample.y))(generators(number))


@pytest.mark.parametrize("root", [-0.4, 0, 0.4, 0.8])
def test_they_have_the_autocorrelation_of_the_sample(root):
    y = ar(root, 30, 100)
    assert autocorrelation(drawn(y)) == pytest.approx(autocorrelation(y), abs=0.03)


@pytest.mark.parametrize("loading", [0, 0.5, 1])
def test_they_have_the_correlation_that_a_factor_causes(loading):
    y = ar(0.3, 30, 100) + loading * ar(0.3, 100, seed=1)
    assert correlation(drawn(y)) == pytest.approx(correlation(y[None]), abs=0.04)
    assert correlation(drawn(y, independent=True)) == pytest.approx(0, abs=0.01)


def test_they_have_correlation_between_neighbours():
    shocks = ar(0, 31, 100)
    assert correlation(drawn(shocks[1:] + shocks[:-1]), distance=1) == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(("short_memory", "bound"), [(False, 0.9), (True, 0.84)])
def test_they_are_stationary_when_the_sample_has_unit_roots(short_memory, bound):
    draws = drawn(ar(1, 30, 100), short_memory=short_memory)
    assert bound - 0.09 < autocorrelation(draws) < bound
    assert variance_ratio(draws) < 0.5


@pytest.mark.parametrize(("root", "is_kept"), [(0.5, True), (1, False)])
def test_only_a_stationary_factor_is_kept(root, is_kept):
    y = ar(0, 30, 100) + 2 * ar(root, 100, seed=1)
    means = drawn(y, keep_stationary_factors=True).mean(axis=1)
    assert (np.corrcoef(y.mean(axis=0), means)[0, 1:].min() > 0.97) == is_kept


def test_draws_under_cointegration_keep_gradual_adjustment():
    data = Economic("slow").sample(25, 60)
    x = data["x"].unstack().to_numpy()
    errors = (draws_of(pc.McCoskeyKaoTest("y ~ x", data)) - x)[..., 3:]
    # y takes 0.3 of a change at once, and closes a quarter of the rest in each period.
    slopes = [np.mean(errors * np.diff(x)[:, 2 - lag : 59 - lag]) for lag in range(3)]
    np.testing.assert_allclose(slopes, -0.7 * 0.75 ** np.arange(3), atol=0.12)


def test_draws_without_a_break_lose_the_samples_break_and_keep_its_dynamics():
    y = ar(0.5, 30, 60) + 6 * (np.arange(60) >= 30)
    draws = draws_of(pc.StructuralBreakTest.from_arrays(y.T))
    assert abs(draws[..., 30:].mean() - draws[..., :30].mean()) < 0.4
    assert autocorrelation(draws) == pytest.approx(0.46, abs=0.08)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("y ~ x", np.empty((1, 0))),
        ("y ~ lag(x) + x", np.empty((2, 0))),
        ("y ~ lag(y) + x", [[1], [0]]),
        ("y ~ lag(y, 2) + lag(y)", [[0, 1], [1, 0]]),
        ("y ~ lag(diff(y))", [[1, -1]]),
        ("y ~ earlier", [[1]]),
        ("y ~ I(lag(y) / 1e6)", [[1e-6]]),
        ("diff(y) ~ lag(y)", np.ones((1, 38))),
    ],
)
def test_lags_of_y_are_recognised(data, formula, expected):
    data["earlier"] = data["y"].groupby(level=0).shift() + 100
    sample = pc.StructuralBreakTest(formula, data).procedure().sample
    np.testing.assert_allclose(weights_of_lagged_y(sample, sample.x), expected)


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
@pytest.mark.parametrize("shift", ["level", "regime"])
def test_a_draw_with_a_lag_of_y_is_a_whole_new_fit(data, shape, shift):
    data = shape(data.groupby(level=0).diff().dropna())
    options = {"shift": shift, "max_breaks": 1}
    model = pc.StructuralBreakTest("y ~ lag(y) + x", data, **options)
    procedure = model.procedure()
    (y,) = procedure.null(procedure.run(procedure.sample.y))([generator(0, 0)])
    redrawn = data.copy()
    redrawn.loc[data.groupby(level=0).cumcount() > 0, "y"] = y[procedure.sample.observed]
    expected = pc.StructuralBreakTest("y ~ lag(y) + x", redrawn, **options).fit(reps=1).stat
    assert model.fit(reps=1).null_distribution.loc[0, "udmax"] == pytest.approx(expected)


def test_draws_with_a_lag_of_y_have_its_true_coefficient():
    y = ar(0.7, 60, 41)
    model = pc.StructuralBreakTest.from_arrays(y[:, 1:].T, y[:, :-1].T)
    assert autocorrelation(draws_of(model)) == pytest.approx(autocorrelation(y), abs=0.03)


def test_a_factor_that_is_drawn_keeps_its_autocorrelation():
    y = ar(0, 30, 200) + 2 * ar(0.6, 200, seed=1)
    expected = autocorrelation(y.mean(axis=0))
    assert autocorrelation(drawn(y).mean(axis=1)) == pytest.approx(expected, abs=0.05)
