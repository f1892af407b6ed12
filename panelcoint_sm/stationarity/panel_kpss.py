"""Hadri's panel KPSS test, and Carrion-i-Silvestre, del Barrio-Castro and López-Bazo's."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._text import span
from panelcoint_sm._typing import Bools, Degenerate, Floats, Gaps, Ints, Kernel, Tail
from panelcoint_sm.base.options import SHIFTS, BreakOptions, KernelOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import FEWEST_PERIODS
from panelcoint_sm.base.wording import describe_terms, time_effects_notes
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    inverse_gaussian,
    inverse_gaussian_cdf,
)
from panelcoint_sm.inference.nulls import StationaryNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.breaks import Window, best_partitions
from panelcoint_sm.kernels.long_run_variance import kpss_parts
from panelcoint_sm.kernels.regression import LeastSquares, least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import (
    check_known,
    frozen_dates,
    known_periods,
    most_dates,
    observations_before,
)
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.stationarity.base import (
    NULL_IN_TITLE,
    StationarityTest,
    hypotheses,
    persistence_notes,
)
from panelcoint_sm.stationarity.terms import Terms

# The mean and variance of the KPSS limit for one regime that fills the sample (Hadri, 2000).
_MOMENTS = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}
_MOST_STEPS = 1e11  # Of the dynamic programming, which takes N T^2 for each number of breaks.


@dataclass(frozen=True, kw_only=True)
class KPSSOptions:
    """With a ``criterion``, ``breaks`` has one date and each entity up to ``max_breaks``."""

    trend: str
    breaks: BreakOptions
    criterion: str | None
    max_breaks: int
    kernel: KernelOptions
    time_effects: bool

    @property
    def n_terms(self) -> int:
        return 1 + (self.trend == "ct")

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
        self.terms = Terms(sample, has_trend, options.breaks.shift)
        self.known_dates = observations_before(known, sample)
        self.weights = options.kernel.weights(sample.nobs)
        self.window, self.most = options.window(sample.nobs), options.breaks.n_estimated
        if options.criterion:
            self.most = min(options.max_breaks, int((self.window.last // self.window.first).max()))
        if (sample.nobs**2.0).sum() * self.most > _MOST_STEPS:
            raise SpecificationError(
                f"An exact search for up to {self.most} breaks is too large: N x T^2 x breaks is "
                f"over {_MOST_STEPS:.0e}. Reduce the breaks or the sample, or give break_dates."
            )

    def run(self, y: Floats) -> KPSSOutcome:
        nobs, dates = self.sample.nobs, self._dates(y)
        fit, exact = self.terms.fit(y, self.terms.columns(dates))
        partial_sums, variances = kpss_parts(fit.residuals, nobs, self.weights)
        shares = np.diff(np.where(dates > 0, dates / nobs[:, None], 1), prepend=0, append=1)
        mean, variance = _MOMENTS[self.options.trend]
        moments = np.array([mean * (shares**2).sum(axis=1), variance * (shares**4).sum(axis=1)])
        with np.errstate(divide="ignore", invalid="ignore"):
            units = partial_sums / variances
            statistics = values = np.array([units.mean(), partial_sums.sum() / variances.sum()])
        if len(y) > 1:
            statistics = (len(y) * values - moments[0].sum()) / np.sqrt(moments[1].sum())
        return KPSSOutcome(values, statistics, units[:, None], exact, dates, fit, moments)

    def null(self, outcome: KPSSOutcome) -> StationaryNull:
        def around(dates: Ints) -> StationaryNull:
            return StationaryNull(self.sample, self.terms.columns(dates), self.options.time_effects)

        null = around(outcome.dates)
        if self.most == 0 or not null.sieve.common.any():
            return null
        # Factors hide true breaks from the search, and the draws must have those too.
        return around(self._dates(self.sample.y - null.sieve.common))

    def distributions(self, outcome: KPSSOutcome) -> list[Distribution]:
        return [NORMAL if len(outcome.units) > 1 else inverse_gaussian(*outcome.moments[:, 0])] * 2

    def unit_probabilities(self, outcome: KPSSOutcome) -> Floats:
        return inverse_gaussian_cdf(outcome.units, *outcome.moments[:, :, None])

    def _dates(self, y: Floats) -> Ints:
        if self.most == 0:
            return self.known_dates
        errors = least_squares(self.terms.unbroken, y).residuals
        ssr, dates = best_partitions(self.terms.unbroken, errors, self.window, self.most)
        if self.options.criterion is None:
            return dates[:, -1]
        nobs, breaks = self.sample.nobs[:, None], np.arange(self.most + 1)
        parameters = (breaks + 1) * self.options.n_terms + breaks
        ssr = np.maximum(ssr, 1e-13 * ssr[:, :1] + np.finfo(float).tiny)
        if self.options.criterion == "bic":
            criterion = np.log(ssr) + parameters * np.log(nobs) / nobs
        else:  # Liu, Wu and Zidek (1997).
            freedom = np.maximum(nobs - parameters, 1e-9)
            criterion = np.log(ssr / freedom) + parameters * 0.299 * np.log(nobs) ** 2.1 / nobs
        chosen = criterion.argmin(axis=1)
        return dates[np.arange(len(y)), chosen, : chosen.max()]


class PanelKPSSTest(StationarityTest[KPSSProcedure]):
    r"""A panel KPSS test of **stationarity**, around terms that may break.

    With :math:`S_{it}` the partial sums of entity i's residuals, and :math:`\omega_i^2` their
    long-run variance, its statistic is :math:`T^{-2} \sum_t S_{it}^2 / \omega_i^2`.
    ``heterogeneous`` averages these, and ``homogeneous`` uses the mean long-run variance for
    all. Both reject in the **right** tail, in favour of a unit root in some series.

    Parameters
    ----------
    formula : str
        One variable, such as ``"q"`` or ``"np.log(gdp)"``.
    data : DataFrame or linearmodels PanelData
        On an (entity, time) MultiIndex, or with ``entity`` and ``time`` naming its columns.
    trend : {"c", "ct"}
        A constant for each entity, or a constant and a trend.
    shift : {None, "level", "trend"}
        None is Hadri's test. "level" goes with ``trend="c"``, and "trend" with ``"ct"``.
    n_breaks : int or {"lwz", "bic"}, optional
        The number of breaks in each entity, or the criterion for it. By default "lwz".
    max_breaks : int
        The most that may be chosen.
    trim : float
        The share of an entity's sample that every regime must have.
    break_dates : label, list of labels, or mapping from entity to either, optional
        Known breaks, each dated by the last period of the old regime.
    kernel : {"bartlett", "parzen", "qs"}
    bandwidth : int or "auto"
        For the long-run variances. 0 is Hadri's uncorrected form.
    time_effects : bool
        Whether to subtract each period's cross-section mean first.
    entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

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

    _options: KPSSOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["c", "ct"] = "c",
        shift: Literal["level", "trend"] | None = None,
        n_breaks: int | Literal["lwz", "bic"] | None = None,
        max_breaks: int = 5,
        trim: float = 0.15,
        break_dates: Any = None,
        kernel: Kernel = "bartlett",
        bandwidth: int | Literal["auto"] = "auto",
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        _checks.choice("trend", trend, ("c", "ct"))
        _checks.choice("shift", shift, (None, "level", "trend"))
        if shift and (shift == "trend") != (trend == "ct"):
            raise SpecificationError(
                f"shift={shift!r} does not go with trend={trend!r}: in this test every term "
                "breaks. Use trend='c' with shift='level', or trend='ct' with shift='trend'."
            )
        self._break_dates = frozen_dates(break_dates)
        n_known = most_dates(self._break_dates)
        number: Any = _checks.count("n_breaks", n_breaks, ("lwz", "bic", None))
        if isinstance(number, str) and n_known:
            raise SpecificationError(
                f"n_breaks={number!r} chooses the number of breaks, and break_dates gives it. "
                "Use one."
            )
        number = "lwz" if number is None and shift and not n_known else number
        criterion = number if isinstance(number, str) else None
        self._options = KPSSOptions(
            trend=trend,
            breaks=BreakOptions(shift, 1 if criterion else number, trim, False, n_known),
            criterion=criterion,
            max_breaks=_checks.count("max_breaks", max_breaks),
            kernel=KernelOptions(kernel, bandwidth),
            time_effects=_checks.flag("time_effects", time_effects),
        )
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        options = self._options
        fits = (nobs >= FEWEST_PERIODS) & (options.kernel.bandwidths(nobs) < nobs - 1)
        if options.breaks.n_estimated:
            fits &= options.window(nobs).slack(options.breaks.n_estimated) >= 0
        return fits

    def _demands(self, n_regressors: int) -> str:
        options = self._options
        breaks = f"n_breaks={options.breaks.n_estimated}, trim={options.breaks.trim:g}"
        terms = breaks if options.breaks.n_estimated else f"trend={options.trend!r}"
        return f"{terms} and bandwidth={options.kernel.bandwidth!r}"

    def _bind(self, panel: Panel) -> KPSSProcedure:
        known = known_periods(self._break_dates, panel)
        check_known(known, panel.arrays, self._options.n_terms + 1, panel)
        return KPSSProcedure(self._options, panel.arrays, known)

    def _findings(self, panel: Panel, procedure: KPSSProcedure, outcome: KPSSOutcome) -> Findings:
        options, sample, dates = self._options, procedure.sample, outcome.dates
        residuals, counts = outcome.regression.residuals, np.count_nonzero(dates, axis=1)
        breaks = options.breaks.describe(dates)
        notes = persistence_notes(residuals, sample)
        if options.criterion and options.breaks.shift:
            breaks = (
                f"{span(counts)}, {SHIFTS[options.breaks.shift]}, by {options.criterion.upper()} "
                f"from at most {procedure.most}, trim {options.breaks.trim:g}"
            )
        if procedure.most and counts.mean() >= 1:
            notes.append(
                "A unit root looks much like autocorrelation around estimated breaks, so this "
                "test has little power, and not rejecting is weak evidence of stationarity. "
                "Known break_dates, or fewer breaks, give it more."
            )
        name = "Panel KPSS test with breaks" if options.breaks.shift else "Hadri panel KPSS test"
        return Findings(
            title=("KPSS test" if len(counts) == 1 else name) + NULL_IN_TITLE,
            **hypotheses(panel),
            specification={
                "Deterministic": describe_terms(options.trend, options.time_effects),
                "Breaks": breaks,
                "Long-run variance": options.kernel.describe(sample.nobs),
            },
            notes=[*notes, *time_effects_notes(panel, options.time_effects)],
            asymptotic_caution="These asymptotic p-values assume independent entities with little "
            "serial correlation, and otherwise reject far too often. Prefer inference='bootstrap'.",
            lags=options.kernel.bandwidths(sample.nobs),
            dates=dates,
            params=procedure.terms.params(outcome.regression, [], dates.shape[1]),
            residuals=residuals,
            unit_columns={"n_breaks": counts},
        )
