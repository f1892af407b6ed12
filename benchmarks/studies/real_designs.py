"""Panels made from real series, in such a way that the truth is known.

Real series have what simulated ones lack: growth that slows, inflation that falls everywhere,
crises and interpolation. Most are logs of Penn World Table 10.01 variables for 1970-2019 (Feenstra,
Inklaar and Timmer, 2015). The files are read from ../shared/data, or from $PANELCOINT_SHARED.
"""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from panelcoint_sm.simulation import Process
from panelcoint_sm.simulation.economic.series import error_correction

DATA = Path(os.environ.get("PANELCOINT_SHARED", Path(__file__).parents[3] / "shared")) / "data"
OF_US_STATES = {
    "house_prices": ("house_prices.csv", "price"),
    "state_income": ("cigarettes.csv", "ndi"),
    "cigarette_prices": ("cigarettes.csv", "price"),
}
Panel = tuple[np.ndarray, np.ndarray]


@cache
def series(name: str) -> np.ndarray:
    """An (entities, periods) array of the complete series that are not pegged."""
    if name in OF_US_STATES:
        file, column = OF_US_STATES[name]
        wide = pd.read_csv(DATA / file).pivot(index="state", columns="year", values=column)
        return np.log(wide.to_numpy())
    data = pd.read_csv(DATA / "pwt_series.csv")
    wide = data.pivot(index="year", columns="country", values=name).dropna(axis=1)
    return wide.loc[:, (wide.diff().abs() > 1e-9).mean() > 0.87].to_numpy().T


def take(rng: np.random.Generator, name: str, n: int, t: int) -> np.ndarray:
    """n random entities, in one random window of t periods."""
    values = series(name)
    start = rng.integers(values.shape[1] - t + 1)
    return values[rng.choice(len(values), n, replace=False), start : start + t]


def with_random_signs(rng: np.random.Generator, levels: np.ndarray) -> np.ndarray:
    """The changes, with one random sign a period. They keep tails, volatility and dependence."""
    changes = np.diff(levels)
    return (changes - changes.mean(axis=1, keepdims=True)) * rng.choice([-1, 1], changes.shape[1])


def shocks(rng: np.random.Generator, name: str, n: int, t: int) -> np.ndarray:
    return with_random_signs(rng, take(rng, name, n, t + 1))


def autoregressive(innovations: np.ndarray, root: float) -> np.ndarray:
    innovations[:, 0] /= np.sqrt(1 - root**2)
    return lfilter([1], [1, -root], innovations)


def panel(y: np.ndarray, *xs: np.ndarray) -> Panel:
    return y.T, np.reshape(xs, (len(xs), *y.shape)).T


def root(half_life: float) -> float:
    return 0.5 ** (1 / half_life)


@dataclass(frozen=True)
class Unrelated(Process):
    """y and each regressor come from entities that are drawn independently."""

    y: str
    xs: tuple[str, ...] = ()

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        return panel(*(take(rng, name, n_entities, n_periods) for name in (self.y, *self.xs)))


@dataclass(frozen=True)
class ShortRunOnly(Process):
    """y moves one for one with x, but the error is another entity's trending series."""

    x: str
    error: str

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        x = take(rng, self.x, n_entities, n_periods)
        return panel(x + take(rng, self.error, n_entities, n_periods), x)


@dataclass(frozen=True)
class Static(Process):
    """y is x plus an AR(1) error. With ``lag_of_y`` the lag is the first regressor."""

    x: str
    root: float
    error: str = "consumption"
    lag_of_y: bool = False

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        t = n_periods + self.lag_of_y
        x = take(rng, self.x, n_entities, t)
        y = x + autoregressive(shocks(rng, self.error, n_entities, t), self.root)
        return panel(y[:, 1:], y[:, :-1], x[:, 1:]) if self.lag_of_y else panel(y, x)


@dataclass(frozen=True)
class PartialAdjustment(Process):
    """y is ``root`` times its lag, which is the first regressor, and the rest of the way to x."""

    x: str
    root: float

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        x = take(rng, self.x, n_entities, n_periods + 1)
        errors = autoregressive(shocks(rng, "consumption", n_entities, n_periods + 1), self.root)
        y = x[:, :1] + lfilter([1 - self.root], [1, -self.root], x - x[:, :1]) + errors
        return panel(y[:, 1:], y[:, :-1], x[:, 1:])


@dataclass(frozen=True)
class Gradual(Process):
    """y takes half of a change in its target at once, and then corrects the error.

    The slopes are 1 +- ``spread``.
    """

    x: str
    half_life: float
    spread: float = 0.0
    common_trend: bool = False

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        x = take(rng, self.x, n_entities, n_periods)
        slopes = rng.permutation(np.linspace(1 - self.spread, 1 + self.spread, n_entities))
        target = slopes[:, None] * x
        innovations = 0.5 * shocks(rng, "consumption", n_entities, n_periods)
        y = target + 1.5 * innovations
        for t in range(1, n_periods):
            correction = (1 - root(self.half_life)) * (y[:, t - 1] - target[:, t - 1])
            change = 0.5 * (target[:, t] - target[:, t - 1]) - correction
            y[:, t] = y[:, t - 1] + change + innovations[:, t]
        if self.common_trend:
            loadings = rng.normal(1, 0.5, (n_entities, 1)) * innovations.std()
            y = y + loadings * rng.standard_normal(n_periods).cumsum()
        return panel(y, x)


@dataclass(frozen=True)
class General(Process):
    """`Gradual` with several regressors, any series of shocks, and random slopes and speeds.

    The slopes are within ``spread`` of ``slopes``, in proportion, and the half-lives within a half.
    """

    xs: tuple[str, ...]
    slopes: tuple[float, ...]
    error: str
    half_life: float
    spread: float = 0.0
    common_trend: bool = False

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        xs = np.array([take(rng, name, n_entities, n_periods) for name in self.xs])
        slopes = self.slopes * rng.uniform(1 - self.spread, 1 + self.spread, (n_entities, len(xs)))
        target = np.einsum("nk,knt->nt", slopes, xs)
        speed = 1 - root(self.half_life * rng.uniform(0.5, 1.5, (n_entities, 1)))
        innovations = 0.5 * shocks(rng, self.error, n_entities, n_periods)
        y = error_correction(target, innovations, speed, impact=0.5)
        if self.common_trend:
            loadings = rng.normal(1, 0.5, (n_entities, 1)) * innovations.std()
            y = y + loadings * rng.standard_normal(n_periods).cumsum()
        return panel(y, *xs)


@dataclass(frozen=True)
class PassThrough(Process):
    """The 17 x 104 exchange rates and relative prices of plm's Parity data, with random signs.

    The rates are then random walks with several common factors. Prices follow ``to_prices`` of a
    rate's own changes, slowly; and the rates follow ``to_rates`` of the mean inflation, slowly.
    """

    to_prices: float = 0.0
    to_rates: float = 0.0

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        rates, prices = _parity()
        dy = with_random_signs(rng, rates)
        dx = np.diff(prices)
        if self.to_prices:
            dx = dx.mean(axis=1, keepdims=True) + with_random_signs(rng, prices)
            dx += self.to_prices * lfilter([0, 0.1], [1, -0.9], dy - dy.mean(axis=0))
        loadings = self.to_rates * rng.normal(1, 0.5, (len(dy), 1))
        dy += loadings * lfilter([0, 0.2], [1, -0.8], dx.mean(axis=0))
        return panel(*(np.pad(changes.cumsum(axis=1), ((0, 0), (1, 0))) for changes in (dy, dx)))


@cache
def _parity() -> list[np.ndarray]:
    data = pd.read_csv(DATA / "parity.csv")
    return [data.pivot(index="country", columns="time", values=v).to_numpy() for v in ("ls", "ld")]


Design = tuple[Process, int, int]  # With its N and T.


def sized(**designs: Process | Design) -> dict[str, Design]:
    """A design has 20 entities and 40 periods, unless it says otherwise."""
    return {name: d if isinstance(d, tuple) else (d, 20, 40) for name, d in designs.items()}


NO_COINTEGRATION = sized(
    gdp_on_employment=Unrelated("gdp", ("employment",)),
    investment_on_gdp=Unrelated("investment", ("gdp",)),
    prices_on_gdp=Unrelated("prices", ("gdp",)),
    dollar_prices_on_gdp=Unrelated("dollar_prices", ("gdp",)),
    exchange_rate_on_prices=Unrelated("exchange_rate", ("prices",)),
    population_on_gdp=Unrelated("population", ("gdp",)),
    schooling_on_gdp=Unrelated("schooling", ("gdp",)),
    four_regressors=(
        Unrelated("consumption", ("capital", "exports", "population", "prices")),
        7,
        28,
    ),
    gdp_plus_prices=ShortRunOnly("gdp", "prices"),
    gdp_plus_population=ShortRunOnly("gdp", "population"),
    gdp_plus_capital=ShortRunOnly("gdp", "capital"),
    gdp_plus_employment=ShortRunOnly("gdp", "employment"),
    prices_plus_exchange_rate=ShortRunOnly("prices", "exchange_rate"),
)
# These played no part in any choice.
HELD_OUT = sized(
    exports_on_capital=Unrelated("exports", ("capital",)),
    capital_on_consumption=Unrelated("capital", ("consumption",)),
    prices_on_exports=(Unrelated("prices", ("exports",)), 10, 50),
    state_income_on_house_prices=(Unrelated("state_income", ("house_prices",)), 20, 28),
    consumption_plus_exports=ShortRunOnly("consumption", "exports"),
    exports_plus_schooling=ShortRunOnly("exports", "schooling"),
    consumption_plus_prices=(ShortRunOnly("consumption", "prices"), 40, 25),
    state_income_plus_cigarette_prices=(ShortRunOnly("state_income", "cigarette_prices"), 20, 28),
)
COINTEGRATED = sized(
    static_1=Static("gdp", root(1)),
    static_2=Static("gdp", root(2)),
    static_prices_4=Static("prices", root(4)),
    gradual_2=Gradual("gdp", 2),
    gradual_5=Gradual("gdp", 5),
    gradual_10=Gradual("gdp", 10),
    uneven_slopes_2=Gradual("gdp", 2, spread=0.5),
    small_2=(Gradual("gdp", 2), 7, 28),
    common_trend_2=Gradual("gdp", 2, common_trend=True),
)
