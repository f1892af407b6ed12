"""The tests of cointegrating rank."""

import numpy as np
import pytest
from helpers import assert_same_statistics, fit, ragged
from scipy.linalg import eigh
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

import panelcoint_sm as pc
from panelcoint_sm.simulation import Economic

RANK = pc.PanelRankTest


def test_the_monetary_model_in_pvars(shared):
    (run,) = shared("panel_rank.json")["runs"]
    data = shared(run["data"]).set_index(["country", "month"])
    orders = zip(sorted(data.index.unique(0)), run["options"]["orders"], strict=True)
    lags = {country: order - 1 for country, order in orders}
    result = fit(RANK, data, " + ".join(run["x"]), lags=lags, n_factors=8)
    figures, table = run["figures"], result.rank_table
    np.testing.assert_allclose(result.traces, figures["trace"], atol=run["tolerance"])
    for ours, theirs in [("lr_bar", "lr_bar"), ("fisher", "P"), ("Pm", "Pm"), ("Z", "Z")]:
        np.testing.assert_allclose(table[ours], figures[theirs], atol=run["tolerance"])
    assert result.rank == 1


@pytest.mark.parametrize(("trend", "order"), [("n", -1), ("c", 0)])
def test_johansen_in_statsmodels(data, trend, order):
    data = ragged(data, most=3)
    expected = [coint_johansen(rows, order, 2).lr1 for _, rows in data.groupby(level=0)]
    np.testing.assert_allclose(fit(RANK, data, "y + x + z", trend=trend, lags=2).traces, expected)


def literal_traces(values, lags):
    """With a free constant, and a trend in the relations."""
    changes = np.diff(values, axis=0)
    n = len(changes) - lags
    short_run = [changes[lags - j : lags - j + n] for j in range(1, lags + 1)]
    short_run = np.column_stack([np.ones(n), *short_run])
    residual_maker = np.eye(n) - short_run @ np.linalg.pinv(short_run)
    r0 = residual_maker @ changes[lags:]
    r1 = residual_maker @ np.column_stack([values[lags:-1], np.arange(n)])
    roots = eigh(r1.T @ r0 @ np.linalg.solve(r0.T @ r0, r0.T @ r1), r1.T @ r1)[0][:0:-1]
    return [-n * np.log(1 - roots[rank:]).sum() for rank in range(len(roots))]


@pytest.mark.parametrize("lags", [0, 1])
def test_literally_with_a_trend(data, lags):
    data = ragged(data)
    traces = [literal_traces(rows.to_numpy(), lags) for _, rows in data.groupby(level=0)]
    result = fit(RANK, data, "y + x + z", trend="ct", lags=lags)
    np.testing.assert_allclose(result.traces, traces)
    np.testing.assert_allclose(result.table["value"].iloc[1::2], np.mean(traces, axis=0))


def test_no_variable_is_the_dependent_one(data):
    expected = fit(RANK, data, "y + x + z")
    assert_same_statistics(fit(RANK, data, "z + y + x"), expected)
    assert_same_statistics(fit(RANK, data, "x ~ y + z"), expected)
    assert_same_statistics(fit(RANK, data, "I(y + 3 * x) + x + z"), expected)
    first, second = (RANK(formula, data).fit(reps=19) for formula in ("y + x", "x + y"))
    np.testing.assert_allclose(first.null_distribution, second.null_distribution, atol=1e-6)


@pytest.mark.parametrize("rank", [0, 1, 2, 3])
def test_the_rank_is_found(rank):
    values = np.random.default_rng(rank).standard_normal((3, 150, 12, 3))
    values[..., rank:] = values[..., rank:].cumsum(axis=1)
    values = values @ np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    results = [RANK.from_arrays(own[..., 0], own[..., 1:]).fit(reps=39) for own in values]
    # A test at 5% chooses too high a rank in one panel of twenty.
    lowest, result, _ = sorted(results, key=lambda result: result.rank)
    assert lowest.rank == result.rank == rank
    assert result.unit_statistics["rank"].mode()[0] == rank
    assert result.rank_table.index.tolist() == [0, 1, 2]
    assert ("the rank chosen is" in result.conclusion) == (rank > 0)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y", {}, "two|from 2 to"),
        ("y + x", {"n_factors": 1, "trend": "c"}, "always has a trend"),
        ("y + x", {"n_factors": 10}, "Use at most 9"),
        ("y + x", {"lags": {"AUS": 1}}, "BEL"),
    ],
)
def test_bad_options(data, formula, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        fit(RANK, data, formula, **options)


@pytest.mark.slow
def test_size_and_power():
    rates = pc.simulation.monte_carlo(
        RANK,
        15,
        70,
        null=Economic("feedback"),
        alternative=Economic("slow"),
        n_panels=200,
        n_jobs=1,
    )
    assert 0 < rates["size"].iloc[0] < 0.1
    assert rates["power"].iloc[0] > 0.5


def test_a_restricted_constant_against_statsmodels_likelihoods(data):
    result = fit(RANK, data, "y + x + z", trend="rc", lags=2)
    for entity, rows in data.groupby(level=0):
        models = (
            VECM(rows.to_numpy(), k_ar_diff=2, coint_rank=r, deterministic="ci") for r in range(4)
        )
        llf = np.array([model.fit().llf for model in models])
        np.testing.assert_allclose(result.traces.loc[entity], 2 * (llf[-1] - llf[:-1]))
    assert "restricted" in result.specification["Deterministic"]


def test_a_restricted_constant_has_the_moments_of_its_trace():
    walks = np.random.default_rng(0).standard_normal((400, 1500, 2)).cumsum(axis=0)
    result = RANK.from_arrays(walks[:, :, 0], walks[:, :, 1], trend="rc", lags=0).fit("asymptotic")
    assert abs(result.statistics["lr_bar"]) < 3.5
    assert 0.035 < np.mean(result.unit_statistics["fisher_pvalue"] <= 0.05) < 0.07


@pytest.mark.parametrize(("drift", "right", "wrong"), [(0, "rc", "c"), (1, "c", "rc")])
def test_the_result_says_which_constant_the_data_calls_for(drift, right, wrong):
    rng = np.random.default_rng(1)
    x = (drift + rng.standard_normal((200, 20))).cumsum(axis=0)
    y = 5 + x + rng.standard_normal((200, 20))
    fits = {
        trend: RANK.from_arrays(y, x, trend=trend).fit("asymptotic") for trend in (right, wrong)
    }
    assert (fits[right].rank, fits[wrong].rank) == (1, 2)
    assert f"Use trend={right!r}" in " ".join(fits[wrong].notes)
    assert "Use trend" not in " ".join(fits[right].notes)
    assert RANK.from_arrays(y, x, trend=right).fit(reps=39).rank == 1
