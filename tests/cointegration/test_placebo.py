"""The combined test's placebo p-value."""

import numpy as np
import pandas as pd
import pytest
from draws import arrays
from helpers import ragged
from hypothesis import given, settings
from hypothesis import strategies as st

import panelcoint_sm as pc
from panelcoint_sm.cointegration.combined.placebo import placebo_test
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.resampling.pairings import Pairings
from panelcoint_sm.simulation import Economic


def combined(data, formula="y ~ x", reps=19, **options):
    return pc.CombinedCointegrationTest(formula, data, **options).fit(reps=reps, n_jobs=1)


def prose(result):
    return " ".join(result.summary().as_text().split())


def levelling_off(n, seed):
    """y converges to a level of its own, whatever x does."""
    steps = np.random.default_rng(seed).standard_normal((2, 40, n))
    y = pd.DataFrame(steps[0]).ewm(alpha=0.4).mean().to_numpy()
    return y, (0.5 + steps[1]).cumsum(axis=0)


@pytest.mark.parametrize("own_dates", [False, True])
def test_it_is_the_rank_of_the_true_pairing(data, own_dates):
    entities = data.index.unique(0)
    dates = pd.Series(range(1995, 2001), entities)

    def members(order):
        y = data["y"].unstack().iloc[order].to_numpy().ravel()
        known = dict(zip(entities, dates.iloc[order], strict=True)) if own_dates else None
        model = pc.CombinedCointegrationTest("y ~ x", data.assign(y=y), break_dates=known)
        return model, model.procedure().run(model.procedure().sample.y).values[1:]

    model, observed = members(np.arange(6))
    pairings = Pairings(model.procedure().sample, lambda *_: True)
    values = np.array([observed, *(members(pairings(generator(0, j, 1)))[1] for j in range(39))])
    smallest = ((values - values.mean(axis=0)) / values.std(axis=0)).min(axis=1)
    result = model.fit(reps=39)
    assert result.placebo_pvalue == pytest.approx(np.mean(smallest <= smallest[0]))
    assert result.pvalue == max(result.placebo_pvalue, result.bootstrap_pvalue)
    assert result.table.loc["combined", "pvalue_adjusted"] == result.pvalue


@pytest.mark.slow
@pytest.mark.parametrize("is_ragged", [False, True])
def test_its_pvalue_is_uniform_where_the_bootstrap_always_rejects(is_ragged):
    pvalues = []
    for seed in range(120):
        y, x = levelling_off(10, seed)
        if is_ragged:
            y = np.where(np.arange(40)[:, None] < np.arange(10), np.nan, y)
        procedure = pc.CombinedCointegrationTest.from_arrays(y, x, shift=None).procedure()
        pvalues.append(placebo_test(procedure, 19, seed, 1, False).pvalue)
    assert 0 < np.mean(np.array(pvalues) <= 0.05) < 0.11
    assert np.mean(pvalues) == pytest.approx(0.525, abs=0.08)


def test_it_overrules_the_bootstrap_and_the_summary_shows_both():
    result = pc.CombinedCointegrationTest.from_arrays(*levelling_off(15, 0)).fit(reps=99)
    assert result.bootstrap_pvalue == 0.01
    assert result.pvalue == result.placebo_pvalue > 0.05
    assert result.verdict == "no evidence"
    assert f"bootstrap p = 0.010, placebo p = {result.pvalue:.3f}" in result.conclusion
    assert "The bootstrap rejects, but the placebo test does not" in prose(result)


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
def test_it_confirms_a_true_relation(shape):
    result = combined(shape(Economic("slow").sample(20, 50)), reps=99)
    assert result.placebo_pvalue == result.pvalue == 0.01
    assert ("on the periods that they share" in prose(result)) == (shape is ragged)


def staggered(data):
    entity, time = (data.index.get_level_values(level) for level in (0, 1))
    return data[(time > 15 * entity - 15) & (time <= 15 * entity + 5)]


def with_world_price(data):
    return data.assign(x=data["x"].groupby(level=1).transform("first") + data.index.codes[0])


@pytest.mark.parametrize(
    ("n", "change", "reason"),
    [
        (4, lambda d: d, "at least 5 entities"),
        (6, with_world_price, "the same regressors"),
        (6, lambda d: ragged(with_world_price(d)), "the same regressors"),
        (6, staggered, "nearly the same periods"),
    ],
)
def test_where_it_cannot_apply_the_bootstrap_decides(n, change, reason):
    result = combined(change(Economic("static").sample(n, 100)))
    assert np.isnan(result.placebo_pvalue)
    assert result.pvalue == result.bootstrap_pvalue
    assert "The placebo test was not run" in prose(result)
    assert reason in prose(result)
    assert "placebo" not in result.conclusion


def test_a_relation_with_only_a_shared_regressor_gets_a_note():
    data = Economic("static").sample(10, 50)
    data["oil"] = np.tile(np.random.default_rng(2).standard_normal(50).cumsum(), 10)
    data["y"] = data["oil"] + np.random.default_rng(1).standard_normal(500)
    assert "All entities have the same oil" in prose(combined(data, "y ~ x + oil"))
    assert combined(data, "y ~ oil").pvalue == 0.05


def test_known_dates_near_the_ends_of_a_ragged_panel():
    data = ragged(Economic("static").sample(12, 50))
    dates = {entity: rows.index[9][1] for entity, rows in data.groupby(level=0)}
    assert combined(data, break_dates=dates).placebo_pvalue == 0.05


@given(st.lists(st.tuples(st.integers(0, 15), st.integers(25, 40)), min_size=2, max_size=25))
def test_only_series_with_the_same_periods_change_places(spans):
    first, last = np.array(spans).T[:, :, None]
    values = np.random.default_rng(0).standard_normal((len(spans), 40))
    y = np.where((first <= np.arange(40)) & (np.arange(40) < last), values, np.nan)
    pairings = Pairings(arrays(y, -values), lambda _, periods: len(periods) >= 15)
    cut, order = pairings.sample, pairings(np.random.default_rng(1))
    assert sorted(order) == list(range(len(spans)))
    np.testing.assert_array_equal(cut.period[order], cut.period)
    np.testing.assert_array_equal(cut.y, np.take_along_axis(values, cut.period, 1) * cut.observed)
    np.testing.assert_array_equal(cut.x[:, 0], -cut.y)
    assert (cut.nobs >= np.minimum(15, (last - first)[:, 0])).all()


@settings(max_examples=5)
@given(st.permutations(range(9)), st.floats(1e-3, 1e3))
def test_it_does_not_depend_on_labels_row_order_or_scale(labels, scale):
    data = ragged(Economic("feedback").sample(9, 40), most=4)
    other = (data * [scale, 3]).rename(index=dict(enumerate(labels, 1)), level=0)
    assert combined(other.iloc[::-1]).placebo_pvalue == combined(data).placebo_pvalue
