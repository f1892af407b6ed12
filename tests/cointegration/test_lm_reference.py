"""The LM test against numbers from outside the package."""

import numpy as np
import pandas as pd
import pytest
from helpers import lm
from scipy.stats import kstwobign, norm
from statsmodels.tsa.adfvalues import mackinnonp

import panelcoint_sm as pc
from panelcoint_sm.inference.distributions import table_rows, tabulated


@pytest.mark.parametrize("periods", [False, True])
@pytest.mark.parametrize("number", range(5))
def test_quarterly_parity_panel(shared, number, periods):
    reference = shared("lm.json")
    run, frame = reference["runs"][number], shared(reference["data"])
    if periods:
        frame["time"] = pd.PeriodIndex(frame["time"], freq="Q")
    result = lm(frame.set_index(["country", "time"]), reference["formula"], **run["options"])
    assert result.statistics.to_dict() == pytest.approx(
        {"tau": run["tau"], "phi": run["phi"]}, abs=1e-5
    )
    assert result.n_factors == run["n_factors"]
    dates = {name: list(map(str, row)) for name, row in result.break_dates.iterrows() if len(row)}
    assert dates == run["break_dates"]
    np.testing.assert_allclose(result.pvalues, norm.cdf(result.statistics))


# Schmidt and Phillips (1992), as R's urca 1.3 has them: the 1%, 5% and 10% points.
@pytest.mark.parametrize(
    ("nobs", "tau", "phi"),
    [
        (25, [-3.90, -3.18, -2.85], [-20.4, -15.7, -13.4]),
        (50, [-3.73, -3.11, -2.80], [-22.8, -17.0, -14.3]),
        (100, [-3.63, -3.06, -2.77], [-23.8, -17.5, -14.6]),
        (500, [-3.59, -3.04, -2.76], [-25.3, -18.1, -15.0]),
    ],
)
def test_one_series_has_schmidt_and_phillips_critical_values(nobs, tau, phi):
    result = lm(pc.simulation.WesterlundEdgerton().sample(1, nobs))
    # Their t-ratio divides the SSR by n - 2 and ours by n; their rho is scaled by T = n + 1.
    n = nobs - 1
    np.testing.assert_allclose(
        result.critical_values.loc["tau"] * np.sqrt((n - 2) / n), tau, atol=0.04
    )
    np.testing.assert_allclose(result.critical_values.loc["phi"] * nobs / n, phi, rtol=0.02)
    assert result.stat == result.table.loc["tau", "value"] == result.unit_statistics["tau"].iloc[0]
    assert result.pvalue == result.unit_statistics["tau_pvalue"].iloc[0]


def test_table_with_a_trend_tends_to_the_known_limit():
    # The integral of a squared demeaned Brownian bridge is (Kolmogorov's variable / pi)^2.
    tau = np.linspace(-4, -1, 13)
    limit = kstwobign.cdf(np.pi / (2 * -tau))
    for name, values in [("tau", tau), ("phi", -2 * tau**2)]:
        ours = tabulated("lm_quantiles", "ct", name, nobs=5000).cdf(values)
        np.testing.assert_allclose(ours, limit, atol=0.003)


def test_table_without_a_trend_is_dickey_and_fullers():
    tau = np.linspace(-4, 0, 9)
    ours = tabulated("lm_quantiles", "c", "tau", nobs=5000).cdf(tau)
    np.testing.assert_allclose(ours, [mackinnonp(value, "c") for value in tau], atol=0.004)


def test_simulated_moments_agree_with_the_published_ones():
    np.testing.assert_allclose(
        table_rows("lm_moments", "ct", "tau"), [[-1.9675, 0.3301]], rtol=0.01
    )
    np.testing.assert_allclose(
        table_rows("lm_moments", "ct", "phi"), [[-8.4376, 25.8964]], rtol=0.02
    )


def test_no_trend_is_standardised_with_its_own_moments(data):
    table = lm(data, trend="c").table
    expected = np.sqrt(6) * (table["value"] - [-1.5343, -5.3775]) / np.sqrt([0.7084, 20.324])
    np.testing.assert_allclose(table["statistic"], expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shift", "break_found", "one_factor"), [("level", 70.3, 97.4), ("regime", 93.5, 99.1)]
)
def test_table_4_of_the_2006_paper(shift, break_found, one_factor):
    process = pc.simulation.WesterlundEdgerton(shift=shift)
    fits = [lm(process.sample(20, 100, seed), shift=shift, max_factors=3) for seed in range(400)]
    assert 100 * np.mean([fit.break_dates[1] == 50 for fit in fits]) == pytest.approx(
        break_found, abs=4
    )
    assert 100 * np.mean([fit.n_factors == 1 for fit in fits]) == pytest.approx(one_factor, abs=4)


def test_semiparametric_correction_is_the_right_way_up():
    data = pc.simulation.WesterlundEdgerton(ar=0.5, n_factors=0).sample(300, 1000)
    result = lm(data, correction="semiparametric", n_factors=0, bandwidth=20)
    assert result.table["value"].tolist() == pytest.approx([-1.9675, -8.4376], rel=0.1)
