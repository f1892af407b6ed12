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

_MOST_PRODUCTS = 5e7  # Held at once, for one entity.
SHORTEST_SURFACE = 30  # Table 2 was fitted from this T on.
_LENGTH_QUANTILES = (0.125, 0.375, 0.625, 0.875)  # Of the entities, at which moments are simulated.
_SIMULATED_CELLS, _FEWEST_SIMULATED, _MOST_SIMULATED = 100_000, 100, 1500  # For each of those.
_TABULATED_TRIMS = (0, 0.15)  # For one series: the panel paper's, and Gregory and Hansen's.


def _check_shift(name: str, value: str | None) -> str:
    if value is None:
        raise SpecificationError(
            "shift=None is not valid: this test has a break. Use PedroniTest, or one of "
            f"{listing(map(repr, get_args(Shift)))}."
        )
    return _checks.choice(name, value, get_args(Shift))


def _check_number(name: str, value: object) -> object:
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
        _check_number,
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
        return model_number(self.trend, self.shift)

    @cached_property
    def breaks(self) -> BreakOptions:
        return BreakOptions(self.shift, self.n_breaks, self.trim)

    @cached_property
    def lag_options(self) -> LagOptions:
        return LagOptions(self.lags, self.max_lags, self.lag_alpha, usual_maximum=5)

    def switches(self, n_regressors: int) -> Bools:
        """Which of the constant, the trend and the regressors have a coefficient per regime."""
        trend = [self.breaks.in_trend] if self.trend == "ct" else []
        slopes = [self.breaks.in_slopes] * n_regressors
        return np.array([True, *trend, *slopes])


class BrokenFit(NamedTuple):
    """The regression at some dates, and the ADF regression of its residuals."""

    dates: Ints
    residuals: Floats
    test_regression: ADF


@dataclass(frozen=True)
class GregoryHansenOutcome(Outcome):
    by_t: BrokenFit
    by_rho: BrokenFit


class GregoryHansenProcedure(Procedure[GregoryHansenOutcome]):
    """Equations (8) to (10) for these regressors."""

    tails: Mapping[str, Tail] = MappingProxyType({"t": "left", "rho": "left"})

    def __init__(self, options: GregoryHansenOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.regression = LevelRegression(arrays, options.trend, time_effects=options.time_effects)
        sample = self.sample = self.regression.sample
        n, k, _ = sample.x.shape
        self.lags = options.lag_options.choice(sample.nobs)
        self.window = Window.truncated(sample.nobs, options.trim, shortest=2)
        if (sample.nobs * (self.lags.order + 2 * k + 5.0) ** 2).max() > _MOST_PRODUCTS:
            raise SpecificationError(
                f"The search over dates is too large: T (lags + 2 K + 5)^2 is over "
                f"{_MOST_PRODUCTS:.0e} with {options.lag_options.demand()}. Use fewer lags or "
                "periods."
            )
        self.untabulated = untabulated(k)
        if options.breaks.is_auto:
            self.untabulated = "The published moments are for a break in every entity"
        self.table_trim = min(_TABULATED_TRIMS, key=lambda trim: abs(trim - options.trim))

        switches = options.switches(k)
        self.switching = int(switches.sum())
        self.basis = orthonormal_basis(
            self.regression.columns[:, np.argsort(~switches, kind="stable")]
        )
        # Each regime is measured from its outer end, where it may have only two observations.
        self.before, self.after = self.basis.copy(), self.basis.copy()
        moving = slice(1, self.switching)
        inside = sample.observed[:, None]
        self.before[:, moving] -= self.basis[:, moving, :1] * inside
        self.after[:, moving] -= self.basis[np.arange(n), moving, sample.nobs - 1, None] * inside

    def run(self, y: Floats) -> GregoryHansenOutcome:
        sample = self.sample
        unbroken = least_squares(self.basis, self.regression.centred(y)).residuals
        dates = self._dates(y, unbroken)
        # The search only finds the dates: a fit of its own is more precise when a break is huge.
        by_t, by_rho = (self._fit(unbroken, own) for own in dates.T)
        with np.errstate(divide="ignore", invalid="ignore"):
            # The published moments are for T rho, without the text's division by the lag sum.
            ratio = by_t.test_regression.t_ratio
            bias = sample.nobs * by_rho.test_regression.rho
        units = np.column_stack([ratio, bias])
        statistics = values = units.mean(axis=0)
        if len(y) > 1 and not self.untabulated:
            mean, variance = self._moments()
            statistics = (units.sum(axis=0) - mean) / np.sqrt(variance)

        steps = sample.difference(y)
        changes = sample.difference(by_t.residuals)
        broken = np.flatnonzero(by_t.dates)
        steps[broken, by_t.dates[broken] - 1] = 0  # A jump says nothing of the fit elsewhere.
        exact = fitted_exactly(steps, changes, changes, by_t.test_regression.residuals)
        exact |= (by_t.test_regression.information == 0) | ~steps.any(axis=1)
        return GregoryHansenOutcome(values, statistics, units, exact, by_t, by_rho)

    def null(self, outcome: GregoryHansenOutcome) -> UnitRootDGP:
        """The draws keep the breaks that the regression in differences shows, by BIC.

        The paper's null has none, but integrated errors with a break look stationary to the test.
        """
        sample = self.sample
        design = self._in_differences
        if self.options.breaks.is_auto:
            regressors = design.with_dummies(self.supported_dates(sample.y))
            return UnitRootDGP(sample, regressors, time_effects=self.options.time_effects)
        changes = sample.difference(sample.y)
        n = sample.nobs - 1
        dates = BreakSearch(self.window, 1).minimise(design, changes)
        dates *= design.supports(changes, dates, n)[:, None]
        return UnitRootDGP(
            sample, design.with_dummies(dates), time_effects=self.options.time_effects
        )

    def _dates(self, y: Floats, unbroken: Floats) -> Ints:
        """Those of t and of rho. ``unbroken`` are the residuals without a break."""
        if self.options.breaks.is_auto:
            return np.repeat(self.supported_dates(y).sum(axis=1, keepdims=True), 2, axis=1)
        before, after = (np.hstack([x, unbroken[:, None]]) for x in (self.before, self.after))
        nobs = self.sample.nobs
        return most_stationary_dates(before, after, self.switching, nobs, self.window, self.lags)

    def supported_dates(self, y: Floats) -> Ints:
        """Those of the breaks that the regression in differences supports."""
        search = CountingSearch(self.window, 1, self.sample.difference_calendar.unpadded, None)
        return search.minimise(self._in_differences, self.sample.difference(y))

    @cached_property
    def _in_differences(self) -> BreakDesign:
        columns = self.regression.changes
        switches = self.options.switches(self.sample.x.shape[1])[1:]
        return BreakDesign(columns.compress(switches, 1), columns.compress(~switches, 1))

    def distributions(self, outcome: GregoryHansenOutcome) -> list[Distribution]:
        n = len(self.sample.y)
        if n == 1:
            return self._unit_distributions(self.table_trim)
        if self.has_published_lags:
            return [NORMAL, NORMAL]
        # The statistics stay as the paper standardises them, and their distribution is moved.
        mean, variance = n * self._simulated_moments()
        published_mean, published_variance = self._moments()
        centres = (mean - published_mean) / np.sqrt(published_variance)
        spreads = np.sqrt(variance / published_variance)
        return [
            Distribution(NORMAL.scores, centre + spread * NORMAL.quantiles)
            for centre, spread in zip(centres, spreads, strict=True)
        ]

    @property
    def has_published_lags(self) -> bool:
        """Table 1 is for no lags, and Table 2 for the default rule."""
        lags = self.lags
        if self.options.moments == "asymptotic":
            return not lags.order.any()
        return (lags.rule, lags.alpha) == ("t-stat", 0.1) and bool((lags.order == 5).all())

    def _simulated_moments(self) -> Floats:
        lengths = np.quantile(self.sample.nobs, _LENGTH_QUANTILES, method="nearest")
        options = values_of(self.options) | {"moments": "finite_sample", "time_effects": False}
        return _simulated_moments(self.sample.x.shape[1], tuple(lengths.tolist()), **options)

    def unit_probabilities(self, outcome: GregoryHansenOutcome) -> Floats:
        pairs = zip(self._unit_distributions(self.table_trim), outcome.units.T, strict=True)
        return np.column_stack([distribution.cdf(values) for distribution, values in pairs])

    def split(self, before: Floats, after: Floats, dates: Ints) -> Floats:
        """The switching columns of each regime, then the shared ones."""
        late = (np.arange(before.shape[2]) >= dates[:, None, None]) & (dates > 0)[:, None, None]
        s = self.switching
        return np.hstack([before[:, :s] * ~late, after[:, :s] * late, before[:, s:]])

    def _fit(self, unbroken: Floats, dates: Ints) -> BrokenFit:
        residuals = least_squares(self.split(self.before, self.after, dates), unbroken).residuals
        return BrokenFit(
            dates, residuals, adf(residuals, self.sample.nobs, self.lags, constant=False)
        )

    def _moments(self) -> Floats:
        """The means and variances of t and rho, summed over the entities."""
        model = str(self.options.model_number)
        nobs = self.sample.nobs
        k = self.sample.x.shape[1]
        if self.options.moments == "asymptotic" and model == "6":
            # Table 1 is wrong here: it agrees with neither Table 2 nor a simulation.
            grid = np.linspace(0.0005, 0.9995, 1000)
            draws = np.array([own.ppf(grid) for own in self._unit_distributions(trim=0)])
            total = np.column_stack([draws.mean(axis=1), draws.var(axis=1)]) * len(nobs)
        elif self.options.moments == "asymptotic":
            total = table_rows("gregory_hansen_moments", model, str(k))[0] * len(nobs)
        else:
            rows = table_rows("gregory_hansen_surfaces", model)
            terms = k ** rows[:, 0] / np.maximum(nobs, SHORTEST_SURFACE)[:, None] ** rows[:, 1]
            total = terms.sum(axis=0) @ rows[:, 2:]
        return total.reshape(2, 2).T

    def _unit_distributions(self, trim: float) -> list[Distribution]:
        key = str(self.options.model_number), str(self.sample.x.shape[1]), f"{trim:g}"
        return [tabulated("gregory_hansen_quantiles", *key, name, nobs=1) for name in self.tails]


@lru_cache(maxsize=256)
def _simulated_moments(n_regressors: int, lengths: tuple[int, ...], **given: Any) -> Floats:
    """The mean and variance (2, 2) of an entity's t and rho, for independent random walks."""
    options = GregoryHansenOptions(**given)
    rng = np.random.default_rng(2006)
    units = []
    for length in lengths:
        n = int(np.clip(_SIMULATED_CELLS // length, _FEWEST_SIMULATED, _MOST_SIMULATED))
        walks = rng.standard_normal((n, 1 + n_regressors, length)).cumsum(axis=2)
        arrays = PanelArrays.from_grid(walks[:, 0], walks[:, 1:])
        units.append(GregoryHansenProcedure(options, arrays).run(arrays.y).units)
    return np.mean([[own.mean(axis=0), own.var(axis=0, ddof=1)] for own in units], axis=0)
