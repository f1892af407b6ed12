"""The grid bootstrap for the half-life, against a separate and unoptimised implementation."""

import numpy as np
import pytest
from helpers import ragged
from hypothesis import given, settings
from hypothesis import strategies as st
from literal_residual import ols

import panelcoint_sm as pc
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.resampling.signs import period_signs
from panelcoint_sm.simulation import Economic

SLOW = np.log(0.5) / np.log(0.75)  # The true half-life in the designs "slow" and "static".


def fitted(data, formula="y ~ x", **options):
    return pc.PanelARDL(formula, data, **options).fit("analytic")


def t_ratio(y, z, speed):
    design = np.column_stack([y[:-1], z])
    coefficients, errors = ols(design, np.diff(y))
    variance = errors @ errors / (len(errors) - design.shape[1])
    return (-coefficients[0] - speed) / np.sqrt(variance * np.linalg.inv(design.T @ design)[0, 0])


def draw(y, z, speed, signs):
    coefficients, errors = ols(z, np.diff(y) + speed * y[:-1])
    shocks = ols(z, errors * signs * np.sqrt(len(z) / (len(z) - z.shape[1])))[1]
    drawn = [y[0]]
    for step in z @ coefficients + shocks:
        drawn.append((1 - speed) * drawn[-1] + step)
    return np.array(drawn)


def test_each_end_is_a_half_life_at_which_the_test_just_rejects():
    data = Economic("slow").sample(6, 40)
    result = fitted(data)
    signs = period_signs(
        [generator(0, j) for j in range(39)], result.panel.arrays.difference_calendar
    )
    entities = [
        (y, np.column_stack([np.ones(39), x[1:], np.diff(x)]))
        for y, x in (rows.to_numpy().T for _, rows in data.groupby(level=0))
    ]
    for half_life, rank in zip(result.half_life_unbiased(reps=39), (19, 0, 38), strict=True):
        speed = 1 - 0.5 ** (1 / half_life)
        observed = np.mean([t_ratio(y, z, speed) for y, z in entities])
        draws = [
            np.mean([t_ratio(draw(y, z, speed, each), z, speed) for y, z in entities])
            for each in signs[:, 0]
        ]
        assert observed == pytest.approx(sorted(draws)[rank], abs=0.06)  # It is interpolated.


@pytest.mark.parametrize("design", ["static", "slow"])
def test_it_covers_and_removes_the_bias(design):
    fits = [fitted(Economic(design).sample(10, 40, seed)) for seed in range(25)]
    estimate, lower, upper = np.transpose([fit.half_life_unbiased(0.2, reps=19) for fit in fits])
    assert 0.6 <= np.mean((lower < SLOW) & (upper > SLOW)) <= 0.96
    assert np.median(estimate) == pytest.approx(SLOW, rel=0.15)
    assert np.median([fit.half_life for fit in fits]) < np.median(estimate)


def test_growth_that_slows_does_not_give_a_finite_upper_end():
    data = Economic("static").sample(20, 40)
    t = data.index.get_level_values(1)
    walks = np.random.default_rng(1).standard_normal((20, 40)).cumsum(axis=1).ravel()
    data["y"] = data["x"] + walks + 2 * t - t**2 / 50
    result = fitted(data)
    assert result.half_life < 30
    assert result.half_life_interval(reps=39)[1] == np.inf


def test_deviations_that_overshoot_have_a_lower_end_of_zero():
    data = Economic("static").sample(10, 40)
    noise = np.random.default_rng(1).standard_normal(401)
    data["y"] = data["x"] + noise[1:] - 0.5 * noise[:-1]
    assert fitted(data).half_life_interval(reps=39) == pytest.approx((0, 0.15), abs=0.01)


@settings(max_examples=4)
@given(st.floats(1e-4, 1e4), st.floats(1e-4, 1e4), st.integers(0, 99))
def test_units_row_order_and_labels_do_not_matter(of_y, of_x, seed):
    data = ragged(Economic("slow").sample(8, 45), most=4)
    changed = (data * [of_y, of_x]).sample(frac=1, random_state=seed)
    changed = changed.rename(index=lambda i: f"firm {(i + seed) % 8}", level=0)
    ours, theirs = (
        fitted(each, order=(2, 1)).half_life_interval(reps=39) for each in (data, changed)
    )
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_too_few_draws_are_refused(data):
    with pytest.raises(pc.SpecificationError, match="too few for alpha=0.01. Use at least 199"):
        fitted(data).half_life_interval(0.01, reps=99)
