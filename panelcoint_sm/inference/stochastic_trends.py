"""How many stochastic trends the common factors have: Bai and Ng's (2004) ADF and MQ tests."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.inference.distributions import Distribution, table_rows, tabulated
from panelcoint_sm.inference.pvalues import LEVEL, LEVELS
from panelcoint_sm.kernels.adf import LagChoice, adf, rule_of_thumb
from panelcoint_sm.kernels.common_trends import (
    NO_LEVEL_SHIFTS,
    LevelShifts,
    by_variation,
    detrended,
    filtered,
    mq_corrected,
)
from panelcoint_sm.kernels.factors import Factors
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays

PROBABILITIES = np.array([0.002, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.95])
BREAK_FRACTIONS = (0.1, 0.2, 0.3, 0.4, 0.5)  # A break at f is like one at 1 - f.

# For distributions that are simulated when needed.
_ADF_DRAWS, _MQ_DRAWS, _LONGEST_SIMULATED = 10_000, 2000, 250


class FactorTest(NamedTuple):
    """A test of the null of ``n_trends`` stochastic trends: against fewer, or if 0, against one."""

    test: str
    n_trends: int
    statistic: float
    pvalue: float
    critical_values: Floats
    lags: int


@dataclass(frozen=True)
class StochasticTrends:
    """``number`` is None where the factors were not tested."""

    number: int | None = None
    tests: list[FactorTest] = field(default_factory=list)
    description: str = "not tested"
    notes: list[str] = field(default_factory=list)


def is_testable(n_factors: int, length: int, n_trend_breaks: int) -> bool:
    """Whether a VAR(1) of the detrended factors leaves shocks of full rank."""
    return length >= 2 * n_factors + 2 * n_trend_breaks + 4


def weighted_levels(fit: Factors, standardize: bool) -> Floats:
    """The cumulated factors, each as large as its part in the entities."""
    loadings = fit.loadings
    if standardize:
        variances = sum_of_squares(fit.residuals) / fit.factors.shape[1] + sum_of_squares(loadings)
        loadings = loadings / np.sqrt(variances)[:, None]
    return fit.factors.cumsum(axis=1) * np.sqrt(sum_of_squares(loadings.T))[:, None]


def count_trends(
    factors: Floats,
    trend: bool,
    trend_breaks: tuple[int, ...],
    n_entities: int,
    lags: LagChoice,
    steps: LevelShifts = NO_LEVEL_SHIFTS,
) -> StochasticTrends:
    """Test the levels (r, T) of the factors: one by ADF with ``lags``, several by both MQ tests.

    ``trend_breaks`` count the periods before each kink in the trend.
    """
    r, length = factors.shape
    if r == 0:
        return StochasticTrends(0)
    if not is_testable(r, length, len({*trend_breaks, *steps.dates}) + steps.search):
        note = (
            f"There are too few periods to test {counted(r, 'factor')} for stochastic trends. "
            "Reduce max_factors or n_factors."
        )
        return StochasticTrends(notes=[note])
    series = detrended(factors, trend=trend, trend_breaks=trend_breaks, steps=steps)
    terms = (length, trend, trend_breaks, steps)
    if r == 1:
        fit = adf(series, np.array([length]), lags, constant=False)
        table = _adf_distribution(*terms, int(lags.order[0]), lags.rule, lags.alpha)
        test = _judged("adf", 1, fit.t_ratio[0], table, fit.lags[0])
        number = int(test.pvalue > LEVEL)
        return StochasticTrends(
            number, [test], f"{_at_most(number)}, by the ADF test of the factor at {LEVEL:.0%}"
        )

    series = by_variation(series)
    tests = []
    numbers = {}
    bandwidth = 4 * ceil((min(n_entities, length) / 100) ** 0.25)  # As in Bai and Ng (2004).
    for name in ("mq_c", "mq_f"):
        q = r
        while q > 0:
            own = series[:q]
            order = bandwidth
            window = bandwidth
            if name == "mq_f":
                most = min(rule_of_thumb(np.array(length)), (length - 2 * q) // (3 * (q + 1)))
                (own, order) = filtered(own, int(most))
                window = 0
            # The filter uses up the first periods, so the steps come that much earlier.
            later = steps._replace(dates=tuple(d - length + own.shape[1] for d in steps.dates))
            table = mq_distribution(
                q, window, own.shape[1], trend=trend, trend_breaks=trend_breaks, steps=later
            )
            tests.append(_judged(name, q, float(mq_corrected(own, window)), table, order))
            if tests[-1].pvalue > LEVEL:
                break
            q -= 1
        numbers[name] = q
    by_c = _at_most(numbers["mq_c"])
    by_f = _at_most(numbers["mq_f"])
    description = f"{by_c} by MQ_c and {by_f} by MQ_f, at {LEVEL:.0%}"
    notes = []
    if (numbers["mq_c"] == 0) != (numbers["mq_f"] == 0):
        notes.append(
            "The two MQ tests disagree on whether the factors are stationary. "
            "n_stochastic_trends and the conclusion follow MQ_c, as the paper does."
        )
    return StochasticTrends(numbers["mq_c"], tests, description, notes)


def _at_most(number: int) -> str:
    """That the tests do not reject so many trends is no proof of them."""
    return f"at most {number}" if number else "none"


def _judged(name: str, q: int, statistic: float, table: Distribution, lags: int) -> FactorTest:
    pvalue = max(float(table.cdf(statistic)), float(np.finfo(float).tiny))
    return FactorTest(name, q, float(statistic), pvalue, table.ppf(LEVELS), int(lags))


@lru_cache(maxsize=256)
def mq_distribution(
    q: int,
    bandwidth: int,
    length: int,
    trend: bool,
    trend_breaks: tuple[int, ...],
    steps: LevelShifts = NO_LEVEL_SHIFTS,
) -> Distribution:
    """From the table, or simulated where it ends: steps, breaks, many factors, few periods."""
    fractions = BREAK_FRACTIONS if trend_breaks else ()
    keys = [("ct" if trend else "c", f"{f:g}", str(bandwidth), str(q)) for f in (0, *fractions)]
    rows = table_rows("mq_quantiles", *keys[-1])
    if steps != NO_LEVEL_SHIFTS or len(trend_breaks) > 1 or len(rows) == 0 or length < rows[0, 0]:
        walks = _walks(_MQ_DRAWS, q, length, trend=trend, trend_breaks=trend_breaks, steps=steps)
        return _empirical(mq_corrected(walks, bandwidth))
    tables = [tabulated("mq_quantiles", *key, nobs=length) for key in keys]
    fraction = sum(min(date, length - date) for date in trend_breaks) / length
    columns = np.array([table.quantiles for table in tables]).T
    quantiles = [np.interp(fraction, (0, *fractions), column) for column in columns]
    return replace(tables[0], quantiles=np.array(quantiles))


@lru_cache(maxsize=256)
def _adf_distribution(
    length: int,
    trend: bool,
    trend_breaks: tuple[int, ...],
    steps: LevelShifts,
    most: int,
    rule: str,
    alpha: float,
) -> Distribution:
    """Simulated, because the choice of lags moves it in short samples."""
    walks = _walks(_ADF_DRAWS, 1, length, trend=trend, trend_breaks=trend_breaks, steps=steps)[:, 0]
    n, simulated = walks.shape
    lags = LagChoice(np.full(n, most * simulated // length), rule, alpha)
    return _empirical(adf(walks, np.full(n, simulated), lags, constant=False).t_ratio)


def _walks(
    draws: int,
    q: int,
    length: int,
    trend: bool,
    trend_breaks: tuple[int, ...],
    steps: LevelShifts,
) -> Floats:
    simulated = min(length, max(_LONGEST_SIMULATED, 4 * q))
    shocks = np.random.default_rng(2004).standard_normal((draws, q, simulated))
    kinks = [round(date * simulated / length) for date in trend_breaks]
    jumps = steps._replace(dates=tuple(round(date * simulated / length) for date in steps.dates))
    return detrended(
        shocks.cumsum(axis=2, out=shocks), trend=trend, trend_breaks=kinks, steps=jumps
    )


def _empirical(draws: Floats) -> Distribution:
    return Distribution(ndtri(PROBABILITIES), np.quantile(draws, PROBABILITIES))


_MANY = 0.15  # The share of the entities from which a date counts as shared.


def break_positions(sample: PanelArrays, dates: Ints) -> Ints:
    """For each date (N, breaks), how many of the factors' periods come before it; -1 for none."""
    ends = np.take_along_axis(sample.period, dates - 1, axis=1)
    return np.where(dates > 0, sample.difference_calendar.periods.searchsorted(ends, "right"), -1)


def has_shared_date(sample: PanelArrays, dates: Ints) -> bool:
    """As when a break is common, or the search takes a factor's largest change for a break."""
    positions = break_positions(sample, dates)
    most = np.bincount(positions[positions >= 0], minlength=1).max()
    return bool(most >= max(_MANY * len(dates), min(3, len(dates))))
