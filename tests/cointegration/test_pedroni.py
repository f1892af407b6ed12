"""Pedroni's statistics against Stata, statsmodels and the paper's formulas."""

import re

import literal_residual as literal
import numpy as np
import pytest
from helpers import fit, ragged
from scipy.stats import norm
from statsmodels.tsa.adfvalues import mackinnoncrit
from statsmodels.tsa.stattools import coint

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, monte_carlo


def pedroni(data, formula="y ~ x", **options):
    return fit(pc.PedroniTest, data, formula, **options)


@pytest.mark.parametrize("number", range(9))
def test_stata(shared, number):
    run = shared("stata_xtcointtest.json")["runs"][number]
    command = run["command"]
    y, *x = re.match(r"xtcointtest pedroni (.*),", command)[1].split()
    kernel, bandwidth = re.search(r"kernel\((\w+) (\d+)\)", command).groups()
    result = pedroni(
        shared(run["data"]),
        f"{y} ~ {' + '.join(x)}",
        entity="id",
        time="t",
        convention="stata",
        trend="n" if "noconstant" in command else "c",
        kernel=kernel.replace("quadraticspectral", "qs"),
        bandwidth=int(bandwidth),
        **({"lags": 2} if "lags(2)" in command else {}),
    )
    assert result.statistics[list(run["z"])].to_dict() == pytest.approx(run["z"], abs=1e-9)


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trend": "n", "lags": 0, "bandwidth": 0},
        {"trend": "ct", "lags": "t-stat", "max_lags": 4},
        {"time_effects": True, "lags": "bic", "max_lags": 3},
    ],
    ids=str,
)
def test_literal(data, shape, options):
    data, options = shape(data), {"lags": 2, "bandwidth": 3, **options}
    result = pedroni(data, "y ~ x + z", **options)
    values, units, slopes = literal.pedroni(data, **options)
    np.testing.assert_allclose(result.table["value"], values, atol=1e-8)
    np.testing.assert_allclose(result.unit_statistics[result.table.index[:3]], units, atol=1e-8)
    np.testing.assert_allclose(result.params, slopes, atol=1e-8)
    np.testing.assert_allclose(result.resid + result.fittedvalues, data["y"])


@pytest.mark.parametrize(("trend", "case"), [("n", "none"), ("c", "constant"), ("ct", "trend")])
def test_published_moments_and_tails(shared, data, trend, case):
    moments = shared("pedroni_moments.json")["moments"][case]["2"]
    for name, row in pedroni(data, "y ~ x + z", trend=trend).table.iterrows():
        own = moments[re.sub("adf|pp", "t", name)]
        z = (row["value"] - own["mean"]) * np.sqrt(6 / own["var"])
        expected = norm.sf(z) if name == "panel_v" else norm.cdf(z)
        assert (row["statistic"], row["pvalue"]) == pytest.approx((z, expected))


def test_one_entity_is_engle_and_grangers_test(data):
    rows = data.loc["CAN"]
    result = pedroni(rows, "y ~ x + z", lags=2)
    theirs = coint(rows["y"], rows[["x", "z"]], maxlag=2, autolag=None)[0]
    assert result.stat * np.sqrt(34 / 37) == pytest.approx(theirs)  # Their variance has n - 3.
    assert result.statistics["panel_adf"] == pytest.approx(result.stat)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("k", [1, 4, 7])
def test_one_entitys_critical_values_are_mackinnons(trend, k):
    frame = BanerjeeCarrion(n_regressors=k).sample(1, 500)
    model = pc.PedroniTest.from_arrays(frame["y"], frame.drop(columns="y"), trend=trend)
    ours = model.fit("asymptotic").critical_values.loc["group_adf"]
    np.testing.assert_allclose(ours, mackinnoncrit(k + 1, trend, 499), atol=0.04)


@pytest.mark.parametrize("test", [pc.PedroniTest, pc.PanelGregoryHansenTest])
def test_beyond_seven_regressors_only_the_bootstrap_gives_pvalues(test):
    process = BanerjeeCarrion(n_regressors=8, n_factors=0, rho=0)
    frame = process.sample(10, 100)
    model = test.from_arrays(frame["y"], frame.drop(columns="y"), lags=0)
    result = model.fit(reps=19)
    assert result.pvalue == 0.05
    assert result.table["pvalue_asymptotic"].isna().all()
    assert [note for note in result.notes if "published" in note] == [
        "The published moments stop at 7 regressors, and there are 8. So the statistics are not "
        "standardised, and have no published p-values."
    ]
    assert "nan" not in result.summary(units=True).as_text()
    with pytest.raises(pc.SpecificationError, match="stop at 7.*inference='bootstrap'"):
        model.fit("asymptotic")
    rates = monte_carlo(test, 3, 30, null=process, alternative=False, n_panels=20)
    assert set(rates.index.get_level_values("inference")) == {"bootstrap"}


def test_all_seven_reject_when_the_variables_cointegrate():
    result = pc.PedroniTest("y ~ x", BanerjeeCarrion(n_factors=0, rho=0.6).sample(12, 60)).fit(
        reps=99
    )
    assert (result.pvalues == 0.01).all()
    assert result.statistics["panel_v"] > result.critical_values.loc["panel_v", "5%"] > 0
    assert max(map(len, result.summary().as_text().splitlines())) <= 78
    assert result.summary().as_text().count("panel_v") == 1


@pytest.mark.slow
def test_size_with_a_common_stochastic_trend():
    options = {"null": BanerjeeCarrion(), "alternative": False, "n_panels": 500, "n_jobs": 1}
    size = monte_carlo(pc.PedroniTest, 30, 40, **options)["size"]
    assert size.xs("bootstrap", level=1).between(0.015, 0.09).all()
    assert size["group_adf", "asymptotic"] > 0.12
