"""The unit-root tests with breaks against a second reading of their methods, and literally."""

import numpy as np
import pytest
from helpers import ragged
from literal_residual import ols

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, monte_carlo

BAI_CARRION, LM = pc.BaiCarrionTest, pc.PanelLMUnitRootTest


@pytest.mark.parametrize(
    ("number", "test", "options"),
    [(0, LM, {}), (1, BAI_CARRION, {"trend": "ct", "shift": None})],
)
def test_a_second_reading(shared, number, test, options):
    run = shared("tests_own.json")["runs"][number]
    data = shared(run["data"])
    model = test(run["y"], data.set_index(list(data.columns[:2])), **run["options"], **options)
    assert model.fit("asymptotic").stat == pytest.approx(run["figures"]["z"], abs=run["tolerance"])


def lm_ratio(y, dates, in_trend, most):
    """With lags that go down until the last is significant."""
    n = len(y)
    t = np.arange(2, n + 1)
    terms = [np.ones(n - 1), *(t == b + 1 for b in dates), *(t > b for b in dates if in_trend)]
    terms = np.column_stack(terms)
    level = np.append(0, ols(terms, np.diff(y))[1].cumsum())
    if in_trend:
        lengths = np.diff([0, *dates, n])
        level /= np.repeat(lengths / n, lengths)
    for lags in range(most, -1, -1):
        lagged = [np.diff(level)[lags - j : n - 1 - j] for j in range(1, lags + 1)]
        design = np.column_stack([level[lags:-1], terms[lags:], *lagged])
        coefficients, errors = ols(design, np.diff(y)[lags:])
        variance = errors @ errors / (len(errors) - design.shape[1])
        ratios = coefficients / np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
        if lags == 0 or abs(ratios[-1]) > 1.645:
            return ratios[0]


@pytest.mark.parametrize("shift", ["level", "trend"])
def test_the_lm_test_literally(data, shift):
    data = ragged(data.loc[["AUS", "BEL"]], most=3)
    searched = LM("y", data, shift=shift, max_lags=2, trim=0.25).fit("asymptotic")
    known = LM("y", data, shift=shift, max_lags=2, break_dates=[1995, 2005]).fit("asymptotic")
    lowest, at_known = [], []
    for entity, rows in data.groupby("country"):
        y, years = rows["y"].to_numpy(), list(rows.index.get_level_values(1))
        dates = range(int(0.25 * len(y) + 0.5), int(0.75 * len(y) + 0.5) + 1)
        ratio, date = min((lm_ratio(y, [b], shift == "trend", 2), b) for b in dates)
        assert searched.break_dates.loc[entity, 1] == years[date - 1]
        lowest.append(ratio)
        at_known.append(lm_ratio(y, [years.index(1996), years.index(2006)], shift == "trend", 2))
    assert searched.table["value"].item() == pytest.approx(np.mean(lowest))
    assert known.table["value"].item() == pytest.approx(np.mean(at_known))


def test_bai_and_carrions_test_literally(data):
    dates = dict(zip(data.index.unique(0), [1990, 1994, 1998, 2002, 2006, 2010], strict=True))
    options = {"trend": "ct", "shift": "trend", "break_dates": dates, "n_factors": 1, "lags": 0}
    changes = np.diff(data["y"].unstack().to_numpy())
    years = np.arange(1981, 2020)
    terms = [np.column_stack([years > 0, years == b + 1, years > b]) * 1.0 for b in dates.values()]

    def left(values):
        return np.array([ols(own, row)[1] for own, row in zip(terms, values, strict=True)])

    common = 0 * changes
    for _ in range(300):
        u, s, v = np.linalg.svd(left(changes - common) + common)
        common = s[0] * np.outer(u[:, 0], v[0])
    errors = left(changes - common).cumsum(axis=1)
    msb = (errors[:, :-1] ** 2).sum(axis=1) / 40 / (np.diff(errors) ** 2).sum(axis=1)
    shares = np.array([[b - 1979, 2019 - b] for b in dates.values()]) / 40
    z = (msb.sum() - (shares**2).sum() / 6) / np.sqrt((shares**4).sum() / 45)
    assert BAI_CARRION("y", data, **options).fit("asymptotic").stat == pytest.approx(z, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("test", [BAI_CARRION, LM])
def test_size_and_power_with_breaks(test):
    null = HarrisLeybourneMcCabe(n_factors=1, loading=0.5, rho=1, factor_root=1, break_size=6)
    rates = monte_carlo(test, 12, 50, null=null, n_panels=150).iloc[0]
    assert 0 < rates["size"] <= 0.09
    assert rates["power"] > 0.3


def test_bai_and_carrions_long_run_variance_with_lags(data):
    result = BAI_CARRION("y", data, shift=None, n_factors=0, lags=2).fit("asymptotic")
    expected = []
    for dy in np.diff(data["y"].unstack().to_numpy()):
        e = dy.cumsum()
        design = np.column_stack([e[2:-1], dy[2:-1], dy[1:-2]])
        coefficients, errors = ols(design, dy[3:])
        long_run = errors @ errors / 37 / (1 - coefficients[1:].sum()) ** 2
        expected.append(e[:-1] @ e[:-1] / 40**2 / long_run)
    assert result.table["value"].item() == pytest.approx(np.mean(expected))
