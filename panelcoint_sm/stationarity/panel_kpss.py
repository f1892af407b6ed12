"""Hadri's panel KPSS test, and Carrion-i-Silvestre, del Barrio-Castro and López-Bazo's."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._text import span
from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.base.deterministic_terms import DeterministicTerms
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import SHIFTS, BreakOptions
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import FEWEST_PERIODS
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
from panelcoint_sm.panel.break_dates import (
    check_known,
    known_periods,
    observations_before,
)
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.sieve import SieveOptions
from panelcoint_sm.resampling.stationary import (
    StationaryDGP,
    stationary_around_breaks,
)
from panelcoint_sm.stationarity.base import (
    NULL_IN_TITLE,
    StationarityTest,
    hypotheses,
    persistence_notes,
)

# The mean and variance of the KPSS limit for one regime that fills the sample (Hadri, 2000).
_MOMENTS = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}
_MOST_STEPS = 1e11  # Of the dynamic programming, which takes N T^2 for each number of breaks.


@declared
class KPSSOptions(Options):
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
        """For the number of breaks, if that is to be chosen."""
        if self.n_breaks is None and self.shift and self.break_dates is None:
            return "lwz"
        return self.n_breaks if isinstance(self.n_breaks, str) else None

    @cached_property
    def breaks(self) -> BreakOptions:
        """With a criterion, every entity needs room for one."""
        number = 1 if isinstance(self.n_breaks, str) else self.n_breaks
        return BreakOptions(self.shift, number, self.trim, break_dates=self.break_dates)

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth)

    @property
    def n_terms(self) -> int:
        return len(TERMS[self.trend])

    def window(self, nobs: Ints) -> Window:
        """Every regime has at least int(trim T) periods, as in Bai and Perron."""
        first = Window.truncated(nobs, self.breaks.trim, self.n_terms + 1).first
        return Window(first, nobs - first, first)


@dataclass(frozen=True)
class KPSSOutcome(Outcome):
    dates: Ints
    regression: LeastSquares
    moments: Floats


class KPSSProcedure(Procedure[KPSSOutcome]):
    tails: Mapping[str, Tail] = MappingProxyType({"heterogeneous": "right", "homogeneous": "right"})

    def __init__(self, options: KPSSOptions, arrays: PanelArrays, known: Ints) -> None:
        self.options = options
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        has_trend = np.full(len(sample.y), options.trend == "ct")
        self.terms = DeterministicTerms(sample, has_trend, options.breaks.shift)
        self.known_dates = observations_before(known, sample)
        self.weights = options.kernel_options.weights(sample.nobs)
        self.window = options.window(sample.nobs)
        self.most = options.breaks.n_estimated
        if options.criterion:
            self.most = min(options.max_breaks, int((self.window.last // self.window.first).max()))
        if (sample.nobs**2.0).sum() * self.most > _MOST_STEPS:
            raise SpecificationError(
                f"An exact search for up to {self.most} breaks is too large: N x T^2 x breaks is "
                f"over {_MOST_STEPS:.0e}. Reduce the breaks or the sample, or give break_dates."
            )

    def run(self, y: Floats) -> KPSSOutcome:
        nobs = self.sample.nobs
        dates = self._dates(y)
        fit, exact = self.terms.fit(y, self.terms.columns(dates))
        partial_sums, variances = kpss_parts(fit.residuals, nobs, self.weights)
        if self.options.convention == "stata" and self.options.bandwidth == 0:
            variances = variances * nobs / (nobs - fit.identified.sum(axis=1))
        shares = np.diff(np.where(dates > 0, dates / nobs[:, None], 1), prepend=0, append=1)
        mean, variance = _MOMENTS[self.options.trend]
        moments = np.array([mean * (shares**2).sum(axis=1), variance * (shares**4).sum(axis=1)])
        with np.errstate(divide="ignore", invalid="ignore"):
            units = partial_sums / variances
            statistics = values = np.array([units.mean(), partial_sums.sum() / variances.sum()])
        if len(y) > 1:
            statistics = (len(y) * values - moments[0].sum()) / np.sqrt(moments[1].sum())
        return KPSSOutcome(values, statistics, units[:, None], exact, dates, fit, moments)

    def null(self, outcome: KPSSOutcome) -> StationaryDGP:
        def dates(y: Floats) -> Ints:
            return self.supported_dates(y, LENIENT) if self.is_auto else self._dates(y)

        return stationary_around_breaks(
            self.sample,
            dates,
            self.terms.columns,
            SieveOptions(keep_stationary_factors=self.most == 0),
            time_effects=self.options.time_effects,
        )

    @property
    def is_auto(self) -> bool:
        return self.options.criterion == "auto"

    def supported_dates(self, y: Floats, strictness: float = 1.0) -> Ints:
        """The known dates; or of the breaks that are estimated, as many as the data supports."""
        if self.most == 0:
            return self.known_dates
        return self._partitions.supported(y, self.sample.observed, strictness)

    @cached_property
    def _partitions(self) -> Partitions:
        terms = self.terms.unbroken
        design = BreakDesign(terms, terms[:, :0], differenced=False)
        return Partitions(design, self.window, self.most, None)

    def distributions(self, outcome: KPSSOutcome) -> list[Distribution]:
        return [NORMAL if len(outcome.units) > 1 else inverse_gaussian(*outcome.moments[:, 0])] * 2

    def unit_probabilities(self, outcome: KPSSOutcome) -> Floats:
        return inverse_gaussian_cdf(outcome.units, *outcome.moments[:, :, None])

    def _dates(self, y: Floats) -> Ints:
        if self.most == 0 or self.is_auto:
            return self.supported_dates(y)
        errors = least_squares(self.terms.unbroken, y).residuals
        ssr, dates = best_partitions(self.terms.unbroken, errors, self.window, self.most)
        if self.options.criterion is None:
            return dates[:, -1]
        nobs = self.sample.nobs[:, None]
        breaks = np.arange(self.most + 1)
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
        fits = (nobs >= FEWEST_PERIODS) & (self.kernel_options.bandwidths(nobs) < nobs - 1)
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
        notes = persistence_notes(residuals, sample)
        if self.criterion and self.breaks.shift:
            rule = "as supported," if procedure.is_auto else f"by {self.criterion.upper()}"
            breaks = (
                f"{span(counts)}, {SHIFTS[self.breaks.shift]}, {rule} "
                f"from at most {procedure.most}, trim {self.breaks.trim:g}"
            )
        unsupported = unsupported_notes(dates, procedure.supported_dates(sample.y))
        notes += unsupported
        if procedure.most and counts.mean() >= 1 and not unsupported:
            notes.append(
                "A unit root looks much like autocorrelation around estimated breaks, so this "
                "test has little power, and not rejecting is weak evidence of stationarity. "
                "Known break_dates, or fewer breaks, give it more."
            )
        name = "Panel KPSS test with breaks" if self.breaks.shift else "Hadri panel KPSS test"
        return FitDetails(
            title=("KPSS test" if len(counts) == 1 else name) + NULL_IN_TITLE,
            hypotheses=hypotheses(panel),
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
