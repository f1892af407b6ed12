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
_ADF_DRAWS, _MQ_DRAWS, _MAX_SIMULATED_LENGTH = 10_000, 2000, 250


class FactorTest(NamedTuple):
    """A test of the null of ``n_trends`` stochastic trends: against fewer, or if 0, against one."""

    test: str
    n_trends: int
    statistic: float
    pvalue: float
    critical_values: Floats
    lags: int


class Deterministic(NamedTuple):
    """The terms besides a constant that are removed from the factors, as in `detrended`."""

    trend: bool
    trend_breaks: tuple[int, ...]
    level_shifts: LevelShifts = NO_LEVEL_SHIFTS


@dataclass(frozen=True)
class StochasticTrends:
    """The ``number`` of stochastic trends, or None if untested, and the ``tests`` behind it."""

    number: int | None = None
    tests: list[FactorTest] = field(default_factory=list)
    description: str = "not tested"
    notes: list[str] = field(default_factory=list)


def is_testable(n_factors: int, length: int, n_trend_breaks: int) -> bool:
    """Return whether ``length`` periods leave a VAR(1) of the factors with shocks of full rank."""
    return length >= 2 * n_factors + 2 * n_trend_breaks + 4


def weighted_levels(fit: Factors, *, standardize: bool) -> Floats:
    """Cumulate the differenced factors of ``fit``, each times the norm of its loadings: (r, T).

    With ``standardize`` the loadings are in units of each entity's standard deviation.
    """
    loadings = fit.loadings
    if standardize:
        variances = sum_of_squares(fit.residuals) / fit.factors.shape[1] + sum_of_squares(loadings)
        loadings = loadings / np.sqrt(variances)[:, None]
    return fit.factors.cumsum(axis=1) * np.sqrt(sum_of_squares(loadings.T))[:, None]


def count_trends(
    factors: Floats,
    *,
    trend: bool,
    trend_breaks: tuple[int, ...],
    n_entities: int,
    lags: LagChoice,
    steps: LevelShifts = NO_LEVEL_SHIFTS,
) -> StochasticTrends:
    """Count the stochastic trends in the levels ``factors`` (r, T), as in Bai and Ng (2004).

    One factor gets an ADF test with ``lags``. Several get both MQ tests, of q = r, r - 1, ...
    trends until one does not reject at ``LEVEL``. The number reported is that of MQ_c.

    The factors first lose a constant, any ``trend``, and the level shifts ``steps``.
    ``trend_breaks`` count the periods before each kink in the trend. ``n_entities`` enters the
    bandwidth of MQ_c.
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
    terms = Deterministic(trend=trend, trend_breaks=trend_breaks, level_shifts=steps)
    if r == 1:
        fit = adf(series, np.array([length]), lags, constant=False)
        table = _adf_distribution(length, terms, int(lags.order[0]), lags.rule, lags.alpha)
        test = _factor_test("adf", 1, fit.t_ratio[0], table, fit.lags[0])
        number = int(test.pvalue > LEVEL)
        description = f"{_at_most(number)}, by the ADF test of the factor at {LEVEL:.0%}"
        return StochasticTrends(number, [test], description)

    series = by_variation(series)
    tests = []
    numbers = {"mq_c": 0, "mq_f": 0}
    bandwidth = 4 * ceil((min(n_entities, length) / 100) ** 0.25)  # As in Bai and Ng (2004).
    for name in numbers:
        for q in range(r, 0, -1):
            tests.append(_mq_test(name, series[:q], bandwidth, terms))
            if tests[-1].pvalue > LEVEL:
                numbers[name] = q
                break
    by_c, by_f = map(_at_most, numbers.values())
    description = f"{by_c} by MQ_c and {by_f} by MQ_f, at {LEVEL:.0%}"
    notes = []
    if (numbers["mq_c"] == 0) != (numbers["mq_f"] == 0):
        notes.append(
            "The two MQ tests disagree on whether the factors are stationary. "
            "n_stochastic_trends and the conclusion follow MQ_c, as the paper does."
        )
    return StochasticTrends(numbers["mq_c"], tests, description, notes)


def _mq_test(name: str, series: Floats, bandwidth: int, terms: Deterministic) -> FactorTest:
    """Test the null that all the detrended ``series`` (q, T) are stochastic trends.

    "mq_c" corrects for serial correlation by a Bartlett kernel, and "mq_f" by a VAR filter.
    """
    q, length = series.shape
    lags = bandwidth
    if name == "mq_f":
        max_lags = min(rule_of_thumb(np.array(length)), (length - 2 * q) // (3 * (q + 1)))
        series, lags = filtered(series, int(max_lags))
        bandwidth = 0
        # The filter uses up the first periods, so the level shifts come that much earlier.
        dates = tuple(date - lags for date in terms.level_shifts.dates)
        terms = terms._replace(level_shifts=terms.level_shifts._replace(dates=dates))
    table = mq_distribution(q, bandwidth, series.shape[1], terms)
    return _factor_test(name, q, float(mq_corrected(series, bandwidth)), table, lags)


def _at_most(number: int) -> str:
    """Word the number as a bound, since failing to reject that many trends does not prove them."""
    return f"at most {number}" if number else "none"


def _factor_test(name: str, q: int, statistic: float, table: Distribution, lags: int) -> FactorTest:
    pvalue = max(float(table.cdf(statistic)), float(np.finfo(float).tiny))
    return FactorTest(name, q, float(statistic), pvalue, table.ppf(LEVELS), int(lags))


@lru_cache(maxsize=256)
def mq_distribution(q: int, bandwidth: int, length: int, terms: Deterministic) -> Distribution:
    """Return the null distribution of the MQ statistic for ``q`` trends in ``length`` periods.

    It is simulated where the table does not apply: with level shifts, several trend breaks, many
    factors or few periods.
    """
    trend, trend_breaks, level_shifts = terms
    fractions = BREAK_FRACTIONS if trend_breaks else ()
    keys = [("ct" if trend else "c", f"{f:g}", str(bandwidth), str(q)) for f in (0, *fractions)]
    rows = table_rows("mq_quantiles", *keys[-1])
    is_outside_table = len(trend_breaks) > 1 or len(rows) == 0 or length < rows[0, 0]
    if is_outside_table or level_shifts != NO_LEVEL_SHIFTS:
        return _empirical(mq_corrected(_detrended_walks(_MQ_DRAWS, q, length, terms), bandwidth))
    tables = [tabulated("mq_quantiles", *key, nobs=length) for key in keys]
    fraction = sum(min(date, length - date) for date in trend_breaks) / length
    columns = np.array([table.quantiles for table in tables]).T
    quantiles = [np.interp(fraction, (0, *fractions), column) for column in columns]
    return replace(tables[0], quantiles=np.array(quantiles))


@lru_cache(maxsize=256)
def _adf_distribution(
    length: int, terms: Deterministic, max_lags: int, rule: str, alpha: float
) -> Distribution:
    """Simulate the ADF t-ratio's distribution, which the choice of lags moves in short samples."""
    walks = _detrended_walks(_ADF_DRAWS, 1, length, terms)[:, 0]
    n, simulated = walks.shape
    lags = LagChoice(np.full(n, max_lags * simulated // length), rule, alpha)
    return _empirical(adf(walks, np.full(n, simulated), lags, constant=False).t_ratio)


def _detrended_walks(draws: int, q: int, length: int, terms: Deterministic) -> Floats:
    """Simulate (draws, q, periods). A long sample is shortened, and its dates in proportion."""
    simulated = min(length, max(_MAX_SIMULATED_LENGTH, 4 * q))
    shocks = np.random.default_rng(2004).standard_normal((draws, q, simulated))
    kinks = [round(date * simulated / length) for date in terms.trend_breaks]
    jumps = tuple(round(date * simulated / length) for date in terms.level_shifts.dates)
    walks = shocks.cumsum(axis=2, out=shocks)
    level_shifts = terms.level_shifts._replace(dates=jumps)
    return detrended(walks, trend=terms.trend, trend_breaks=kinks, steps=level_shifts)


def _empirical(draws: Floats) -> Distribution:
    return Distribution(ndtri(PROBABILITIES), np.quantile(draws, PROBABILITIES))


_SHARED_DATE_SHARE = 0.15  # The share of the entities from which a date counts as shared.


def break_positions(sample: PanelArrays, dates: Ints) -> Ints:
    """Count the factors' periods before each of ``dates`` (N, breaks). No break gives -1."""
    ends = np.take_along_axis(sample.period, dates - 1, axis=1)
    return np.where(dates > 0, sample.difference_calendar.periods.searchsorted(ends, "right"), -1)


def has_shared_date(sample: PanelArrays, dates: Ints) -> bool:
    """Return whether many entities have one of their ``dates`` (N, breaks) in the same period.

    That happens when a break is common, or the search takes a factor's largest shock for a break.
    """
    positions = break_positions(sample, dates)
    max_count = np.bincount(positions[positions >= 0], minlength=1).max()
    return bool(max_count >= max(_SHARED_DATE_SHARE * len(dates), min(3, len(dates))))
