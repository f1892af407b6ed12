"""Westerlund's variance ratios, and his Durbin-Hausman tests."""

import numpy as np
import pytest
from helpers import fit, ragged
from literal_residual import entities, split

import panelcoint_sm as pc

VR, DH = pc.VarianceRatioTest, pc.DurbinHausmanTest


def left_by(columns, y):
    return y - columns @ np.linalg.lstsq(columns, y, rcond=None)[0]


def test_variance_ratios_in_stata(shared):
    for run in shared("variance_ratio.json")["runs"]:
        data = shared(run["data"]).set_index(["id", "t"])
        options = {"trend": run["options"]["trend"], "time_effects": run.get("demean", False)}
        result = fit(VR, data, f"y ~ {' + '.join(run['x'])}", convention="stata", **options)
        ours = result.statistics["panel" if run["options"]["pooled"] else "group"]
        assert ours == pytest.approx(run["figures"]["z"], abs=run["tolerance"])


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_variance_ratios_literally(data, trend):
    data = ragged(data)
    sums, squares = [], []
    for y, x in map(split, entities(data)):
        e = left_by(np.hstack([np.vander(np.arange(len(y)), len(trend)), x]), y)
        sums.append((e.cumsum() ** 2).sum() / len(y) ** 2)
        squares.append(e @ e)
    expected = [np.mean(np.divide(sums, squares)), sum(sums) / sum(squares)]
    np.testing.assert_allclose(fit(VR, data, "y ~ x + z", trend=trend).table["value"], expected)


def test_statas_length_in_a_ragged_panel_comes_with_a_caution(data):
    ours, statas = (fit(VR, ragged(data), convention=name) for name in ("paper", "stata"))
    assert statas.stat < ours.stat
    assert any("shrinks the ratios" in note for note in statas.notes)


def test_more_regressors_than_the_table_has():
    values = np.random.default_rng(0).standard_normal((40, 5, 9)).cumsum(axis=0)
    model = VR.from_arrays(values[:, :, 0], values[:, :, 1:])
    assert model.fit(reps=19).pvalue > 0.05
    with pytest.raises(pc.SpecificationError, match="bootstrap"):
        model.fit("asymptotic")


def test_durbin_hausman_in_the_notes(shared):
    (run,) = (r for r in shared("tests_own.json")["runs"] if r["method"] == "durbin_hausman")
    data = shared(run["data"]).set_index(["ctr", "year"])
    result = fit(DH, data, "loghex ~ loggdp", **run["options"])
    expected = list(run["figures"].values())
    assert result.statistics.tolist() == pytest.approx(expected, abs=run["tolerance"])


def durbin_hausman(errors, bandwidth):
    """Of the entities (N, T) together."""
    lagged, current = errors[:, :-1], errors[:, 1:]
    root = (lagged * current).sum() / (lagged**2).sum()
    by_instrument = (current**2).sum() / (lagged * current).sum()
    u = current - root * lagged
    long_run = (u**2).mean()
    for lag in range(1, bandwidth + 1):
        long_run += 2 * (1 - lag / (bandwidth + 1)) * (u[:, lag:] * u[:, :-lag]).sum() / u.size
    return long_run / (u**2).mean() ** 2 * (by_instrument - root) ** 2 * (lagged**2).sum()


@pytest.mark.parametrize("n_factors", [0, 2])
def test_durbin_hausman_literally(data, n_factors):
    pairs = map(split, entities(data))
    changes = np.array([left_by(np.diff(x, axis=0), np.diff(y)) for y, x in pairs])
    factors = np.linalg.svd(changes)[2][:n_factors]
    errors = (changes - changes @ factors.T @ factors).cumsum(axis=1)
    group = np.mean([durbin_hausman(own[None], 2) for own in errors])
    result = fit(DH, data, "y ~ x + z", n_factors=n_factors, bandwidth=2)
    np.testing.assert_allclose(result.table["value"], [group, durbin_hausman(errors, 2) / 6])


def test_an_entity_of_eight_periods_gets_draws_too(data):
    assert VR("y ~ x", data.iloc[32:]).fit(reps=19).unit_statistics["nobs"].min() == 8
    draws = VR("y ~ x", data.query("year < 1988")).fit(reps=19).null_distribution
    assert np.isfinite(draws).all(axis=None)
    assert draws.std().between(0.3, 3).all()
