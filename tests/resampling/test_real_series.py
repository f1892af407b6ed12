"""Size and power on panels made from real series. benchmarks/studies/real.py has the full study."""

import runpy

import numpy as np
import pytest
from conftest import SHARED

import panelcoint_sm as pc

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def real():
    if not (SHARED / "real_designs.py").exists():
        pytest.skip("needs real_designs.py and its data in ../shared")
    return runpy.run_path(SHARED / "real_designs.py")


def rejections(test, design, n_panels=50, **options):
    models = (test(*design(np.random.default_rng(seed)), **options) for seed in range(n_panels))
    return np.mean([m.fit(reps=19, seed=j, n_jobs=1).pvalue <= 0.05 for j, m in enumerate(models)])


# With a constant drift, each of these rejects 30-55% of the time.
@pytest.mark.parametrize(
    ("test", "design"),
    [
        (pc.CombinedCointegrationTest, "gdp_plus_prices"),
        (pc.WesterlundECMTest, "prices_on_gdp"),
        (pc.WesterlundECMTest, "population_on_gdp"),
        (pc.PedroniTest, "exchange_rate_on_prices"),
    ],
)
def test_growth_that_slows_is_not_taken_for_cointegration(real, test, design):
    assert 0 < rejections(test, (real["UNRELATED"] | real["SHORT_RUN_ONLY"])[design]) <= 0.2


@pytest.mark.parametrize("test", [pc.ImPesaranShinTest, pc.LevinLinChuTest])
def test_price_levels_are_not_called_stationary(real, test):
    def prices(rng):
        return "y", real["frame"](real["take"](rng, "prices", 20, 40))[1]

    assert 0 < rejections(test, prices) <= 0.25


def test_slow_adjustment_is_still_found(real):
    assert rejections(pc.CombinedCointegrationTest, real["COINTEGRATED"]["gradual_5"]) >= 0.35


def test_gradual_adjustment_is_not_taken_for_a_lack_of_cointegration(real):
    assert rejections(pc.McCoskeyKaoTest, real["COINTEGRATED"]["gradual_2"]) <= 0.12


@pytest.mark.parametrize("formula", ["y ~ x0", "y ~ lag(y) + x0"])
def test_persistent_real_shocks_are_not_taken_for_breaks(real, formula):
    def stable(rng):
        return formula, real["COINTEGRATED"]["static_2"](rng)[1]

    assert 0 < rejections(pc.StructuralBreakTest, stable, max_breaks=2) <= 0.18


def test_the_lm_draws_are_centred_where_prices_follow_exchange_rates(shared):
    data = shared("parity.csv").set_index(["country", "time"])
    result = pc.PanelLMCointegration("ls ~ ld", data).fit(reps=199)
    assert result.n_factors == 5
    assert result.null_distribution.mean().abs().max() < 0.7
