"""The test whose null is cointegration."""

import numpy as np
import pytest
from helpers import fit, ragged
from literal_residual import entities, split

import panelcoint_sm as pc

MK = pc.McCoskeyKaoTest


def test_the_figure_in_the_notes(shared):
    (run,) = (r for r in shared("tests_own.json")["runs"] if r["method"] == "mccoskey_kao")
    result = fit(MK, shared(run["data"]).set_index(["ctr", "year"]), "loghex ~ loggdp", bandwidth=3)
    assert result.stat == pytest.approx(run["figures"]["z"], abs=run["tolerance"])


def one_sided(w, bandwidth):
    lags = range(bandwidth + 1)
    return sum((1 - j / (bandwidth + 1)) * w[: len(w) - j].T @ w[j:] for j in lags) / len(w)


def two_sided(w, bandwidth):
    return one_sided(w, bandwidth) + one_sided(w, bandwidth).T - one_sided(w, 0)


def modified(y, x, bandwidth):
    """The residuals of FMOLS with a constant, and their long-run variance."""
    design = np.column_stack([x, np.ones(len(y))])
    u = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
    w = np.column_stack([u[1:], np.diff(x, axis=0)])
    omega, delta = two_sided(w, bandwidth), one_sided(w, bandwidth)
    g = np.linalg.solve(omega[1:, 1:], omega[1:, 0])
    corrected, design = y[1:] - w[:, 1:] @ g, design[1:]
    bias = np.append(len(y) * (delta[1:, 0] - delta[1:, 1:] @ g), 0)
    beta = np.linalg.solve(design.T @ design, design.T @ corrected - bias)
    return corrected - design @ beta, omega[0, 0] - omega[0, 1:] @ g


def test_literally(data):
    data = ragged(data)
    expected = []
    for y, x in map(split, entities(data)):
        u, variance = modified(y, x, 2)
        expected.append((u.cumsum() ** 2).sum() / len(y) ** 2 / variance)
    result = fit(MK, data, "y ~ x + z", bandwidth=2)
    np.testing.assert_allclose(result.unit_statistics["lm"], expected)


def test_literally_with_a_break(data):
    expected = np.zeros(6)
    for number, (y, x) in enumerate(map(split, entities(data))):
        for regime in (slice(0, 28), slice(28, 40)):
            u = modified(y[regime], x[regime], int(len(y[regime]) ** (1 / 3)))[0]
            variance = two_sided(u[:, None], int((len(u) + 1e-9) ** (1 / 3)))[0, 0]
            expected[number] += (u.cumsum() ** 2).sum() / len(u) ** 2 / variance
    result = fit(MK, data, "y ~ x + z", shift="level", break_dates=2007)
    np.testing.assert_allclose(result.unit_statistics["lm"], expected)


def panel(seed, is_cointegrated=True, shift=0):
    rng = np.random.default_rng(seed)
    x, errors = rng.standard_normal((2, 80, 8))
    errors = errors + rng.standard_normal((80, 1))
    y = x.cumsum(axis=0) + (errors if is_cointegrated else errors.cumsum(axis=0))
    return y + shift * (np.arange(80) >= 40)[:, None], x.cumsum(axis=0)


def test_the_reversed_null_is_said_in_every_part():
    kept, rejected = (MK.from_arrays(*panel(3, holds)).fit(reps=99) for holds in (True, False))
    assert "do not cointegrate" in rejected.conclusion
    assert "no evidence against it" in kept.conclusion
    for words in ("null: cointegration", "COINTEGRATION in every", "AGAINST", "the reverse"):
        assert words in " ".join(str(kept.summary(details=True)).split())


def test_a_break_is_dated_and_allowed_for():
    y, x = panel(2, shift=12)
    assert MK.from_arrays(y, x).fit(reps=99).pvalue < 0.05
    result = MK.from_arrays(y, x, shift="level", n_breaks="auto").fit(reps=99)
    assert result.pvalue > 0.05
    assert result.break_dates.iloc[:, 0].tolist() == [39] * 8


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
def test_the_papers_draws_do_not_depend_on_the_slopes(data, shape):
    data = shape(data)
    moved = data.assign(y=data["y"] + 3 * data["x"])
    first, second = (MK("y ~ x", own, draws="resampled").fit(reps=19) for own in (data, moved))
    np.testing.assert_allclose(first.null_distribution, second.null_distribution, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("draws", ["sieve", "resampled"])
def test_size_and_power(draws):
    def rate(is_cointegrated, n_panels):
        models = (MK.from_arrays(*panel(s, is_cointegrated), draws=draws) for s in range(n_panels))
        return np.mean([model.fit(reps=19, n_jobs=1).pvalue <= 0.05 for model in models])

    assert 0 < rate(True, 100) <= 0.11
    assert rate(False, 20) >= 0.5


@pytest.mark.parametrize(
    ("design", "trend", "is_noted"),
    [("slow_real", "c", True), ("slow_real", "ct", False), ("slow", "c", False)],
)
def test_a_drifting_regressor_gets_a_note(design, trend, is_noted):
    data = pc.simulation.Economic(design).sample(20, 40)
    result = pc.McCoskeyKaoTest("y ~ x", data, trend=trend).fit(reps=19)
    assert ("A regressor drifts" in " ".join(result.notes)) == is_noted
