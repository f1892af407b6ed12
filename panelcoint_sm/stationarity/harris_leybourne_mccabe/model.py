"""The class that users call for Harris, Leybourne and McCabe's test."""

from collections.abc import Mapping
from dataclasses import field
from typing import Annotated

import numpy as np

from panelcoint_sm._text import counted, listing, span
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import MIN_PERIODS, too_short
from panelcoint_sm.base.summary.notes import unsupported_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.break_dates import check_known, known_periods
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.stationarity.base import NULL_IN_TITLE, StationarityTest, persistence_notes
from panelcoint_sm.stationarity.harris_leybourne_mccabe.options import HLMOptions
from panelcoint_sm.stationarity.harris_leybourne_mccabe.procedure import (
    HLMOutcome,
    HLMProcedure,
    season_length,
)

_SHORT_SAMPLE = 100  # At 75 periods the normal p-values reject up to 10% of true nulls.


@declared
class HarrisLeybourneMcCabeTest(HLMOptions, StationarityTest[HLMProcedure, HLMOutcome]):
    r"""A panel test of **stationarity** that allows for any dependence between entities.

    .. math:: y_{it} = \beta_i' x_{it} + z_{it}

    The null hypothesis is that every :math:`z_{it}` is stationary. ``s`` is the studentised sum
    of the entities' autocovariances at a long lag k. ``s_factor`` is the same for estimated
    factors and idiosyncratic errors, and has more power where there are factors. Both reject in
    the **right** tail, in favour of a unit root in some series.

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

    formula: Annotated[
        option.OneVariable, 'It may have deterministic terms, as in ``"q ~ C(month)"``.'
    ] = field(kw_only=False)

    def _is_long_enough(self, nobs: Ints, n_regressors: int, season: int = 1) -> Bools:
        breaks = self.breaks
        n_terms = 2 + n_regressors + (breaks.n_estimated or breaks.n_known) * self.shortest_regime
        n_products = nobs - 1 - self.distance(nobs, season)
        fits = (nobs >= max(MIN_PERIODS, n_terms + 5)) & (n_products >= 3)
        if breaks.n_estimated:
            fits &= self.window(nobs).slack(breaks.n_estimated) >= 0
        return fits & (self.kernel_options.bandwidths(nobs) < n_products)

    def _length_depends_on(self, n_regressors: int) -> str:
        breaks = self.breaks
        demands = [f"k={self.k!r}"]
        if n_regressors:
            demands.append(counted(n_regressors, "term"))
        if breaks.n_estimated:
            demands.append(counted(breaks.n_estimated, "date"))
        return f"{', '.join(demands)} and bandwidth={self.bandwidth!r}"

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        n_terms = len(panel.exog_names)
        season = season_length(panel.arrays)
        demands = f"a season of {season} periods, {self._length_depends_on(n_terms)}"
        short = too_short(panel, lambda nobs: self._is_long_enough(nobs, n_terms, season), demands)
        return super()._unusable_entities(panel) | short

    def _make_procedure(self, panel: Panel) -> HLMProcedure:
        known = known_periods(self.breaks.known, panel)
        check_known(known, panel.arrays, self.shortest_regime, panel)
        counts = (known >= 0).sum(axis=1)
        if self.breaks.shift == "episode" and (wrong := ~np.isin(counts, (0, 3))).any():
            raise SpecificationError(
                "shift='episode' needs three break_dates (start, peak and end), or [] for none. "
                f"These entities have another number: {listing(panel.entities[wrong])}."
            )
        trends = [self.trend] * len(counts)
        if isinstance(self.trend, Mapping):
            if absent := [name for name in panel.entities if name not in self.trend]:
                raise SpecificationError(
                    f"trend has no entry for {listing(absent)}. Give every entity 'c' or 'ct'."
                )
            trends = [self.trend[name] for name in panel.entities]
        return HLMProcedure(
            options_of(self, HLMOptions), panel.arrays, np.array(trends) == "ct", known
        )

    def _details(self, panel: Panel, procedure: HLMProcedure, outcome: HLMOutcome) -> FitDetails:
        sample = procedure.sample
        dates = outcome.dates
        terms = "constant, and trend for some entities"
        if not isinstance(self.trend, Mapping):
            terms = describe_terms(self.trend, time_effects=False)
        if panel.exog_names:
            terms += "; and the formula's terms"
        lag = span(procedure.k)
        if procedure.season > 1 and self.k == "auto":
            lag += f", a multiple of the season of {procedure.season} periods"
        cautions = []
        if procedure.overcorrection(dates) > 0.5:
            cautions.append(
                "The bias correction assumes deterministic terms that change little over k "
                "periods. These do not, so the normal p-values may be far too small."
            )
        if self.breaks.n_estimated:
            cautions.append("With estimated dates the normal p-values are too small.")
        if (procedure.k < np.sqrt(3 * sample.nobs)).any():
            cautions.append(
                "k is below the paper's, so ordinary autocorrelation may be left at that lag, and "
                "the normal p-values may be far too small."
            )
        if np.median(sample.nobs) < _SHORT_SAMPLE:
            cautions.append(f"Normal p-values are rough below about {_SHORT_SAMPLE} periods.")
        unsupported = []
        if self.breaks.n_estimated and self.shift != "episode":
            unsupported = unsupported_notes(dates, procedure.supported_dates(sample.y))
        if cautions:
            cautions.append("Prefer inference='bootstrap'.")
        return FitDetails(
            title="Harris-Leybourne-McCabe test" + NULL_IN_TITLE,
            hypotheses=self._hypotheses(panel),
            specification={
                "Deterministic": terms,
                "Breaks": self.breaks.describe(dates),
                "Common factors": self.factor_options.describe(procedure.factors, outcome.factors),
                "Lag k": lag,
                "Long-run variance": self.kernel_options.describe(sample.nobs),
            },
            notes=[
                *unsupported,
                *self.factor_options.notes(procedure.factors, outcome.factors, sample),
                *persistence_notes(outcome.regression.residuals, sample),
            ],
            asymptotic_caution=" ".join(cautions) or None,
            lags=procedure.k,
            dates=dates,
            factors=outcome.factors,
            params=procedure.terms.params(outcome.regression, panel.exog_names, dates.shape[1]),
            residuals=outcome.regression.residuals,
        )
