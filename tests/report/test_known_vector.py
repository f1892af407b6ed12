"""A study of one variable, and the panel ARDL without regressors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import AutoReg

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe


@pytest.fixture(scope="module")
def rates():
    return pc.datasets.load_ppp()


@pytest.mark.parametrize(
    "formula", ["log_real_rate ~ 1", "I(log_exchange_rate - log_relative_price)"]
)
def test_the_ardl_of_one_variable_is_each_entitys_autoregression(rates, formula):
    result = pc.PanelARDL(formula, rates, order=(2, 0)).fit(reps=19)
    each = [
        AutoReg(q.to_numpy(), 2).fit().params for _, q in rates["log_real_rate"].groupby(level=0)
    ]
    assert_allclose(result.unit_adjustment, [a + b - 1 for _, a, b in each], atol=1e-7)
    assert result.params.empty
    assert result.adjustment < result.adjustment_corrected < 0
    assert_allclose(result.predict(rates), result.fittedvalues)
    assert "without its bias (95% interval" in " ".join(result.summary().as_text().split())

    _, a, b = np.mean(each, axis=0)
    response = [1, a]
    while response[-1] > 0.5:
        response.append(a * response[-1] + b * response[-2])
    assert len(response) - 2 < result.half_life < len(response) - 1


@pytest.mark.parametrize("method", ["mg", "bewley", "dfe", "system", "system_mg"])
@pytest.mark.parametrize("options", [{"average_lags": 1}, {"shift": "level", "break_dates": 1990}])
def test_every_method_can_do_without_regressors(rates, method, options):
    result = pc.PanelARDL("log_real_rate", rates, method=method, **options).fit("dispersion")
    assert -0.5 < result.adjustment < -0.1
    assert "nan" not in result.summary(units=True).as_text()


@pytest.mark.parametrize(
    "call", [lambda r: r.response(), lambda r: r.t_test("x = 1"), lambda r: r.group_test({})]
)
def test_what_needs_a_slope_says_so(rates, call):
    with pytest.raises(pc.SpecificationError, match="no slope. See adjustment"):
        call(pc.PanelARDL("log_real_rate", rates).fit("analytic"))


def test_a_stationary_variable_gets_its_half_life(tmp_path):
    data = HarrisLeybourneMcCabe(n_factors=0, rho=0.7).sample(12, 50)
    report = pc.analyze("y", data, reps=39)
    assert (report.verdict, report.common_trend) == ("stationary", "ruled out")
    assert list(report.findings) == ["Dependence", "Integration", "Half-life"]
    assert report.half_life["lower"] < np.log(0.5) / np.log(0.7) < report.half_life["upper"] < 4
    assert report.power.empty
    assert report.slopes.empty
    assert {"HLM", "HLM, breaks", "PANIC", "Bai-Carrion, breaks"} <= set(
        report.table.loc["y"].index
    )
    report.save(tmp_path / "report")
    again = pc.load(tmp_path / "report")
    pd.testing.assert_series_equal(again.half_life, report.half_life)
    assert again.summary().as_text() == report.summary().as_text()


def test_random_walks_get_the_power_and_no_upper_end():
    data = HarrisLeybourneMcCabe(n_factors=0, rho=1).sample(12, 40)
    report = pc.analyze("y ~ 1", data, reps=39)
    assert report.verdict == "no evidence"
    assert report.half_life["upper"] == np.inf
    assert report.power[2] >= 0.7 > report.power[8]
    assert "would detect a half-life of 2 periods in" in report.findings["Integration"]


@pytest.mark.slow
def test_shifts_in_the_mean_do_not_lengthen_the_half_life():
    data = HarrisLeybourneMcCabe(n_factors=0, rho=0.5, break_size=8).sample(12, 60)
    report = pc.analyze("y", data, reps=39)
    assert "allows for shifts in its mean" in report.findings["Integration"]
    assert report.half_life["estimate"] == pytest.approx(1, abs=0.4)
    assert report.to_html().count("<img") >= 3
