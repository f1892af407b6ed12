"""The statistics S and S^F as a function of arrays. Equation numbers are the paper's."""

from dataclasses import dataclass
from functools import cached_property, partial
from math import lcm

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.deterministic_terms import DeterministicTerms
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import NORMAL, Distribution
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.break_count import LENIENT
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.kernels.components import Components
from panelcoint_sm.kernels.episode import episode_dates
from panelcoint_sm.kernels.factors import Factors, no_factors
from panelcoint_sm.kernels.long_run_variance import weighted_products
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import (
    LeastSquares,
    least_squares,
    orthonormal_basis,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import Calendar, PanelArrays
from panelcoint_sm.panel.break_dates import observations_before
from panelcoint_sm.resampling.sieve import SieveOptions
from panelcoint_sm.resampling.stationary import (
    StationaryDGP,
    stationary_around,
    stationary_around_breaks,
)
from panelcoint_sm.stationarity.harris_leybourne_mccabe.options import HLMOptions

_MOST_SETS = 3e11  # Of dates, over all entities, divided by the number of terms.


def season_length(arrays: PanelArrays) -> int:
    """The number of periods after which those of the formula's terms that repeat do so."""
    season = 1
    for column in arrays.x.swapaxes(0, 1):
        tolerance = 1e-9 * np.abs(column).max()
        for step in range(1, arrays.y.shape[1] // 3 + 1):
            moves = np.abs(column[:, step:] - column[:, :-step]) > tolerance
            if not (moves & arrays.observed[:, step:]).any():
                season = lcm(season, step)
                break
    return season


@dataclass(frozen=True)
class HLMOutcome(Outcome):
    dates: Ints
    regression: LeastSquares
    factors: Factors


class HLMProcedure(Procedure[HLMOutcome]):
    """In a ragged panel each entity has its own k and bandwidth, and the panel the largest."""

    def __init__(
        self, options: HLMOptions, sample: PanelArrays, has_trend: Bools, known: Ints
    ) -> None:
        self.options = options
        self.sample = sample
        self.terms = DeterministicTerms(sample, has_trend, options.breaks.shift)
        self.season = season_length(sample)
        self.k = options.distance(sample.nobs, self.season)
        self.weights = options.kernel_options.weights(sample.nobs)
        self.widest = self.weights[sample.nobs.argmax()][None]
        self.factors = options.factor_options.choice(sample.nobs, time_effects=False)
        self.tails = {"s_factor": "right", "s": "right"} if self.factors.number else {"s": "right"}
        self.known_dates = observations_before(known, sample)
        self.search = None
        if options.breaks.n_estimated:
            most = _MOST_SETS / self.terms.unbroken.shape[1] ** 2
            self.search = options.breaks.search(sample.calendar, options.window(sample.nobs), most)
            if options.breaks.is_auto and self._partitions.n_sets * len(sample.y) > most:
                raise SpecificationError(
                    f"An exact search for max_breaks={options.max_breaks} is too large. Reduce it, "
                    "raise trim, or give break_dates."
                )

    def run(self, y: Floats) -> HLMOutcome:
        sample = self.sample
        dates = self._dates(y)
        columns = self.terms.columns(dates)
        fit, degenerate = self.terms.fit(y, columns)
        factors = no_factors(sample.difference_calendar.observed)
        with np.errstate(divide="ignore", invalid="ignore"):
            products, biases, own = self._each(
                fit.residuals, orthonormal_basis(columns), sample.nobs
            )
            rows = [(self._pooled(sample.calendar.spread(products).sum(axis=0), biases.sum()), own)]
            if self.factors.number:
                factors, parts, absorbed = self.terms.split(fit.residuals, columns, self.factors)
                rows.insert(0, self._of_components(parts, sample.difference_calendar))
                degenerate |= absorbed
        values, statistics = np.array([pooled for pooled, _ in rows]).T
        units = np.column_stack([own for _, own in rows])
        degenerate |= ~np.isfinite(units).all(axis=1)
        return HLMOutcome(values, statistics, units, degenerate, dates, fit, factors)

    def null(self, outcome: HLMOutcome) -> StationaryDGP:
        options = SieveOptions(short_memory=True)
        if self.options.breaks.is_auto:
            dates = partial(self.supported_dates, strictness=LENIENT)
            return stationary_around_breaks(self.sample, dates, self.terms.columns, options)
        return stationary_around(self.sample, self.terms.columns(outcome.dates), options)

    def supported_dates(self, y: Floats, strictness: float = 1.0) -> Ints:
        """Of the breaks that are estimated, as many as the data supports."""
        return self._partitions.supported(y, self.sample.observed, strictness)

    @cached_property
    def _partitions(self) -> Partitions:
        breaks = self.options.breaks
        most = breaks.max_breaks if breaks.is_auto else breaks.n_estimated
        calendar = self.sample.calendar if breaks.common_break else None
        return Partitions(self._design, self.options.window(self.sample.nobs), most, calendar)

    @cached_property
    def _design(self) -> BreakDesign:
        basis = orthonormal_basis(self.terms.unbroken)
        switching = self.options.shortest_regime
        return BreakDesign(basis[:, :switching], basis[:, switching:], differenced=False)

    def distributions(self, outcome: HLMOutcome) -> list[Distribution]:
        return [NORMAL] * len(self.tails)

    def unit_probabilities(self, outcome: HLMOutcome) -> Floats:
        return NORMAL.cdf(outcome.units)

    def overcorrection(self, dates: Ints) -> float:
        """Roughly how far S is too high because the terms change over k periods."""
        basis = orthonormal_basis(self.terms.columns(dates))
        nobs = self.sample.nobs
        kept = sum(_lagged_products(column, self.k).sum(axis=1) for column in basis.swapaxes(0, 1))
        excess = sum_of_squares(basis).sum(axis=1) - kept * nobs / (nobs - self.k)
        return float(excess.sum() / np.sqrt((nobs - self.k).sum()))

    def _each(self, errors: Floats, basis: Floats, nobs: Ints) -> tuple[Floats, Floats, Floats]:
        """Each entity's products a, its bias term (6), and its own statistic."""
        standardised = errors / np.sqrt(sum_of_squares(errors) / nobs)[:, None]
        products = _lagged_products(standardised, self.k)
        scores = (basis * standardised[:, None]).swapaxes(0, 1)
        biases = np.sum([weighted_products(own, own, self.weights) for own in scores], axis=0)
        spread = np.sqrt(weighted_products(products, products, self.weights))
        return products, biases, (products.sum(axis=1) + biases) / spread

    def _pooled(self, products: Floats, bias: float) -> tuple[float, float]:
        """The numerator of equation (8), and the whole of it."""
        total = products.sum() + bias
        spread = np.sqrt(weighted_products(products[None], products[None], self.widest)[0])
        return total / np.sqrt(len(products) - self.k.min()), total / spread

    def _of_components(
        self, parts: Components, calendar: Calendar
    ) -> tuple[tuple[float, float], Floats]:
        r, length = parts.factors.shape
        basis = calendar.gather(parts.terms.swapaxes(0, 1)).swapaxes(0, 1)
        nobs = self.sample.nobs - 1
        products, _, own = self._each(calendar.gather(parts.idiosyncratic), basis, nobs)
        precisions = np.append(
            length / sum_of_squares(parts.factors), nobs / sum_of_squares(parts.idiosyncratic)
        )[:, None]
        common = _lagged_products(parts.factors, np.full(r, self.k.max())) * precisions[:r]
        bias = weighted_products(*parts.scores(precisions), self.widest).sum()
        return self._pooled(calendar.spread(products).sum(axis=0) + common.sum(axis=0), bias), own

    def _dates(self, y: Floats) -> Ints:
        if self.search is None:
            return self.known_dates
        sample = self.sample
        columns = self.terms.unbroken
        if self.options.breaks.shift == "episode":
            window = self.options.window(sample.nobs)
            return episode_dates(sample.difference(y), sample.difference(columns[:, 1:]), window)
        # In levels: under the null that dates a break far better than the differences do.
        if self.options.breaks.is_auto:
            return self.supported_dates(y)
        return self.search.minimise(self._design, least_squares(columns, y).residuals)


def _lagged_products(values: Floats, k: Ints) -> Floats:
    """Each value times the one ``k`` before it in its row, and zero for the first ``k``."""
    products = np.zeros(values.shape)
    for step in np.unique(k).tolist():
        own = values[k == step]
        products[k == step, step:] = own[:, step:] * own[:, :-step]
    return products
