"""The class that users call for Harris, Leybourne and McCabe's test."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, listing, span
from panelcoint_sm._typing import Bools, Degenerate, FactorRule, Gaps, Ints, Kernel
from panelcoint_sm.base.options import BreakOptions, FactorOptions, KernelOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import FEWEST_PERIODS, too_short
from panelcoint_sm.base.wording import describe_terms
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.long_run_variance import long_bandwidth
from panelcoint_sm.panel.break_dates import check_known, frozen_dates, known_periods, most_dates
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.stationarity.base import (
    NULL_IN_TITLE,
    StationarityTest,
    hypotheses,
    persistence_notes,
)
from panelcoint_sm.stationarity.harris_leybourne_mccabe.procedure import (
    HLMOptions,
    HLMOutcome,
    HLMProcedure,
    season_length,
)

_SHORT_SAMPLE = 100  # At 75 periods the normal p-values reject up to 10% of true nulls.


class HarrisLeybourneMcCabeTest(StationarityTest[HLMProcedure]):
    r"""A panel test of **stationarity** that allows for any dependence between entities.

    .. math:: y_{it} = \beta_i' x_{it} + z_{it}

    The null hypothesis is that every :math:`z_{it}` is stationary. ``s`` is the studentised sum
    of the entities' autocovariances at a long lag k. ``s_factor`` is the same for estimated
    factors and idiosyncratic errors, and has more power where there are factors. Both reject in
    the **right** tail, in favour of a unit root in some series.

    Parameters
    ----------
    formula : str
        One variable, such as ``"q"``, and perhaps deterministic terms: ``"q ~ C(month)"``.
    data : DataFrame or linearmodels PanelData
        On an (entity, time) MultiIndex, or with ``entity`` and ``time`` naming its columns.
    trend : {"c", "ct"}, or a mapping from entity to either
        A constant, or a constant and a trend.
    shift : {None, "level", "trend", "episode"}
        What breaks: nothing, the constant, or the trend too. An episode is a rise and fall that
        returns to the same mean, and has three dates.
    n_breaks : int, optional
        How many breaks to estimate for each entity. One if ``shift`` is set.
    trim : float
        The share of an entity's sample kept clear at its ends and between dates.
    break_dates : label, list of labels, or mapping from entity to either, optional
        Known breaks, each dated by the last period of the old regime.
    common_break : bool
        Whether the estimated dates are the same for all entities.
    k : int or "auto"
        The lag. "auto" is ceil(sqrt(3T)), rounded up to whole cycles of any seasonal terms.
    kernel : {"bartlett", "parzen", "qs"}
    bandwidth : int or "auto"
        For the long-run variances. Here "auto" is the paper's ceil(12 (T/100)^(1/4)).
    n_factors : int or {"ic1", "ic2", "ic3"}
        The number of common factors, or Bai and Ng's criterion for it. 0 gives ``s`` alone.
    max_factors : int, optional
        The most that may be chosen. By default min(5, N // 3).
    standardize : bool
        Whether to scale each detrended series to unit variance before finding factors.
    entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

    References
    ----------
    Harris, D., S. Leybourne and B. McCabe (2005). Panel Stationarity Tests for Purchasing Power
    Parity with Cross-Sectional Dependence. Journal of Business and Economic Statistics 23, 395-409.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> result = pc.HarrisLeybourneMcCabeTest("log_real_rate", pc.datasets.load_ppp()).fit()
    >>> result.table.index.tolist()
    ['s_factor', 's']
    """

    _takes_terms = True
    _options: HLMOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["c", "ct"] | Mapping[Any, str] = "c",
        shift: Literal["level", "trend", "episode"] | None = None,
        n_breaks: int | None = None,
        trim: float = 0.1,
        break_dates: Any = None,
        common_break: bool = False,
        k: int | Literal["auto"] = "auto",
        kernel: Kernel = "bartlett",
        bandwidth: int | Literal["auto"] = "auto",
        n_factors: int | FactorRule = "ic1",
        max_factors: int | None = None,
        standardize: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        _checks.choice("shift", shift, (None, "level", "trend", "episode"))
        trends: Any = dict(trend) if isinstance(trend, Mapping | pd.Series) else trend
        for own in trends.values() if isinstance(trends, dict) else [trends]:
            if _checks.choice("trend", own, ("c", "ct")) == "c" and shift == "trend":
                raise SpecificationError(
                    "shift='trend' breaks the trend, but trend='c' has none. Add trend='ct'."
                )
        self._break_dates = frozen_dates(break_dates)
        n_known = most_dates(self._break_dates)
        if shift == "episode":
            if _checks.count("n_breaks", n_breaks, (None,)) not in (None, 3) or common_break:
                raise SpecificationError(
                    "shift='episode' has three dates for each entity. Leave out n_breaks and "
                    "common_break; to share the dates, give them in break_dates."
                )
            n_breaks = None if n_known else 3
        self._options = HLMOptions(
            trend=trends,
            breaks=BreakOptions(shift, n_breaks, trim, common_break, n_known),
            k=_checks.count("k", k, ("auto",), minimum=1),
            kernel=KernelOptions(kernel, bandwidth, long_bandwidth),
            factors=FactorOptions(n_factors, max_factors, standardize, usual_maximum=5),
        )
        super().__init__(formula, data, entity, time, False, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int, season: int = 1) -> Bools:
        options, breaks = self._options, self._options.breaks
        n_terms = (
            2 + n_regressors + (breaks.n_estimated or breaks.n_known) * options.shortest_regime
        )
        products = nobs - 1 - options.distance(nobs, season)
        fits = (nobs >= max(FEWEST_PERIODS, n_terms + 5)) & (products >= 3)
        if breaks.n_estimated:
            fits &= options.window(nobs).slack(breaks.n_estimated) >= 0
        return fits & (options.kernel.bandwidths(nobs) < products)

    def _demands(self, n_regressors: int) -> str:
        options, breaks = self._options, self._options.breaks
        demands = [f"k={options.k!r}"] + [counted(n_regressors, "term")] * bool(n_regressors)
        demands += [counted(breaks.n_estimated, "date")] * bool(breaks.n_estimated)
        return f"{', '.join(demands)} and bandwidth={options.kernel.bandwidth!r}"

    def _problems(self, panel: Panel) -> dict[int, str]:
        n_terms, season = len(panel.exog_names), season_length(panel.arrays)
        demands = f"a season of {season} periods, {self._demands(n_terms)}"
        short = too_short(panel, lambda nobs: self._fits(nobs, n_terms, season), demands)
        return super()._problems(panel) | short

    def _bind(self, panel: Panel) -> HLMProcedure:
        options, known = self._options, known_periods(self._break_dates, panel)
        check_known(known, panel.arrays, options.shortest_regime, panel)
        counts = (known >= 0).sum(axis=1)
        if options.breaks.shift == "episode" and (wrong := ~np.isin(counts, (0, 3))).any():
            raise SpecificationError(
                "shift='episode' needs three break_dates (start, peak and end), or [] for none. "
                f"These entities have another number: {listing(panel.entities[wrong])}."
            )
        trends = [options.trend] * len(counts)
        if isinstance(options.trend, dict):
            if absent := [name for name in panel.entities if name not in options.trend]:
                raise SpecificationError(
                    f"trend has no entry for {listing(absent)}. Give every entity 'c' or 'ct'."
                )
            trends = [options.trend[name] for name in panel.entities]
        return HLMProcedure(options, panel.arrays, np.array(trends) == "ct", known)

    def _findings(self, panel: Panel, procedure: HLMProcedure, outcome: HLMOutcome) -> Findings:
        options, sample, dates = self._options, procedure.sample, outcome.dates
        terms = "constant, and trend for some entities"
        if not isinstance(options.trend, dict):
            terms = describe_terms(options.trend, False)
        lag = span(procedure.k)
        if procedure.season > 1 and options.k == "auto":
            lag += f", a multiple of the season of {procedure.season} periods"
        cautions = []
        if procedure.overcorrection(dates) > 0.5:
            cautions.append(
                "The bias correction assumes deterministic terms that change little over k "
                "periods. These do not, so the normal p-values may be far too small."
            )
        if options.breaks.n_estimated:
            cautions.append("With estimated dates the normal p-values are too small.")
        if (procedure.k < np.sqrt(3 * sample.nobs)).any():
            cautions.append(
                "k is below the paper's, so ordinary autocorrelation may be left at that lag, and "
                "the normal p-values may be far too small."
            )
        if np.median(sample.nobs) < _SHORT_SAMPLE:
            cautions.append(f"Normal p-values are rough below about {_SHORT_SAMPLE} periods.")
        return Findings(
            title="Harris-Leybourne-McCabe test" + NULL_IN_TITLE,
            **hypotheses(panel),
            specification={
                "Deterministic": terms + "; and the formula's terms" * bool(panel.exog_names),
                "Breaks": options.breaks.describe(dates),
                "Common factors": options.factors.describe(procedure.factors, outcome.factors),
                "Lag k": lag,
                "Long-run variance": options.kernel.describe(sample.nobs),
            },
            notes=[
                *options.factors.notes(procedure.factors, outcome.factors, sample),
                *persistence_notes(outcome.regression.residuals, sample),
            ],
            asymptotic_caution=" ".join([*cautions, "Prefer inference='bootstrap'."])
            if cautions
            else None,
            lags=procedure.k,
            dates=dates,
            factors=outcome.factors,
            params=procedure.terms.params(outcome.regression, panel.exog_names, dates.shape[1]),
            residuals=outcome.regression.residuals,
        )
