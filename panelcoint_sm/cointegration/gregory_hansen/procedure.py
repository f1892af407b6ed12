"""The options of the Gregory-Hansen test, and its statistics as a function of arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Annotated, Any, Literal, NamedTuple, get_args

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._text import listing
from panelcoint_sm._typing import Bools, Floats, Ints, Shift, Tail
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions, check_trend_break
from panelcoint_sm.base.options.declaration import Options, declared, values_of
from panelcoint_sm.base.options.lags import LagOptions
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.cointegration.base import model_number
from panelcoint_sm.cointegration.levels import LevelRegression, untabulated
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import NORMAL, Distribution, table_rows, tabulated
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.break_count import CountingSearch
from panelcoint_sm.kernels.breaks import BreakDesign, BreakSearch, Window
from panelcoint_sm.kernels.moving_break import most_stationary_dates
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.unit_root import UnitRootDGP

_MAX_PRODUCTS = 5e7  # The cross-products that the search over dates may hold for one entity.
SHORTEST_SURFACE = 30  # The response surfaces of Table 2 were fitted from this T on.
# Moments are simulated at these quantiles of the entities' lengths.
_LENGTH_QUANTILES = (0.125, 0.375, 0.625, 0.875)
# For each length: the number of observations to simulate, and bounds on the number of entities.
_SIMULATED_CELLS, _MIN_SIMULATED, _MAX_SIMULATED = 100_000, 100, 1500
_TABULATED_TRIMS = (0, 0.15)  # For one series: the panel paper's, and Gregory and Hansen's.


def _check_shift(name: str, value: str | None) -> str:
    if value is None:
        raise SpecificationError(
            "shift=None is not valid: this test has a break. Use PedroniTest, or one of "
            f"{listing(map(repr, get_args(Shift)))}."
        )
    return _checks.choice(name, value, get_args(Shift))


def _check_n_breaks(name: str, value: object) -> object:
    if value is None or (isinstance(value, str) and value == "auto"):
        return value
    if _checks.is_integer(value) and value == 1:
        return 1
    raise SpecificationError(
        f"{name}={value!r} is not valid: this test has at most one break. Use 1 or 'auto', or "
        "BanerjeeCarrionTest for more."
    )


@declared
class GregoryHansenOptions(Options):
    trend: option.Trend = "c"
    shift: Annotated[
        Shift,
        "What breaks: the constant, and with it the trend, the slopes, or both.",
        _check_shift,
    ] = "level"
    n_breaks: Annotated[
        Literal[1, "auto"] | None,
        'This test has one break. With "auto" only the entities whose data supports it have one, '
        "which is dated in differences, and there are no asymptotic p-values.",
        _check_n_breaks,
    ] = 1
    max_breaks: Annotated[option.MaxBreaks, "This test never has more than one."] = 1
    trim: Annotated[
        option.Trim, "The published moments are for 0; Gregory and Hansen use 0.15."
    ] = 0.0
    lags: Annotated[option.Lags, "They choose again at each date."] = "t-stat"
    max_lags: option.MaxLags = 5
    lag_alpha: option.LagAlpha = 0.1
    moments: Annotated[
        Literal["finite_sample", "asymptotic"],
        "Standardise by the response surfaces of the paper's Table 2, or by its Table 1.",
    ] = "finite_sample"
    time_effects: option.TimeEffects = False

    def _check_together(self) -> None:
        check_trend_break(self.trend, self.shift)

    @cached_property
    def model_number(self) -> int:
        """The number of the model in the paper, from 1 to 6."""
        return model_number(self.trend, self.shift)

    @cached_property
    def breaks(self) -> BreakOptions:
        return BreakOptions(self.shift, self.n_breaks, self.trim)

    @cached_property
    def lag_options(self) -> LagOptions:
        return LagOptions(self.lags, self.max_lags, self.lag_alpha, usual_maximum=5)

    def switches(self, n_regressors: int) -> Bools:
        """Mark which (P,) of the constant, the trend and x have a coefficient for each regime."""
        trend = [self.breaks.in_trend] if self.trend == "ct" else []
        slopes = [self.breaks.in_slopes] * n_regressors
        return np.array([True, *trend, *slopes])


class FitWithBreak(NamedTuple):
    """Each entity's date (N,), its residuals (N, T) in levels, and their ADF regression."""

    dates: Ints
    residuals: Floats
    test_regression: ADF


@dataclass(frozen=True)
class GregoryHansenOutcome(Outcome):
    """The statistics, with the fits at the dates that minimise the t-ratio and rho."""

    by_t: FitWithBreak
    by_rho: FitWithBreak


class GregoryHansenProcedure(Procedure[GregoryHansenOutcome]):
    """Equations (8) to (10) of Banerjee and Carrion-i-Silvestre (2006).

    At each admissible date, y is regressed in levels on the deterministic terms and x, with a
    break. The residuals e get the ADF regression (8), which has no deterministic terms:

        de[t] = rho e[t - 1] + sum_{j=1..p} phi_j de[t - j] + error.

    An entity's statistics z_i are its lowest t-ratio of rho, and its lowest T rho, over the dates.
    The t-ratio's error variance is the SSR over the number of observations. Each panel statistic is

        sum_i (z_i - mean_i) / sqrt(sum_i variance_i),

    with the moments of Table 1 or 2. It is the plain mean of z_i if there is one entity, or if the
    tables do not cover the model.

    Attributes
    ----------
    column_order : (P,) array
        The order of the regression's columns that puts the ``n_switching`` switching ones first.
    basis, before, after : (N, P, T) arrays
        An orthonormal basis of the columns in that order, and its versions for the two regimes.
    table_trim
        The tabulated trim that is nearest to the user's.
    """

    tails: Mapping[str, Tail] = MappingProxyType({"t": "left", "rho": "left"})

    def __init__(self, options: GregoryHansenOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.regression = LevelRegression(arrays, options.trend, time_effects=options.time_effects)
        sample = self.sample = self.regression.sample
        n, k, _ = sample.x.shape
        self.lags = options.lag_options.choice(sample.nobs)
        self.window = Window.truncated(sample.nobs, options.trim, shortest=2)
        if (sample.nobs * (self.lags.order + 2 * k + 5.0) ** 2).max() > _MAX_PRODUCTS:
            raise SpecificationError(
                f"The search over dates is too large: T (lags + 2 K + 5)^2 is over "
                f"{_MAX_PRODUCTS:.0e} with {options.lag_options.demand()}. Use fewer lags or "
                "periods."
            )
        self.untabulated = untabulated(k)
        if options.breaks.is_auto:
            self.untabulated = "The published moments are for a break in every entity"
        self.table_trim = min(_TABULATED_TRIMS, key=lambda trim: abs(trim - options.trim))

        self.switches = options.switches(k)
        self.n_switching = int(self.switches.sum())
        self.column_order = np.argsort(~self.switches, kind="stable")
        self.basis = orthonormal_basis(self.regression.columns[:, self.column_order])
        # Each regime is measured from its outer end, where it may have only two observations.
        self.before, self.after = self.basis.copy(), self.basis.copy()
        moving = slice(1, self.n_switching)  # The switching columns but the constant.
        observed = sample.observed[:, None]
        self.before[:, moving] -= self.basis[:, moving, :1] * observed
        self.after[:, moving] -= self.basis[np.arange(n), moving, sample.nobs - 1, None] * observed

    def run(self, y: Floats) -> GregoryHansenOutcome:
        sample = self.sample
        # The residuals without a break can stand in for y, since every model with one nests it.
        y_given_x = least_squares(self.basis, self.regression.centred(y)).residuals
        # The search gives only the dates. A separate fit is more precise when a break is huge.
        by_t, by_rho = (self._fit(y_given_x, dates) for dates in self._dates(y, y_given_x).T)
        with np.errstate(divide="ignore", invalid="ignore"):
            t_ratio = by_t.test_regression.t_ratio
            # The published moments are for T rho, without the text's division by one less the sum
            # of the lag coefficients.
            normalised_bias = sample.nobs * by_rho.test_regression.rho
        units = np.column_stack([t_ratio, normalised_bias])
        statistics = values = units.mean(axis=0)
        if len(y) > 1 and not self.untabulated:
            mean, variance = self._published_moments()
            statistics = (units.sum(axis=0) - mean) / np.sqrt(variance)

        dy, de = sample.difference(y), sample.difference(by_t.residuals)
        with_break = np.flatnonzero(by_t.dates)
        dy[with_break, by_t.dates[with_break] - 1] = 0  # A jump says nothing of the fit elsewhere.
        exact = fitted_exactly(dy, de, de, by_t.test_regression.residuals)
        exact |= (by_t.test_regression.information == 0) | ~dy.any(axis=1)
        return GregoryHansenOutcome(values, statistics, units, exact, by_t, by_rho)

    def null(self, outcome: GregoryHansenOutcome) -> UnitRootDGP:
        """The draws keep the breaks that the regression in differences shows, by BIC.

        The paper's null has none, but integrated errors with a break look stationary to the test.
        """
        sample = self.sample
        design = self._differenced_design
        if self.options.breaks.is_auto:
            dates = self.supported_dates(sample.y)
        else:
            dy = sample.difference(sample.y)
            dates = BreakSearch(self.window, 1).minimise(design, dy)
            dates *= design.supports(dy, dates, sample.nobs - 1)[:, None]
        regressors = design.with_dummies(dates)
        return UnitRootDGP(sample, regressors, time_effects=self.options.time_effects)

    def _dates(self, y: Floats, y_given_x: Floats) -> Ints:
        """Return the dates (N, 2) that minimise the t-ratio and rho.

        With ``n_breaks="auto"`` both are the date of `supported_dates`, or 0.
        """
        if self.options.breaks.is_auto:
            return np.repeat(self.supported_dates(y).sum(axis=1, keepdims=True), 2, axis=1)
        before, after = (np.hstack([x, y_given_x[:, None]]) for x in (self.before, self.after))
        nobs = self.sample.nobs
        return most_stationary_dates(before, after, self.n_switching, nobs, self.window, self.lags)

    def supported_dates(self, y: Floats) -> Ints:
        """Return the dates (N, 0 or 1) of the breaks that y (N, T) supports in differences."""
        search = CountingSearch(self.window, 1, self.sample.difference_calendar.unpadded, None)
        return search.minimise(self._differenced_design, self.sample.difference(y))

    @cached_property
    def _differenced_design(self) -> BreakDesign:
        columns = self.regression.changes
        switches = self.switches[1:]  # The constant drops out.
        return BreakDesign(columns.compress(switches, 1), columns.compress(~switches, 1))

    def distributions(self, outcome: GregoryHansenOutcome) -> list[Distribution]:
        n, k, _ = self.sample.x.shape
        if n == 1:
            return self._unit_distributions(self.table_trim)
        if self.has_published_lags:
            return [NORMAL, NORMAL]
        # With other lags the statistics are still standardised as in the paper. Their normal
        # distribution gets the mean and variance that a simulation with these lags implies.
        lengths = np.quantile(self.sample.nobs, _LENGTH_QUANTILES, method="nearest")
        options = values_of(self.options) | {"moments": "finite_sample", "time_effects": False}
        mean, variance = n * _simulated_moments(k, tuple(lengths.tolist()), **options)
        published_mean, published_variance = self._published_moments()
        centres = (mean - published_mean) / np.sqrt(published_variance)
        spreads = np.sqrt(variance / published_variance)
        return [
            Distribution(NORMAL.scores, centre + spread * NORMAL.quantiles)
            for centre, spread in zip(centres, spreads, strict=True)
        ]

    @property
    def has_published_lags(self) -> bool:
        """Whether the lags are those of the table: none in Table 1, the default rule in Table 2."""
        lags = self.lags
        if self.options.moments == "asymptotic":
            return not lags.order.any()
        return (lags.rule, lags.alpha) == ("t-stat", 0.1) and bool((lags.order == 5).all())

    def unit_probabilities(self, outcome: GregoryHansenOutcome) -> Floats:
        pairs = zip(self._unit_distributions(self.table_trim), outcome.units.T, strict=True)
        return np.column_stack([distribution.cdf(values) for distribution, values in pairs])

    def by_regime(self, before: Floats, after: Floats, dates: Ints) -> Floats:
        """Return the regressors (N, P + n_switching, T) with a break at ``dates`` (N,).

        They are the switching columns of ``before`` (N, P, T) up to the break, those of ``after``
        from there on, and then the shared columns. A date of 0 is no break.
        """
        is_after = (np.arange(before.shape[2]) >= dates[:, None, None]) & (dates > 0)[:, None, None]
        s = self.n_switching
        return np.hstack([before[:, :s] * ~is_after, after[:, :s] * is_after, before[:, s:]])

    def _fit(self, y_given_x: Floats, dates: Ints) -> FitWithBreak:
        """Fit the relation with a break at ``dates`` (N,), and test its residuals."""
        residuals = least_squares(
            self.by_regime(self.before, self.after, dates), y_given_x
        ).residuals
        test_regression = adf(residuals, self.sample.nobs, self.lags, constant=False)
        return FitWithBreak(dates, residuals, test_regression)

    def _published_moments(self) -> Floats:
        """Return the means and the variances (2, 2) of t and rho, summed over the entities."""
        model = str(self.options.model_number)
        nobs = self.sample.nobs
        k = self.sample.x.shape[1]
        if self.options.moments == "asymptotic" and model == "6":
            # Table 1 is wrong here: it agrees with neither Table 2 nor a simulation.
            grid = np.linspace(0.0005, 0.9995, 1000)
            quantiles = np.array([table.ppf(grid) for table in self._unit_distributions(trim=0)])
            total = np.column_stack([quantiles.mean(axis=1), quantiles.var(axis=1)]) * len(nobs)
        elif self.options.moments == "asymptotic":
            total = table_rows("gregory_hansen_moments", model, str(k))[0] * len(nobs)
        else:
            # A row has the powers l and j, then the four coefficients of K^l / T^j.
            rows = table_rows("gregory_hansen_surfaces", model)
            terms = k ** rows[:, 0] / np.maximum(nobs, SHORTEST_SURFACE)[:, None] ** rows[:, 1]
            total = terms.sum(axis=0) @ rows[:, 2:]
        return total.reshape(2, 2).T

    def _unit_distributions(self, trim: float) -> list[Distribution]:
        """Return the null distributions of one entity's t and rho, for a long series."""
        key = str(self.options.model_number), str(self.sample.x.shape[1]), f"{trim:g}"
        return [tabulated("gregory_hansen_quantiles", *key, name, nobs=1) for name in self.tails]


@lru_cache(maxsize=256)
def _simulated_moments(n_regressors: int, lengths: tuple[int, ...], **given: Any) -> Floats:
    """Simulate the means and the variances (2, 2) of one entity's t and rho under the null.

    The variables are independent random walks, and the moments are averaged over ``lengths``.
    ``given`` are the test's options.
    """
    options = GregoryHansenOptions(**given)
    rng = np.random.default_rng(2006)
    units = []
    for length in lengths:
        n = int(np.clip(_SIMULATED_CELLS // length, _MIN_SIMULATED, _MAX_SIMULATED))
        walks = rng.standard_normal((n, 1 + n_regressors, length)).cumsum(axis=2)
        arrays = PanelArrays.from_grid(walks[:, 0], walks[:, 1:])
        units.append(GregoryHansenProcedure(options, arrays).run(arrays.y).units)
    return np.mean([[draws.mean(axis=0), draws.var(axis=0, ddof=1)] for draws in units], axis=0)
