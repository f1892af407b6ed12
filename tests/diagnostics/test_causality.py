"""The test of Granger causality against plm and xtgcause, and one regression at a time."""

import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import ragged
from numpy.testing import assert_allclose

import panelcoint_sm as pc
from panelcoint_sm.simulation import Economic, VectorAutoregression, monte_carlo


def published(formula, frame, **options):
    if not isinstance(frame.index, pd.MultiIndex):
        frame = frame.set_index(list(frame.columns[:2]))
    return pc.GrangerCausalityTest(formula, frame, **options).fit("asymptotic")


@pytest.mark.parametrize("number", range(4))
def test_plm(shared, number):
    run, data = shared("dumitrescu_hurlin.json")["runs"][number], shared("grunfeld.csv")
    lags = dict(enumerate(run["lags"], start=1)) if number == 3 else run["lags"]
    result = published("inv ~ value", data[:199] if number == 2 else data, lags=lags)
    assert_allclose(result.unit_statistics["wald"], run["units"], rtol=1e-8)
    assert_allclose(result.table.iloc[0, :2].astype(float), [run["wbar"], run["ztilde"]], rtol=1e-9)
    assert 2 * result.pvalue == pytest.approx(run["pvalue"])  # Theirs is two-sided.
    if "zbar" in run:
        assert result.statistics["z_bar"] == pytest.approx(run["zbar"])


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_xtgcause(shared, criterion):
    run = shared("dumitrescu_hurlin.json")["runs"][-1]
    result = published("creditgdp ~ gdpgpc", shared(run["data"]), lags=criterion, max_lags=7)
    assert set(result.unit_statistics["lags"]) == {run["lags"]}
    assert result.statistics.round(4).tolist() == [run["ztilde"], run["zbar"]]


@pytest.mark.parametrize("number", [0, 1])
def test_emirmahmutoglu_kose(shared, number):
    reference = shared("emirmahmutoglu_kose_own.json")
    run = reference["runs"][number]
    options = {"lags": run["lags"], "extra_lags": run["dmax"]}
    result = published("logreer ~ logfeer", shared(reference["data"]), **options)
    assert_allclose(result.unit_statistics["wald"], run["units"], rtol=1e-7)
    assert result.statistics["fisher"] == pytest.approx(run["fisher"])


def test_two_regressors_literally(data):
    data = ragged(data, most=4)
    result = published("y ~ x + z", data, lags=2, extra_lags=1, trend="ct")
    for entity, rows in data.groupby("country"):
        lagged = {f"{name}{j}": rows[name].shift(j) for name in "yxz" for j in (1, 2, 3)}
        design = pd.DataFrame(lagged).assign(c=1, t=range(len(rows)))
        fit = sm.OLS(rows["y"], design, missing="drop").fit()
        theirs = fit.f_test("x1 = 0, x2 = 0, z1 = 0, z2 = 0")
        ours = result.unit_statistics.loc[entity]
        assert_allclose(ours[["wald", "z_tilde_pvalue"]], [4 * theirs.fvalue, theirs.pvalue])
        assert_allclose(result.resid[entity].dropna(), fit.resid, atol=1e-8)


def test_the_plain_form_cautions_on_integrated_series():
    def notes(integrated, **options):
        data = VectorAutoregression(integrated=integrated).sample(10, 50)
        return " ".join(published("y ~ x", data, **options).notes)

    assert "these look integrated: y, x" in notes(True)
    assert "integrated" not in notes(False) + notes(True, extra_lags=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("null", "alternative", "extra_lags"),
    [
        (VectorAutoregression(factor=1, feedback=0.3), VectorAutoregression(effect=0.15), 0),
        (Economic("x_adjusts"), Economic("slow"), 1),
    ],
)
def test_size_and_power(null, alternative, extra_lags):
    options = {"null": null, "alternative": alternative, "extra_lags": extra_lags}
    rates = monte_carlo(pc.GrangerCausalityTest, 20, 40, n_panels=400, **options).iloc[0]
    assert 0.02 <= rates["size"] <= 0.085
    assert rates["power"] > 0.6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "at least 1"),
        ({"lags": {"AUS": 1}}, "no number for BEL"),
        ({"lags": 12}, "at least 42"),
    ],
)
def test_impossible_options(data, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        published("y ~ x", data, **options)
