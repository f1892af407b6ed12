"""The statistics S and S^F as a function of arrays. Equation numbers are the paper's."""

from dataclasses import dataclass
from functools import cached_property, partial
from math import lcm

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.deterministic_terms import DeterministicTerms
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import NORMAL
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
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import observations_before
from panelcoint_sm.resampling.sieve import SieveOptions
from panelcoint_sm.resampling.stationary import (
    StationaryDGP,
    stationary_around,
    stationary_around_breaks,
)
from panelcoint_sm.stationarity.harris_leybourne_mccabe.options import HLMOptions

# The limit on the sets of dates to search, over all entities, times the squared number of terms.
_MAX_OPERATIONS = 3e11


def season_length(arrays: PanelArrays) -> int:
    """Return the least common period of the terms in ``arrays.x`` that repeat, or 1 if none do."""
    season = 1
    for column in arrays.x.swapaxes(0, 1):
        tolerance = 1e-9 * np.abs(column).max()
        for period in range(1, arrays.y.shape[1] // 3 + 1):
            differs = np.abs(column[:, period:] - column[:, :-period]) > tolerance
            if not (differs & arrays.observed[:, period:]).any():
                season = lcm(season, period)
                break
    return season


@dataclass(frozen=True)
class HLMOutcome(Outcome):
    """The statistics, the break ``dates`` (N, m), the detrending fit, and the factor model."""

    dates: Ints
    regression: LeastSquares
    factors: Factors


class HLMProcedure(Procedure[HLMOutcome]):
    """The statistics of Harris, Leybourne and McCabe (2005).

    Let z_it be the residuals of y on its deterministic terms x_it, scaled to unit variance, and
    Omega{.} a long-run variance that is not demeaned. Then::

        a_t = sum_i z_it z_{i,t-k}
        c_i = trace[(T^-1 sum_t x_it x_it')^-1 Omega{x_it z_it}]               (6)
        S = (T - k)^-1/2 (sum_t a_t + sum_i c_i) / sqrt(Omega{a_t})            (8)

    S^F is S for the estimated factors and idiosyncratic errors together. In a ragged panel k and
    the bandwidth follow each entity's T. The factors and Omega{a_t} take the longest entity's.

    ``has_trend`` (N,) marks the entities with a trend. ``known`` (N, m) holds the periods of known
    breaks, padded with -1.
    """

    def __init__(
        self, options: HLMOptions, sample: PanelArrays, has_trend: Bools, known: Ints
    ) -> None:
        self.options = options
        self.sample = sample
        self.terms = DeterministicTerms(sample, has_trend, options.breaks.shift)
        self.season = season_length(sample)
        self.k = options.distance(sample.nobs, self.season)
        self.weights = options.kernel_options.weights(sample.nobs)
        self.panel_weights = self.weights[sample.nobs.argmax()][None]
        self.factors = options.factor_options.choice(sample.nobs, time_effects=False)
        self.tails = {"s_factor": "right", "s": "right"} if self.factors.number else {"s": "right"}
        self.known_dates = observations_before(known, sample)
        self.window = options.window(sample.nobs)
        self.search = None
        if options.breaks.n_estimated:
            max_sets = _MAX_OPERATIONS / self.terms.unbroken.shape[1] ** 2
            self.search = options.breaks.search(sample.calendar, self.window, max_sets)
            if options.breaks.is_auto and self._partitions.n_sets * len(sample.y) > max_sets:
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
            basis = orthonormal_basis(columns)
            products, biases, units = self._entity_statistics(fit.residuals, basis, sample.nobs)
            a = sample.calendar.spread(products).sum(axis=0)
            rows = [(*self._panel_statistic(a, biases.sum()), units)]
            if self.factors.number:
                factors, parts, absorbed = self.terms.split(fit.residuals, columns, self.factors)
                rows.insert(0, self._factor_statistic(parts))
                degenerate |= absorbed
        values, statistics, units = (np.stack(part, axis=-1) for part in zip(*rows, strict=True))
        degenerate |= ~np.isfinite(units).all(axis=1)
        return HLMOutcome(values, statistics, units, degenerate, dates, fit, factors)

    def null(self, outcome: HLMOutcome) -> StationaryDGP:
        options = SieveOptions(short_memory=True)
        if self.options.breaks.is_auto:
            dates = partial(self.supported_dates, strictness=LENIENT)
            return stationary_around_breaks(self.sample, dates, self.terms.columns, options)
        return stationary_around(self.sample, self.terms.columns(outcome.dates), options)

    def supported_dates(self, y: Floats, strictness: float = 1.0) -> Ints:
        """Return the dates (N, m) of as many estimated breaks as y (N, T) supports.

        A ``strictness`` below 1 accepts a break more readily.
        """
        return self._partitions.supported(y, self.sample.observed, strictness)

    @cached_property
    def _partitions(self) -> Partitions:
        breaks = self.options.breaks
        max_breaks = breaks.max_breaks if breaks.is_auto else breaks.n_estimated
        calendar = self.sample.calendar if breaks.common_break else None
        return Partitions(self._design, self.window, max_breaks, calendar)

    @cached_property
    def _design(self) -> BreakDesign:
        basis = orthonormal_basis(self.terms.unbroken)
        switching = self.options.shortest_regime
        return BreakDesign(basis[:, :switching], basis[:, switching:], differenced=False)

    def unit_probabilities(self, outcome: HLMOutcome) -> Floats:
        return NORMAL.cdf(outcome.units)

    def overcorrection(self, dates: Ints) -> float:
        """Estimate by how much S is too high, because the terms change over k periods.

        For white noise c_i is the number of terms, while the true bias is about the sum of the
        orthonormal terms' autocorrelations at lag k. The result is their difference, scaled as S.
        """
        basis = orthonormal_basis(self.terms.columns(dates))
        nobs = self.sample.nobs
        kept = sum(_lagged_products(column, self.k).sum(axis=1) for column in basis.swapaxes(0, 1))
        excess = sum_of_squares(basis).sum(axis=1) - kept * nobs / (nobs - self.k)
        return float(excess.sum() / np.sqrt((nobs - self.k).sum()))

    def _entity_statistics(
        self, errors: Floats, basis: Floats, nobs: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """Return the products z_it z_{i,t-k} (N, T), the c_i (N,), and each entity's S (N,).

        ``basis`` (N, P, T) has the orthonormalised terms, which turn the trace in (6) into a sum.
        """
        z = errors / np.sqrt(sum_of_squares(errors) / nobs)[:, None]
        products = _lagged_products(z, self.k)
        scores = (basis * z[:, None]).swapaxes(0, 1)
        biases = np.sum([weighted_products(score, score, self.weights) for score in scores], axis=0)
        sd = np.sqrt(weighted_products(products, products, self.weights))
        return products, biases, (products.sum(axis=1) + biases) / sd

    def _panel_statistic(self, a: Floats, bias: float) -> tuple[float, float]:
        """Return the numerator of equation (8) and S, from a_t (T,) and the sum of the c_i."""
        total = a.sum() + bias
        sd = np.sqrt(weighted_products(a[None], a[None], self.panel_weights)[0])
        return total / np.sqrt(len(a) - self.k.min()), total / sd

    def _factor_statistic(self, parts: Components) -> tuple[float, float, Floats]:
        """Return the numerator of S^F, S^F itself, and the S (N,) of each idiosyncratic error.

        The bias term follows Appendix 6.2, which allows the entities to have different terms.
        """
        calendar = self.sample.difference_calendar
        r, length = parts.factors.shape
        basis = calendar.gather(parts.terms.swapaxes(0, 1)).swapaxes(0, 1)
        nobs = self.sample.nobs - 1
        errors = calendar.gather(parts.idiosyncratic)
        products, _, units = self._entity_statistics(errors, basis, nobs)
        precisions = np.append(
            length / sum_of_squares(parts.factors), nobs / sum_of_squares(parts.idiosyncratic)
        )[:, None]
        common = _lagged_products(parts.factors, np.full(r, self.k.max())) * precisions[:r]
        a = calendar.spread(products).sum(axis=0) + common.sum(axis=0)
        bias = weighted_products(*parts.scores(precisions), self.panel_weights).sum()
        return *self._panel_statistic(a, bias), units

    def _dates(self, y: Floats) -> Ints:
        """Return the dates (N, m): the known ones, or those that minimise the SSR."""
        if self.search is None:
            return self.known_dates
        sample = self.sample
        columns = self.terms.unbroken
        if self.options.breaks.shift == "episode":
            return episode_dates(
                sample.difference(y), sample.difference(columns[:, 1:]), self.window
            )
        # Under stationarity the levels date a break far better than the differences do.
        if self.options.breaks.is_auto:
            return self.supported_dates(y)
        return self.search.minimise(self._design, least_squares(columns, y).residuals)


def _lagged_products(values: Floats, k: Ints) -> Floats:
    """Return v_t v_{t-k} for each row of ``values`` (N, T) and its ``k`` (N,), or 0 for t <= k."""
    products = np.zeros(values.shape)
    for lag in np.unique(k).tolist():
        rows = values[k == lag]
        products[k == lag, lag:] = rows[:, lag:] * rows[:, :-lag]
    return products
