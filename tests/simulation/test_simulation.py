"""The data-generating processes and the Monte Carlo runner."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import panelcoint_sm as pc
from panelcoint_sm.simulation import Process, WesterlundEdgerton, monte_carlo

LM = pc.PanelLMCointegration


def errors(process, n=2000, t=40):
    data = process.sample(n, t)
    return (data["y"] - data["x"]).unstack(0), data["x"].unstack(0)


def autocorrelation(values, lag=1):
    return np.nanmean(values * values.shift(lag)) / np.nanmean(values**2)


@pytest.mark.parametrize(
    ("options", "first", "second"),
    [({}, 0, 0), ({"ar": 0.3}, 0.3, 0.09), ({"ma": -0.5}, -0.4, 0), ({"phi": -0.4}, -0.2, -0.12)],
)
def test_dynamics_of_the_errors(options, first, second):
    changes = errors(WesterlundEdgerton(n_factors=0, **options))[0].diff()
    assert [autocorrelation(changes, 1), autocorrelation(changes, 2)] == pytest.approx(
        [first, second], abs=0.015
    )


@pytest.mark.parametrize("shift", ["level", "regime"])
def test_the_break(shift):
    plain, x = errors(WesterlundEdgerton())
    expected = (5 + 5 * x * (shift == "regime")).mul(x.index > 20, axis=0)
    np.testing.assert_allclose(
        errors(WesterlundEdgerton(shift=shift))[0] - plain, expected, atol=1e-9
    )


def test_factor_variances_drift_and_endogeneity():
    common = errors(WesterlundEdgerton(n_factors=2))[0] - errors(WesterlundEdgerton(n_factors=0))[0]
    assert np.linalg.matrix_rank(common, tol=1e-6) == 2
    v, x = errors(
        WesterlundEdgerton(n_factors=0, variance_ratio=16, drift=2, endogeneity=0.5), 3, 20000
    )
    np.testing.assert_allclose(v.diff().var(), [0.25, 1, 4], rtol=0.05)
    np.testing.assert_allclose(x.diff().mean(), 2, rtol=0.02)
    np.testing.assert_allclose(v.diff().corrwith(x.diff().shift()), 0.5, atol=0.02)


def test_table_of_rates():
    options = {"n_panels": 100, "shift": "level", "lags": 0}
    rates = monte_carlo(LM, 10, 60, n_jobs=1, **options)
    pd.testing.assert_frame_equal(
        rates, monte_carlo(LM, 10, 60, n_jobs=2, **options), check_exact=True
    )
    assert rates.index.tolist() == [
        (s, kind) for s in ("tau", "phi") for kind in ("bootstrap", "asymptotic")
    ]
    assert rates.columns.tolist() == [
        m + se for m in ("size", "power", "size_adjusted_power") for se in ("", "_se")
    ]
    assert (rates["power"] > 2 * rates["size"]).all()
    published = rates.xs("asymptotic", level="inference")
    binomial = np.sqrt(published["power"] * (1 - published["power"]) / 100)
    np.testing.assert_allclose(published["power_se"], binomial, rtol=0.2)


@dataclass
class Fixed(Process):
    """The same ragged panel every time."""

    data: pd.DataFrame

    def generate(self, n_entities, n_periods, rng):
        return self.data["y"].unstack(0).to_numpy(), self.data["x"].unstack(0).to_numpy()[
            :, :, None
        ]


@pytest.mark.parametrize(("side", "rate"), [(1.001, 1), (0.999, 0)])
def test_the_runner_computes_what_fit_computes(data, side, rate):
    data = data.iloc[5:-3]
    pvalue = LM("y ~ x", data, shift="level").fit("asymptotic").pvalue
    process = Fixed(data.reindex(pd.MultiIndex.from_product(data.index.levels)))
    rates = monte_carlo(
        LM, 6, 40, null=process, shift="level", n_panels=20, reps=2, level=side * pvalue
    )
    assert rates.columns.tolist() == ["size", "size_se"]
    assert rates.loc[("tau", "asymptotic"), "size"] == rate


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: monte_carlo("lm", 5, 30), "must be a class"),
        (lambda: monte_carlo(LM, 0, 30), "n_entities=0"),
        (lambda: monte_carlo(LM, 5, 30, n_panels=1), "n_panels=1"),
        (lambda: monte_carlo(LM, 5, 30, level=5), "level=5"),
        (lambda: monte_carlo(LM, 5, 30, null=WesterlundEdgerton), "must be a Process"),
        (lambda: monte_carlo(LM, 5, 30, lags=20), "lags=20"),
        (lambda: WesterlundEdgerton(phi=0.9), "phi=0.9"),
        (lambda: WesterlundEdgerton(shift="trend"), "shift='trend'"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(pc.SpecificationError, match=message):
        call()
