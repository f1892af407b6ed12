"""Hadri's panel KPSS test, and its extension to breaks by Carrion-i-Silvestre et al. (2005)."""

from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._text import span
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.deterministic_terms import DeterministicTerms
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import SHIFTS, BreakOptions
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.notes import time_effects_notes, unsupported_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    inverse_gaussian,
    inverse_gaussian_cdf,
)
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.break_count import LENIENT
from panelcoint_sm.kernels.breaks import BreakDesign, Window, best_partitions
from panelcoint_sm.kernels.long_run_variance import kpss_parts
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import LeastSquares, least_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.panel.break_dates import check_known, known_periods, observations_before
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.sieve import SieveOptions
from panelcoint_sm.resampling.stationary import StationaryDGP, stationary_around_breaks
from panelcoint_sm.stationarity.base import NULL_IN_TITLE, StationarityTest, persistence_notes

# The mean and variance of the KPSS limit for one regime that fills the sample (Hadri, 2000).
_MOMENTS = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}
_MAX_OPERATIONS = 1e11  # The search for dates takes N T^2 operations for each number of breaks.


@declared
class KPSSOptions(Options):
    """The options of `PanelKPSSTest`."""

    trend: option.Trend = "c"
    shift: Annotated[
        Literal["level", "trend"] | None,
        'What breaks. "level" goes with ``trend="c"``, and "trend" with ``"ct"``. By default '
        "nothing, which is Hadri's test.",
    ] = None
    n_breaks: Annotated[
        int | Literal["auto", "lwz", "bic"] | None,
        'The number of breaks in each entity, or the rule for it. By default the paper\'s "lwz". '
        'It and "bic" take a unit root for breaks, which costs nearly all power. "auto" does not.',
    ] = None
    max_breaks: Annotated[int, "The most that the criterion may choose."] = 5
    trim: option.Trim = 0.15
    break_dates: option.BreakDates = None
    kernel: option.Kernel = "bartlett"
    bandwidth: Annotated[option.UsualBandwidth, "0 is Hadri's uncorrected form."] = "auto"
    time_effects: option.TimeEffects = False
    convention: Annotated[
        option.Convention,
        "With ``bandwidth=0`` Stata's variance has the divisor T less the terms, and not T.",
    ] = "paper"

    def _check_together(self) -> None:
        if self.shift and (self.shift == "trend") != (self.trend == "ct"):
            raise SpecificationError(
                f"shift={self.shift!r} does not go with trend={self.trend!r}: in this test every "
                "term breaks. Use trend='c' with shift='level', or trend='ct' with shift='trend'."
            )
        if isinstance(self.n_breaks, str) and self.break_dates is not None:
            raise SpecificationError(
                f"n_breaks={self.n_breaks!r} chooses the number of breaks, and break_dates gives "
                "it. Use one."
            )
        self.breaks.check()

    @property
    def criterion(self) -> str | None:
        """The rule that chooses the number of breaks, or None if that number is given."""
        if self.n_breaks is None and self.shift and self.break_dates is None:
            return "lwz"
        return self.n_breaks if isinstance(self.n_breaks, str) else None

    @cached_property
    def breaks(self) -> BreakOptions:
        """The break options. With a criterion, each entity needs room for one break."""
        number = 1 if isinstance(self.n_breaks, str) else self.n_breaks
        return BreakOptions(self.shift, number, self.trim, break_dates=self.break_dates)

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth)

    @property
    def n_terms(self) -> int:
        """The number of deterministic terms in each regime."""
        return len(TERMS[self.trend])

    def window(self, nobs: Ints) -> Window:
        """Return the admissible dates, which leave each regime at least int(trim T) periods."""
        first = Window.truncated(nobs, self.breaks.trim, self.n_terms + 1).first
        return Window(first, nobs - first, first)


@dataclass(frozen=True)
class KPSSOutcome(Outcome):
    """The statistics, ``dates`` (N, m), the detrending fit, and the ``moments`` (2, N) of LM_i."""

    dates: Ints
    regression: LeastSquares
    moments: Floats


class KPSSProcedure(Procedure[KPSSOutcome]):
    """The panel KPSS statistics, from the residuals of y on its terms and their breaks.

    With S_it the partial sums of the residuals, and omega_i^2 their long-run variance::

        LM_i = T_i^-2 sum_t S_it^2 / omega_i^2
        heterogeneous = mean_i LM_i
        homogeneous = sum_i (T_i^-2 sum_t S_it^2) / sum_i omega_i^2

    If the regimes have the shares s_ij of the sample, LM_i has the mean A sum_j s_ij^2 and the
    variance B sum_j s_ij^4, with A and B from ``_MOMENTS``. Unless N is 1, each statistic is
    standardised as (N value - sum_i mean_i) / sqrt(sum_i variance_i).
    ``known`` (N, m) holds the periods of known breaks, padded with -1.
    """

    tails = MappingProxyType({"heterogeneous": "right", "homogeneous": "right"})

    def __init__(self, options: KPSSOptions, arrays: PanelArrays, known: Ints) -> None:
        self.options = options
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        has_trend = np.full(len(sample.y), options.trend == "ct")
        self.terms = DeterministicTerms(sample, has_trend, options.breaks.shift)
        self.known_dates = observations_before(known, sample)
        self.weights = options.kernel_options.weights(sample.nobs)
        self.window = options.window(sample.nobs)
        self.is_auto = options.criterion == "auto"
        self.max_breaks = options.breaks.n_estimated
        if options.criterion:
            most_that_fit = int((self.window.last // self.window.first).max())
            self.max_breaks = min(options.max_breaks, most_that_fit)
        if (sample.nobs**2.0).sum() * self.max_breaks > _MAX_OPERATIONS:
            raise SpecificationError(
                f"An exact search for up to {self.max_breaks} breaks is too large: N x T^2 x "
                f"breaks is over {_MAX_OPERATIONS:.0e}. Reduce the breaks or the sample, or give "
                "break_dates."
            )

    def run(self, y: Floats) -> KPSSOutcome:
        nobs = self.sample.nobs
        dates = self._dates(y)
        fit, exact = self.terms.fit(y, self.terms.columns(dates))
        numerators, variances = kpss_parts(fit.residuals, nobs, self.weights)
        if self.options.convention == "stata" and self.options.bandwidth == 0:
            variances = variances * nobs / (nobs - fit.identified.sum(axis=1))
        shares = np.diff(np.where(dates > 0, dates / nobs[:, None], 1), prepend=0, append=1)
        mean, variance = _MOMENTS[self.options.trend]
        moments = np.array([mean * (shares**2).sum(axis=1), variance * (shares**4).sum(axis=1)])
        with np.errstate(divide="ignore", invalid="ignore"):
            units = numerators / variances
            statistics = values = np.array([units.mean(), numerators.sum() / variances.sum()])
        if len(y) > 1:
            statistics = (len(y) * values - moments[0].sum()) / np.sqrt(moments[1].sum())
        return KPSSOutcome(values, statistics, units[:, None], exact, dates, fit, moments)

    def null(self, outcome: KPSSOutcome) -> StationaryDGP:
        return stationary_around_breaks(
            self.sample,
            partial(self._dates, strictness=LENIENT),
            self.terms.columns,
            SieveOptions(keep_stationary_factors=self.max_breaks == 0),
            time_effects=self.options.time_effects,
        )

    def supported_dates(self, y: Floats, strictness: float = 1.0) -> Ints:
        """Return the known dates (N, m), or as many estimated ones as y (N, T) supports.

        A ``strictness`` below 1 accepts a break more readily.
        """
        if self.max_breaks == 0:
            return self.known_dates
        return self._partitions.supported(y, self.sample.observed, strictness)

    @cached_property
    def _partitions(self) -> Partitions:
        terms = self.terms.unbroken
        design = BreakDesign(terms, terms[:, :0], differenced=False)
        return Partitions(design, self.window, self.max_breaks, None)

    def distributions(self, outcome: KPSSOutcome) -> list[Distribution]:
        return [NORMAL if len(outcome.units) > 1 else inverse_gaussian(*outcome.moments[:, 0])] * 2

    def unit_probabilities(self, outcome: KPSSOutcome) -> Floats:
        return inverse_gaussian_cdf(outcome.units, *outcome.moments[:, :, None])

    def _dates(self, y: Floats, strictness: float = 1.0) -> Ints:
        """Return the dates (N, m): the known ones, or those that minimise the SSR in levels.

        With m breaks and q terms there are p = (m + 1) q + m parameters. The criteria for m are::

            bic = log(SSR) + p log(T) / T
            lwz = log(SSR / (T - p)) + 0.299 p log(T)^2.1 / T
        """
        if self.max_breaks == 0 or self.is_auto:
            return self.supported_dates(y, strictness)
        errors = least_squares(self.terms.unbroken, y).residuals
        ssr, dates = best_partitions(self.terms.unbroken, errors, self.window, self.max_breaks)
        if self.options.criterion is None:
            return dates[:, -1]
        nobs = self.sample.nobs[:, None]
        breaks = np.arange(self.max_breaks + 1)
        parameters = (breaks + 1) * self.options.n_terms + breaks
        ssr = np.maximum(ssr, 1e-13 * ssr[:, :1] + np.finfo(float).tiny)
        if self.options.criterion == "bic":
            criterion = np.log(ssr) + parameters * np.log(nobs) / nobs
        else:  # Liu, Wu and Zidek (1997).
            df_resid = np.maximum(nobs - parameters, 1e-9)
            criterion = np.log(ssr / df_resid) + parameters * 0.299 * np.log(nobs) ** 2.1 / nobs
        chosen = criterion.argmin(axis=1)
        return dates[np.arange(len(y)), chosen, : chosen.max()]


@declared
class PanelKPSSTest(KPSSOptions, StationarityTest[KPSSProcedure, KPSSOutcome]):
    r"""A panel KPSS test of **stationarity**, around terms that may break.

    With :math:`S_{it}` the partial sums of entity i's residuals, and :math:`\omega_i^2` their
    long-run variance, its statistic is :math:`T^{-2} \sum_t S_{it}^2 / \omega_i^2`.
    ``heterogeneous`` averages these, and ``homogeneous`` uses the mean long-run variance for
    all. Both reject in the **right** tail, in favour of a unit root in some series.

    References
    ----------
    Hadri, K. (2000). Testing for Stationarity in Heterogeneous Panel Data. Econometrics Journal
    3, 148-161.

    Carrion-i-Silvestre, J. L., T. del Barrio-Castro and E. López-Bazo (2005). Breaking the
    Panels: An Application to the GDP per Capita. Econometrics Journal 8, 159-175.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> result = pc.PanelKPSSTest("log_relative_price", pc.datasets.load_ppp()).fit()
    >>> result.pvalue < 0.05  # Evidence against stationarity.
    True
    """

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        fits = (nobs >= MIN_PERIODS) & (self.kernel_options.bandwidths(nobs) < nobs - 1)
        if self.breaks.n_estimated:
            fits &= self.window(nobs).slack(self.breaks.n_estimated) >= 0
        return fits

    def _length_depends_on(self, n_regressors: int) -> str:
        breaks = f"n_breaks={self.breaks.n_estimated}, trim={self.breaks.trim:g}"
        terms = breaks if self.breaks.n_estimated else f"trend={self.trend!r}"
        return f"{terms} and bandwidth={self.bandwidth!r}"

    def _make_procedure(self, panel: Panel) -> KPSSProcedure:
        known = known_periods(self.breaks.known, panel)
        check_known(known, panel.arrays, self.n_terms + 1, panel)
        return KPSSProcedure(options_of(self, KPSSOptions), panel.arrays, known)

    def _details(self, panel: Panel, procedure: KPSSProcedure, outcome: KPSSOutcome) -> FitDetails:
        sample = procedure.sample
        dates = outcome.dates
        residuals = outcome.regression.residuals
        counts = np.count_nonzero(dates, axis=1)
        breaks = self.breaks.describe(dates)
        if self.criterion and self.breaks.shift:
            rule = "as supported," if procedure.is_auto else f"by {self.criterion.upper()}"
            breaks = (
                f"{span(counts)}, {SHIFTS[self.breaks.shift]}, {rule} "
                f"from at most {procedure.max_breaks}, trim {self.breaks.trim:g}"
            )
        unsupported = unsupported_notes(dates, procedure.supported_dates(sample.y))
        notes = persistence_notes(residuals, sample) + unsupported
        if procedure.max_breaks and counts.mean() >= 1 and not unsupported:
            notes.append(
                "A unit root looks much like autocorrelation around estimated breaks, so this "
                "test has little power, and not rejecting is weak evidence of stationarity. "
                "Known break_dates, or fewer breaks, give it more."
            )
        name = "Panel KPSS test with breaks" if self.breaks.shift else "Hadri panel KPSS test"
        return FitDetails(
            title=("KPSS test" if len(counts) == 1 else name) + NULL_IN_TITLE,
            hypotheses=self._hypotheses(panel),
            specification={
                "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
                "Breaks": breaks,
                "Long-run variance": self.kernel_options.describe(sample.nobs),
            },
            notes=[*notes, *time_effects_notes(panel, time_effects=self.time_effects)],
            asymptotic_caution="These asymptotic p-values assume independent entities with little "
            "serial correlation, and otherwise reject far too often. Prefer inference='bootstrap'.",
            lags=self.kernel_options.bandwidths(sample.nobs),
            dates=dates,
            params=procedure.terms.params(outcome.regression, [], dates.shape[1]),
            residuals=residuals,
            unit_columns={"n_breaks": counts},
        )
