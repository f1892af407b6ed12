"""The bootstrap: what it computes, and that it holds its size and keeps its power."""

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import lm, ragged

import panelcoint_sm as pc
from panelcoint_sm.inference.procedure import Procedure
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.simulation import WesterlundEdgerton, monte_carlo


def null_panels(model, data, reps):
    """The frames that `fit(seed=0)` draws, for sorted data."""
    procedure = model.procedure()
    null = procedure.null(procedure.run(procedure.sample.y))
    return [
        data.assign(y=null([generator(0, number)])[0][procedure.sample.observed])
        for number in range(reps)
    ]


@pytest.mark.parametrize(("shape", "tolerance"), [(lambda d: d, 1e-8), (ragged, 1e-3)])
def test_each_draw_is_a_whole_new_fit(shape, tolerance):
    """On a ragged panel the iteration for the factors of a draw stops sooner."""
    data = shape(WesterlundEdgerton(shift="level", break_size=2, variance_ratio=3).sample(12, 45))
    options = {"shift": "level", "lags": "t-stat"}
    model = pc.PanelLMCointegration("y ~ x", data, **options)
    result = model.fit(reps=39)
    fits = [lm(frame, **options) for frame in null_panels(model, data, 39)]
    errors = np.abs(result.null_distribution.to_numpy() - [fit.statistics for fit in fits])
    assert errors.mean() < tolerance
    assert errors.max() < 10 * tolerance
    assert len({fit.n_factors for fit in fits}) > 1
    assert len({tuple(fit.break_dates[1]) for fit in fits}) > 1
    assert len({tuple(fit.unit_statistics["lags"]) for fit in fits}) > 1

    for name in ("tau", "phi"):
        assert (
            result.pvalues[name]
            == (1 + (result.null_distribution[name] <= result.statistics[name]).sum()) / 40
        )
        observed = result.unit_statistics[name]
        draws = pd.DataFrame([fit.unit_statistics[name] for fit in fits])
        np.testing.assert_allclose(
            result.unit_statistics[f"{name}_pvalue"], (1 + (draws <= observed).sum()) / 40
        )
        remaining, previous = observed.sort_values().index.tolist(), 0
        while remaining:
            pvalue = (1 + (draws[remaining].min(axis=1) <= observed[remaining[0]]).sum()) / 40
            previous = max(previous, pvalue)
            assert (
                result.unit_statistics.loc[remaining.pop(0), f"{name}_pvalue_adjusted"] == previous
            )


def test_a_draw_against_the_literal_test():
    data = WesterlundEdgerton(shift="regime").sample(6, 35)
    model = pc.PanelLMCointegration("y ~ x", data, shift="regime")
    tau = literal.lm_test(null_panels(model, data, 1)[0], shift="regime")["units"][:, 0].mean()
    assert model.fit(reps=1).null_distribution.loc[0, "tau"] == pytest.approx(
        (tau + 1.9675) * np.sqrt(6 / 0.3301)
    )


def test_the_default_is_499_draws_with_the_asymptotic_pvalues_beside_them(data):
    result, published = pc.PanelLMCointegration("y ~ x", data).fit(), lm(data)
    assert (result.inference, result.reps) == ("bootstrap", 499)
    np.testing.assert_array_equal(result.table["pvalue_asymptotic"], published.pvalues)
    np.testing.assert_array_equal(
        result.unit_statistics["tau_pvalue_asymptotic"], published.unit_statistics["tau_pvalue"]
    )
    np.testing.assert_array_equal(
        result.critical_values.T, np.sort(result.null_distribution, axis=0)[[4, 24, 49]]
    )


def test_few_draws_are_flagged(data):
    result = pc.PanelLMCointegration("y ~ x", data).fit(reps=19)
    assert (result.critical_values["1%"] == -np.inf).all()
    assert any("no p-value can be below 0.050" in note for note in result.notes)


def test_a_note_appears_exactly_when_the_pvalues_disagree():
    seen = set()
    for seed in range(12):
        result = pc.PanelLMCointegration("y ~ x", WesterlundEdgerton().sample(30, 30, seed)).fit(
            reps=39
        )
        disagree = ((result.pvalues <= 0.05) != (result.table["pvalue_asymptotic"] <= 0.05)).any()
        assert any("different conclusions" in note for note in result.notes) == disagree
        seen.add(disagree)
    assert seen == {True, False}


def test_the_entities_that_cointegrate_are_named():
    data = WesterlundEdgerton(n_factors=0).sample(60, 150)
    cointegrated = WesterlundEdgerton(n_factors=0, phi=-0.9).sample(3, 150, seed=3)
    data.loc[cointegrated.index] = cointegrated
    result = pc.PanelLMCointegration("y ~ x", data, lags="bic").fit(reps=199)
    assert result.unit_statistics.query("tau_pvalue_adjusted <= 0.05").index.tolist() == [1, 2, 3]
    assert result.unit_statistics["tau_pvalue"].min() == 1 / 200
    assert "rejected for 1, 2 and 3 individually" in " ".join(result.summary().as_text().split())


@pytest.mark.slow
def test_the_entities_pvalues_hold_their_size():
    process = WesterlundEdgerton(shift="level", ar=0.3)
    units = [
        pc.PanelLMCointegration("y ~ x", process.sample(10, 30, seed), shift="level")
        .fit(reps=19, seed=seed, n_jobs=1)
        .unit_statistics
        for seed in range(200)
    ]
    assert 0.035 < np.mean([u["tau_pvalue"] <= 0.05 for u in units]) < 0.065
    assert 0 < np.mean([u["tau_pvalue_adjusted"].min() <= 0.05 for u in units]) < 0.085


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "null"),
    [
        (20, WesterlundEdgerton(shift="level")),
        (60, WesterlundEdgerton(shift="regime", ar=0.3, variance_ratio=4)),
    ],
)
def test_size_in_short_panels(n, null):
    size = monte_carlo(
        pc.PanelLMCointegration,
        n,
        30,
        null=null,
        alternative=False,
        shift=null.shift,
        n_panels=600,
    )["size"]
    assert 0.02 <= size["tau", "bootstrap"] <= 0.08
    assert 0 < size["phi", "bootstrap"] < 0.10
    assert size["tau", "asymptotic"] > 0.2


@pytest.mark.slow
def test_the_default_pvalue_is_the_one_that_holds_its_size():
    process = WesterlundEdgerton(shift="level")
    fits = [
        pc.PanelLMCointegration("y ~ x", process.sample(40, 30, seed), shift="level").fit(
            reps=19, seed=seed, n_jobs=1
        )
        for seed in range(200)
    ]
    assert 0 < np.mean([fit.pvalue <= 0.05 for fit in fits]) < 0.10
    assert np.mean([fit.table.loc["tau", "pvalue_asymptotic"] <= 0.05 for fit in fits]) > 0.25


@pytest.mark.slow
def test_power_is_close_to_size_adjusted_power():
    rates = monte_carlo(
        pc.PanelLMCointegration, 20, 60, alternative=WesterlundEdgerton(phi=-0.15), n_panels=300
    )
    rates = rates.xs("bootstrap", level="inference")
    assert (rates["power"] > 0.7).all()
    np.testing.assert_allclose(rates["power"], rates["size_adjusted_power"], atol=0.07)


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
@pytest.mark.parametrize(
    ("test", "options"),
    [
        (pc.PanelLMCointegration, {"shift": "regime", "leads_lags": 1, "standardize": True}),
        (pc.PanelLMCointegration, {"instrument_lags": 2, "time_effects": True}),
        (pc.PanelLMCointegration, {"correction": "semiparametric", "n_factors": 2}),
        (pc.BanerjeeCarrionTest, {}),
        (pc.BanerjeeCarrionTest, {"trend": "ct", "shift": "full", "break_dates": [1995, 2003]}),
    ],
)
def test_stacked_draws_equal_single_ones(data, shape, test, options):
    procedure = test("y ~ x", shape(data), **options).procedure()
    ys = procedure.null(procedure.run(procedure.sample.y))([generator(0, j) for j in range(7)])
    ys[3, 2] = 0
    stacked, single = procedure.run_many(ys), Procedure.run_many(procedure, ys)
    assert procedure.draws_per_batch > 1
    assert stacked.usable.tolist() == single.usable.tolist() == [j != 3 for j in range(7)]
    for ours, expected in zip(stacked[:2], single[:2], strict=True):
        np.testing.assert_allclose(ours[single.usable], expected[single.usable], atol=1e-8)
