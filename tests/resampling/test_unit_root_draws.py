"""The draws under a unit root, looked at directly and not through any test."""

import numpy as np
import pytest
from draws import arrays, autocorrelation, correlation, generators, variance_ratio

from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.resampling.slow_drift import cosines, drift_varies
from panelcoint_sm.resampling.unit_root import UnitRootDGP
from panelcoint_sm.resampling.unit_root_ar import fit_differenced_ar


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def ar(shocks, *coefficients):
    return autoregression(shocks, np.array(coefficients, float))


def drawn(y, *xs, **options):
    """Thirty draws (30, N, T) for a test that regresses dy on dx."""
    sample = arrays(y, *xs)
    return UnitRootDGP(sample, sample.difference(sample.x), **options)(generators(30))


@pytest.mark.parametrize("root", [-0.4, 0, 0.3, 0.6])
def test_they_have_the_autocorrelation_of_the_changes(root):
    dy = np.diff(drawn(ar(normal(40, 150), root).cumsum(axis=1)))
    assert autocorrelation(dy) == pytest.approx(root, abs=0.06)
    assert autocorrelation(dy, lag=2) == pytest.approx(root**2, abs=0.06)


def test_they_keep_differences_between_the_entities_dynamics():
    roots = np.repeat([[-0.3], [0.5]], 20, axis=0)
    dy = np.diff(drawn(autoregression(normal(40, 150), roots).cumsum(axis=1)))
    assert autocorrelation(dy[:, :20]) == pytest.approx(-0.3, abs=0.07)
    assert autocorrelation(dy[:, 20:]) == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("loading", [0, 0.5, 1])
@pytest.mark.parametrize("n_removed", [0, 1])
def test_they_have_the_correlation_that_a_factor_causes(loading, n_removed):
    dy = normal(30, 100) + loading * normal(100, seed=1)
    draws = np.diff(drawn(dy.cumsum(axis=1), n_removed=n_removed))
    assert correlation(draws) == pytest.approx(correlation(dy[None]), abs=0.03)


def test_they_have_correlation_between_neighbours():
    shocks = normal(31, 100)
    draws = np.diff(drawn((shocks[1:] + shocks[:-1]).cumsum(axis=1)))
    assert correlation(draws, distance=1) == pytest.approx(0.5, abs=0.06)
    assert correlation(draws, distance=3) == pytest.approx(0, abs=0.06)


@pytest.mark.parametrize(("of_neighbour", "stays"), [(0, True), (1, False)])
def test_a_factor_that_the_test_removes_stays_unless_it_leaves_dependence(of_neighbour, stays):
    shocks, factor = normal(31, 100), normal(100, seed=1)
    dy = shocks[1:] + of_neighbour * shocks[:-1] + 2 * factor
    means = np.diff(drawn(dy.cumsum(axis=1), n_removed=1)).mean(axis=1)
    alike = np.mean([np.corrcoef(mean, factor[1:])[0, 1] for mean in means])
    assert alike == pytest.approx(float(stays), abs=0.15)


def test_they_keep_a_change_in_volatility_where_it_is():
    dy = np.diff(drawn((normal(20, 80) * np.repeat([3, 1], 40)).cumsum(axis=1)))
    assert dy[..., :39].std() / dy[..., 40:].std() == pytest.approx(3, rel=0.12)


@pytest.mark.parametrize("root", [0.5, 0.8])
def test_they_have_a_unit_root_when_the_sample_is_cointegrated(root):
    x = normal(30, 100).cumsum(axis=1)
    errors = ar(normal(30, 100, seed=1), root)
    assert variance_ratio(errors) < 0.3
    assert 0.6 < variance_ratio(drawn(x + errors, x) - x) < 1.15


def test_they_keep_a_delayed_effect_of_x():
    dx = normal(30, 81)
    y = (0.8 * dx[:, :-1] + 0.5 * normal(30, 80, seed=1)).cumsum(axis=1)
    dy = np.diff(drawn(y, dx[:, 1:].cumsum(axis=1)))
    assert np.mean(dy * dx[:, 1:-1]) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(("uses_levels_of_x", "expected"), [(True, 0.6), (False, 0)])
def test_feedback_to_x_is_kept_for_the_tests_that_it_affects(uses_levels_of_x, expected):
    dy = normal(30, 81)
    dx = normal(30, 80, seed=1) + 0.6 * dy[:, :-1]
    draws = drawn(dy[:, 1:].cumsum(axis=1), dx.cumsum(axis=1), uses_levels_of_x=uses_levels_of_x)
    assert np.mean(np.diff(draws)[..., :-1] * dx[:, 2:]) == pytest.approx(expected, abs=0.08)


def test_feedback_is_kept_for_every_test_if_x_also_acts_with_a_delay():
    dy, dx = normal(2, 30, 82)
    for t in range(1, 82):
        dy[:, t] += 0.5 * dx[:, t - 1]
        dx[:, t] += 0.5 * dy[:, t - 1]
    draws = np.diff(drawn(dy.cumsum(axis=1), dx.cumsum(axis=1), uses_levels_of_x=False))
    expected = np.mean(dy[:, 1:-1] * dx[:, 2:])
    assert np.mean(draws[..., :-1] * dx[:, 2:]) == pytest.approx(expected, abs=0.08)


def test_they_keep_growth_that_slows():
    dy = np.linspace(2, 0.5, 40) + normal(20, 40)
    draws = np.diff(drawn(dy.cumsum(axis=1)))
    slowdowns = draws[..., :13].mean(axis=(1, 2)) - draws[..., -13:].mean(axis=(1, 2))
    np.testing.assert_allclose(slowdowns, dy[:, 1:14].mean() - dy[:, -13:].mean(), atol=0.12)


def test_the_cosines_do_not_make_the_draws_more_persistent():
    dy = np.linspace(2, 0, 30) + ar(normal(200, 60), 0.3)[:, 30:]
    sample = arrays(dy.cumsum(axis=1))
    model = UnitRootDGP(sample, sample.difference(sample.x)).model
    assert model.has_slow_drift
    assert model.ar[:, 0].mean() == pytest.approx(0.3, abs=0.1)
    assert model.ar.sum(axis=1).mean() == pytest.approx(0.3, abs=0.12)


def test_they_are_as_smooth_as_a_series_like_population():
    y = ar(normal(20, 90), 1.6, -0.7).cumsum(axis=1)[:, 50:]
    draws = drawn(y, normal(20, 40, seed=1).cumsum(axis=1))
    assert np.diff(draws, 3)[..., 3:].var() == pytest.approx(np.diff(y, 3).var(), rel=0.35)


@pytest.mark.parametrize(
    ("drift", "directions", "least", "most"),
    [
        (np.ones(40), np.ones(20), 0.01, 0.09),
        (np.linspace(1.5, 0.5, 40), np.ones(20), 0.97, 1),
        (-np.linspace(1.5, 0.5, 40), -np.ones(20), 0.97, 1),
        (np.linspace(0.5, 1.5, 40), np.ones(20), 0, 0.01),
        (np.linspace(0.5, 1.5, 40), None, 0.97, 1),
        (np.outer(np.tile([-1, 1], 10), np.linspace(-1, 1, 40)), np.ones(20), 0.9, 1),
    ],
    ids=["steady", "slows", "decline slows", "speeds up", "with a trend", "differs"],
)
def test_how_often_the_drift_is_found_to_change(drift, directions, least, most):
    observed, nothing = np.ones((20, 40), bool), np.empty((20, 0, 40))
    found = [drift_varies(drift + dy, nothing, observed, directions) for dy in normal(300, 20, 40)]
    assert least <= np.mean(found) <= most


def test_each_entity_has_cosines_of_its_own_length():
    terms = cosines(np.arange(30) < np.array([[30], [20]]), 3)
    for entity, length in zip(terms, (30, 20), strict=True):
        np.testing.assert_allclose(
            entity @ entity.T, np.diag([2, 1, 1, 1]) * length / 2, atol=1e-12
        )


@pytest.mark.parametrize(
    ("truth", "root", "tolerance"),
    [
        ([0, 0], 1, 0.02),
        ([0.3, 0], 1, 0.02),
        ([-0.4, 0], 1, 0.02),
        ([0.3, 0.2], 1, 0.04),
        ([0, 0], 0.8, 0.04),
    ],
)
def test_dynamics_are_unbiased_in_30_periods_even_under_the_alternative(truth, root, tolerance):
    shocks = np.random.default_rng(0).standard_normal((5000, 80))
    changes = np.diff(
        autoregression(autoregression(shocks, np.array(truth, float)), np.array([float(root)]))
    )[:, -29:]
    fitted = fit_differenced_ar(changes, np.ones(changes.shape, bool), np.empty((5000, 0, 29)))
    np.testing.assert_allclose(fitted.mean(axis=0), [*truth, 0], atol=tolerance)


@pytest.mark.parametrize("truth", [0.3, 0.4])
def test_chance_mean_reversion_does_not_make_persistent_errors_more_so(truth):
    """Draws that are too persistent show false factors, and the test then rejects too seldom."""
    shocks = np.random.default_rng(0).standard_normal((300, 100, 80))
    observed, nothing = np.ones((100, 29), bool), np.empty((100, 0, 29))
    panels = (autoregression(panel, np.array([truth]))[:, -29:] for panel in shocks)
    fitted = [fit_differenced_ar(changes, observed, nothing)[:, 0].mean() for changes in panels]
    assert np.mean(fitted) == pytest.approx(truth, abs=0.01)
    assert np.quantile(fitted, 0.95) < truth + 0.05


def test_dynamics_keep_real_differences_between_entities():
    rng = np.random.default_rng(0)
    truth = rng.uniform(-0.3, 0.6, (2000, 1))
    changes = autoregression(rng.standard_normal((2000, 90)), truth)[:, -40:]
    fitted = fit_differenced_ar(changes, np.ones(changes.shape, bool), np.empty((2000, 0, 40)))
    assert fitted[:, 0].std() == pytest.approx(truth.std(), rel=0.1)
