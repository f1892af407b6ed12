"""The break search finds the global minimum."""

import literal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import panelcoint_sm as pc


def search(y, x, **options):
    """For (T, N) and (T, N, K) arrays: each entity's number of periods before its breaks."""
    model = pc.PanelLMCointegration.from_arrays(y, x, n_factors=0, lags=0, **options)
    return (model.fit(inference="asymptotic").break_dates + 1).to_numpy().tolist()


def ssr(y, x, dates, shift, trend="ct"):
    # The dummy absorbs the level of x; centring it keeps the literal regression accurate.
    return (literal.differenced_fit(y, x - x[0], dates, shift, trend)[1] ** 2).sum()


def brute_force(y, x, n_breaks, trim, shift, trend="ct", common_break=False):
    options = list(literal.admissible(len(y), n_breaks, trim))
    table = np.array(
        [[ssr(y[:, i], x[:, i], d, shift, trend) for i in range(y.shape[1])] for d in options]
    )
    best = [table.sum(axis=1).argmin()] * y.shape[1] if common_break else table.argmin(axis=0)
    return [list(options[j]) for j in best]


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    length=st.integers(27, 44),
    k=st.integers(1, 3),
    n_breaks=st.integers(1, 3),
    shift=st.sampled_from(["level", "regime"]),
    trend=st.sampled_from(["c", "ct"]),
    level=st.sampled_from([0, 1e6]),
    drift=st.sampled_from([0, 3]),
    slope_change=st.sampled_from([0, 0.5, 5]),
    common_break=st.booleans(),
)
def test_equals_brute_force(
    seed, length, k, n_breaks, shift, trend, level, drift, slope_change, common_break
):
    rng = np.random.default_rng(seed)
    x = level + (drift + rng.standard_normal((length, 2, k))).cumsum(axis=0)
    after = np.arange(length)[:, None] >= length // 2
    # With x near 1e6 a change of slope is a jump of millions in y.
    y = x.sum(axis=2) * (1 + slope_change * after) + rng.standard_t(4, (length, 2)).cumsum(axis=0)
    options = {
        "n_breaks": n_breaks,
        "trim": 0.17,
        "shift": shift,
        "trend": trend,
        "common_break": common_break,
    }
    assert search(y, x, **options) == brute_force(y, x, **options)


@pytest.mark.slow
@pytest.mark.parametrize("shift", ["level", "regime"])
@pytest.mark.parametrize(
    ("length", "n_breaks", "trim"), [(40, 4, 0.15), (46, 5, 0.13), (40, 3, 0.08), (120, 2, 0.1)]
)
def test_many_breaks_and_short_regimes(shift, length, n_breaks, trim):
    rng = np.random.default_rng(length)
    y, x = (
        rng.standard_normal((length, 3)).cumsum(axis=0),
        rng.standard_normal((length, 3, 1)).cumsum(axis=0),
    )
    options = {"n_breaks": n_breaks, "trim": trim, "shift": shift}
    assert search(y, x, **options) == brute_force(y, x, **options)


@pytest.mark.parametrize("shift", ["level", "regime"])
@pytest.mark.parametrize("n_breaks", [1, 2, 3])
def test_a_regressor_that_is_pegged_for_a_while(shift, n_breaks):
    rng = np.random.default_rng(n_breaks)
    steps = rng.standard_normal((40, 4, 1))
    steps[:14], steps[32:] = 0, 0
    y, x = rng.standard_normal((40, 4)).cumsum(axis=0), 3 + steps.cumsum(axis=0)
    options = {"n_breaks": n_breaks, "trim": 0.15, "shift": shift}
    assert search(y, x, **options) == brute_force(y, x, **options)


@pytest.mark.parametrize(("jump_after", "found"), [(2, False), (3, True), (23, True), (24, False)])
def test_the_ends_of_the_range_round_halves_up(jump_after, found):
    rng = np.random.default_rng(0)
    y, x = rng.standard_normal((2, 25, 1)).cumsum(axis=1)
    y[jump_after:] += 100
    assert (search(y, x, shift="level") == [[jump_after]]) is found


def test_five_breaks_in_a_long_panel_are_found():
    rng = np.random.default_rng(0)
    y, x = rng.standard_normal((2, 312, 17)).cumsum(axis=1)
    dates = [40, 100, 131, 200, 270]
    for date in dates:
        y[date:] += 12
    assert search(y, x, shift="level", n_breaks=5) == [dates] * 17


@pytest.mark.parametrize(
    ("length", "options"),
    [
        (2000, {"n_breaks": 5, "trim": 0.02}),
        (300, {"n_breaks": 4, "break_criterion": "test_regression"}),
    ],
)
def test_a_search_too_large_is_refused_by_the_constructor(length, options):
    y, x = np.random.default_rng(0).standard_normal((2, length, 10)).cumsum(axis=1)
    with pytest.raises(pc.SpecificationError, match=r"too large.*Reduce n_breaks, raise trim"):
        pc.PanelLMCointegration.from_arrays(y, x, shift="regime", **options)
