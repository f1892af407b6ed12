"""The tests of cross-section dependence and of equal slopes."""

from itertools import combinations

import numpy as np
import pytest
import statsmodels.formula.api as smf
from helpers import assert_same_statistics, fit, ragged
from linearmodels import PanelOLS
from literal_residual import entities, ols, split

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, Regression, monte_carlo

CD, SLOPES = pc.CrossSectionDependenceTest, pc.SlopeHomogeneityTest


def test_dependence_in_plm(shared):
    data, formula = shared("grunfeld.csv").set_index(["firm", "year"]), "inv ~ value + capital"
    runs = shared("unit_roots_and_cce.json")["grunfeld.csv"][-2:]
    for slopes, run in zip(("individual", "common"), runs, strict=True):
        result = fit(CD, data, formula, slopes=slopes)
        assert round(result.stat, 4) == run["z"]
    # From plm's pcdtest, with model="within"; and for each firm, without five rows.
    assert result.statistics.tolist()[1:] == pytest.approx([246.3288, 21.22192], abs=5e-5)
    result = fit(CD, data.drop(data.index[[0, 1, 2, 38, 39]]), formula)
    assert result.statistics.tolist()[:2] == pytest.approx([5.257026, 86.0134], abs=5e-5)


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
@pytest.mark.parametrize("difference", [False, True])
def test_dependence_literally(data, shape, difference):
    data = shape(data)
    own = [rows.diff().dropna() if difference else rows for rows in entities(data)]
    residuals = [smf.ols("y ~ x", rows).fit().resid for rows in own]
    r, t = np.transpose([(a.corr(b), (a + b).count()) for a, b in combinations(residuals, 2)])
    expected = [np.sqrt(t) @ r / np.sqrt(15), t @ r**2, (t * r**2 - 1).sum() / np.sqrt(30)]
    np.testing.assert_allclose(fit(CD, data, difference=difference).statistics, expected)


def test_from_results(data):
    data = ragged(data)
    expected, long = (
        fit(CD, data, slopes="common"),
        data.reset_index().sample(frac=1, random_state=0),
    )
    models = [
        CD.from_results(PanelOLS.from_formula("y ~ x + EntityEffects", data).fit()),
        CD.from_results(smf.ols("y ~ x + C(country)", long).fit(), entity="country", time="year"),
        CD.from_results(fit(pc.KaoTest, data)),
    ]
    for model in models:
        assert_same_statistics(model.fit("asymptotic"), expected)
    with pytest.raises(pc.PanelDataError, match="entity= and time="):
        CD.from_results(smf.ols("y ~ x", long).fit())
    with pytest.raises(pc.SpecificationError, match="no residuals"):
        CD.from_results(smf.ols("y ~ x", long))


def test_cautions():
    walks = HarrisLeybourneMcCabe(n_factors=0, rho=1).sample(20, 50)
    assert "difference=True" in " ".join(fit(CD, walks, "y").notes)
    assert "integrated" not in " ".join(fit(CD, walks, "y", difference=True).notes)
    demeaned = walks - walks.groupby(level=1).transform("mean")
    assert "time effects" in " ".join(fit(CD, demeaned, "y", difference=True).notes)


def test_negative_correlation_is_dependence_too():
    data = Regression().sample(2, 60)
    data.loc[2, "y"] = (data.loc[2, "y"] - 2 * data.loc[1, "y"]).to_numpy()
    result = CD("y", data).fit(reps=99)
    assert result.stat < -result.critical_values.loc["cd", "5%"] < 0
    assert result.pvalue == 0.01


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
def test_slope_homogeneity_literally(data, shape):
    data = shape(data)
    pairs = [split(rows - rows.mean()) for rows in entities(data)]
    within = ols(np.vstack([x for _, x in pairs]), np.hstack([y for y, _ in pairs]))[0]
    weights = [x.T @ x * (len(y) - 1) / ((y - x @ within) ** 2).sum() for y, x in pairs]
    slopes = [ols(x, y)[0] for y, x in pairs]
    pooled = np.linalg.solve(sum(weights), sum(map(np.matmul, weights, slopes)))
    d = np.array([(b - pooled) @ w @ (b - pooled) for b, w in zip(slopes, weights, strict=True)])
    t = np.array([len(y) for y, _ in pairs])
    expected = [((d - 2) / np.sqrt(v)).sum() / np.sqrt(6) for v in (4, 4 * (t - 3) / (t + 1))]
    np.testing.assert_allclose(fit(SLOPES, data, "y ~ x + z").statistics, expected)


@pytest.mark.slow
@pytest.mark.parametrize("test", [CD, SLOPES])
def test_size_and_power_with_serial_correlation(test):
    null, alternative = Regression(ar=0.5), Regression(ar=0.5, factor=0.5, slope_spread=0.6)
    rates = monte_carlo(test, 60, 30, null=null, alternative=alternative, n_panels=700, n_jobs=1)
    assert 0.025 < rates["size"].iloc[0] < 0.085
    assert rates["power"].iloc[0] > 0.8


@pytest.mark.parametrize("test", [CD, SLOPES])
def test_one_entity(data, test):
    with pytest.raises(ValueError, match="two"):
        test("y ~ x", data.loc[["CAN"]])


def test_the_corrected_statistics_in_stata(shared):
    """CDw depends on random signs. To it xtcd2 adds 619.7 by a slip, and the formula 30.5."""
    (run,) = shared("dependence.json")["runs"]
    data = shared("reer_feer.csv").set_index(["country", "year"])
    ours = fit(CD, data, run["variable"], all_statistics=True).statistics
    assert [round(ours["cd"], 2), round(ours["cd_star"], 2)] == [run["cd"], run["cd_star"]]
    assert round(ours["cdw_plus"] - ours["cdw"], 1) == 30.5


def test_the_slope_test_in_xthst(shared):
    runs = {run["command"]: run for run in reversed(shared("xthst.json")["runs"])}
    data = shared("stata_slopes_het.csv").set_index(["id", "t"])
    data[["my", "mx", "mz"]] = data[["y", "x", "z"]].groupby(level=1).transform("mean")
    for command, controls, options in [
        ("", [], {}),
        (", partial(w)", ["w"], {}),
        (", crosssectional(y x z)", ["my", "mx", "mz"], {}),
        (", hac bw(0)", [], {"hac": True, "bandwidth": 0}),
        (", hac kernel(qs) bw(4)", [], {"hac": True, "kernel": "qs", "bandwidth": 4}),
    ]:
        formula = " + ".join(["y ~ x + z", *controls])
        result = fit(
            SLOPES, data, formula, controls=controls or None, convention="stata", **options
        )
        run = runs[f"xthst y x z{command}"]
        expected = [run["delta"], run["delta_adjusted"]]
        assert result.statistics.tolist() == pytest.approx(expected, abs=1e-5), command


def test_the_slope_test_with_long_run_covariances_literally(data):
    data = ragged(data)
    pairs = [split(rows - rows.mean()) for rows in entities(data)]
    within = ols(np.vstack([x for _, x in pairs]), np.hstack([y for y, _ in pairs]))[0]
    weights = []
    for y, x in pairs:
        scores = x * (y - x @ within)[:, None]
        distance = np.abs(np.subtract.outer(range(len(y)), range(len(y))))
        covariance = scores.T @ np.maximum(1 - distance / 3, 0) @ scores
        weights.append(x.T @ x @ np.linalg.solve(covariance, x.T @ x))
    slopes = [ols(x, y)[0] for y, x in pairs]
    pooled = np.linalg.solve(sum(weights), sum(map(np.matmul, weights, slopes)))
    total = sum((b - pooled) @ w @ (b - pooled) for b, w in zip(slopes, weights, strict=True))
    result = fit(SLOPES, data, "y ~ x + z", hac=True, bandwidth=2)
    assert result.stat == pytest.approx((total - 12) / np.sqrt(24))


def test_cd_star_literally(data):
    y = data["y"].unstack().diff(axis=1).to_numpy()[:, 1:]
    y = (y - y.mean(axis=1, keepdims=True)) / y.std(axis=1, keepdims=True)
    n, t = y.shape
    loadings = np.sqrt(n) * np.linalg.eigh(y @ y.T)[1][:, -2:]
    errors = y - loadings @ loadings.T @ y / n
    cd = np.sqrt(2 * t / (n * (n - 1))) * np.triu(np.corrcoef(errors), 1).sum()
    sigma = errors.std(axis=1)
    a = 1 - sigma * (loadings @ (loadings.T @ (1 / sigma) / n))
    theta = 1 - np.mean(a**2)
    result = fit(CD, data, "y", difference=True, all_statistics=True, n_factors=2)
    assert result.statistics["cd_star"] == pytest.approx(
        (cd + np.sqrt(t / 2) * theta) / (1 - theta)
    )


@pytest.mark.slow
def test_the_weighted_statistics_hold_after_time_effects():
    rejections = []
    for seed in range(150):
        y = np.random.default_rng(seed).standard_normal((30, 60))
        y -= y.mean(axis=1, keepdims=True)
        result = CD.from_arrays(y, all_statistics=True, n_factors=1).fit(reps=19, n_jobs=1)
        rejections.append(result.table["pvalue"] <= 0.05)
    rates = sum(rejections) / 150
    assert rates["cd"] > 0.9
    assert rates[["cdw", "cdw_plus"]].between(0.005, 0.11).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_residuals_of_cce_get_the_caution_too(seed):
    data = Regression(factor=1).sample(20, 50, seed)
    residuals = CD.from_results(pc.CommonCorrelatedEffects("y ~ x", data).fit())
    assert "Use cdw_plus" in " ".join(residuals.fit("asymptotic").notes)
    assert "cdw_plus" not in " ".join(fit(CD, Regression().sample(20, 50, seed)).notes)


@pytest.mark.slow
@pytest.mark.parametrize("hac", [False, True])
def test_a_factor_leaves_no_slopes_of_its_own_in_the_draws(hac):
    pvalues = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        x, errors = rng.standard_normal((2, 30, 40))
        y = x + errors + rng.standard_normal((30, 1)) * rng.normal(1, 0.5, 40)
        pvalues.append(SLOPES.from_arrays(y, x, hac=hac).fit(reps=19, n_jobs=1).pvalue)
    assert 0.42 < np.mean(pvalues) < 0.63


def test_cdw_plus_adds_the_large_correlations(data):
    statistics = fit(CD, data, "y", difference=True, all_statistics=True).statistics
    r = np.abs(data["y"].unstack(0).diff().corr().to_numpy()[np.triu_indices(6, 1)])
    large = r[r > 2 * np.sqrt(np.log(6) / 39)]
    assert 0 < len(large) < len(r)
    assert statistics["cdw_plus"] - statistics["cdw"] == pytest.approx(large.sum())
