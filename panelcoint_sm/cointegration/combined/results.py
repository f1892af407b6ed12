"""The result of the combined test: its verdict, and which member drives it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from panelcoint_sm._text import format_pvalue, listing
from panelcoint_sm.base.results.common import Model
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.results.tests import Evidence, PanelTestResults
from panelcoint_sm.cointegration.base import MIN_ENTITIES_FOR_MEANS
from panelcoint_sm.cointegration.combined.members import MEMBERS
from panelcoint_sm.cointegration.combined.placebo import Placebo, shared_regressors
from panelcoint_sm.cointegration.combined.relation import EntityLongRunRelation
from panelcoint_sm.inference.combination import CombinedPValues
from panelcoint_sm.inference.common_trend import common_trend_pvalue, no_common_trend_pvalue
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.parallel.blas import single_threaded_blas

if TYPE_CHECKING:
    from panelcoint_sm.base.summary.formats import Table


@dataclass(frozen=True, kw_only=True)
class CombinedDetails(FitDetails):
    """The description of the fit, with the relation whose errors are tested for a common trend."""

    relation: EntityLongRunRelation


@dataclass(frozen=True)
class PValuesWithPlacebo(CombinedPValues):
    """The bootstrap p-values, and the result of the placebo test."""

    placebo: Placebo


class CombinedResults(PanelTestResults):
    """The result of `CombinedCointegrationTest`. It has all that `PanelTestResults` has.

    Attributes
    ----------
    verdict : {"cointegrated", "up to common trends", "no evidence"}
        At the 5% level. The first two need ``pvalue`` to reject, and the first needs
        ``common_trend_pvalue`` to reject too. Both are about at least some entities.
        The second is also the verdict if it is undecided whether there is a common trend.
    common_trend : {"found", "ruled out", "undecided"}
        Whether the deviations from the relation have a stochastic trend that the entities share.
        It is undecided unless ``pvalue`` and one of the next two p-values reject.
    common_trend_pvalue : float
        For the null that there is such a trend. A small value rules it out.
    no_common_trend_pvalue : float
        For the null that there is none. It is 1 if the deviations have no common factor.
    pvalue : float
        The larger of ``bootstrap_pvalue`` and ``placebo_pvalue``, so that both must reject.
    bootstrap_pvalue : float
        From draws that resemble the data but have no cointegration.
    placebo_pvalue : float
        From panels that pair each entity's y with another entity's regressors. It is NaN where
        that cannot be done. A note then says why, and the bootstrap decides alone.
    driver : str
        The member with the most extreme statistic.
    table : DataFrame
        ``combined``, then the members. A member's ``value`` is the mean of the entities' own
        statistics, and its ``statistic`` is that mean in standard deviations of the draws.
        ``pvalue_adjusted`` allows for having looked at all members. The members' p-values, the
        entities' and the critical values are from the bootstrap alone.
    break_dates : DataFrame
        ``unit_statistics["break_supported"]`` says where the data shows a break. By default only
        those entities have a date. A break that is not supported is zero in ``params``.
    """

    _stored = (
        "common_trend_pvalue",
        "no_common_trend_pvalue",
        "bootstrap_pvalue",
        "placebo_pvalue",
    )

    def __init__(self, model: Model, panel: Panel, evidence: Evidence, details: FitDetails) -> None:
        verdict = cast(PValuesWithPlacebo, evidence.verdict)
        self.bootstrap_pvalue = float(verdict.pvalues[0])
        self.placebo_pvalue = verdict.placebo.pvalue
        pvalues, adjusted = verdict.pvalues.copy(), verdict.adjusted.copy()
        pvalues[0] = adjusted[0] = np.fmax(self.bootstrap_pvalue, self.placebo_pvalue)
        verdict = replace(verdict, pvalues=pvalues)
        super().__init__(model, panel, evidence._replace(verdict=verdict), details)
        self.table["pvalue_adjusted"] = adjusted
        self.notes[:0] = [self._main_note(), *self._placebo_notes(verdict.placebo)]
        if self.pvalue > LEVEL:
            self.notes.append("A relation with slow adjustment may be missed. See power().")

    @classmethod
    def _upgraded(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        if version >= 2:
            return state
        return super()._upgraded(state, version) | {
            "no_common_trend_pvalue": np.nan,
            "bootstrap_pvalue": float(state["table"]["pvalue"].iloc[0]),
            "placebo_pvalue": np.nan,
        }

    @property
    def driver(self) -> str:
        return str(self.statistics.iloc[1:].idxmin())

    @cached_property
    def common_trend_pvalue(self) -> float:
        if self.n_entities < MIN_ENTITIES_FOR_MEANS:
            return self.pvalue
        relation = cast(CombinedDetails, self._details).relation
        with single_threaded_blas():
            return common_trend_pvalue(
                self._sample, relation.columns, relation.residuals, self.n_factors, self.seed
            )

    @cached_property
    def no_common_trend_pvalue(self) -> float:
        if self.n_entities < MIN_ENTITIES_FOR_MEANS or not self.n_factors:
            return 1.0
        relation = cast(CombinedDetails, self._details).relation
        with single_threaded_blas():
            return no_common_trend_pvalue(
                self._sample, relation.columns, relation.residuals, self.seed
            )

    @property
    def common_trend(self) -> Literal["found", "ruled out", "undecided"]:
        if self.pvalue > LEVEL or self.n_entities < MIN_ENTITIES_FOR_MEANS:
            return "undecided"
        if self.common_trend_pvalue <= LEVEL:
            return "ruled out"
        return "found" if self.no_common_trend_pvalue <= LEVEL else "undecided"

    def common_trend_sentences(self) -> list[str]:
        """Put ``common_trend`` into words, for a test that rejects with enough entities."""
        if self.n_entities < MIN_ENTITIES_FOR_MEANS:
            return []
        if self.common_trend == "ruled out":
            pvalue = format_pvalue(self.common_trend_pvalue, relation=True)
            return [f"An unobserved trend that the entities share is ruled out (p {pvalue})."]
        if self.common_trend == "found":
            pvalue = format_pvalue(self.no_common_trend_pvalue, relation=True)
            return [
                "But the relation includes an unobserved trend that the entities share "
                f"(p {pvalue}), so the observed variables can drift apart for good."
            ]
        return [
            "It is undecided whether the relation also includes an unobserved trend that the "
            "entities share: the data neither shows one nor rules it out."
        ]

    def members_table(self) -> Table:
        """Return the member tests for printing, by their names in words."""
        from panelcoint_sm.base.summary.tables import from_columns  # statsmodels is slow to import.

        table = self.table.iloc[1:].rename(lambda name: MEMBERS[name].label)
        columns = {
            "statistic": table["statistic"].map("{:.3f}".format),
            "bootstrap p": table["pvalue"].map(format_pvalue),
            f"p, allowing for {len(table)} tests": table["pvalue_adjusted"].map(format_pvalue),
        }
        return from_columns("The tests that are combined", table.index, columns)

    @property
    def verdict(self) -> Literal["cointegrated", "up to common trends", "no evidence"]:
        if self.pvalue > LEVEL:
            return "no evidence"
        return "cointegrated" if self.common_trend_pvalue <= LEVEL else "up to common trends"

    def __repr__(self) -> str:
        pvalue = f"p {format_pvalue(self.pvalue, relation=True)}"
        kind = "" if self._has_placebo else "bootstrap "
        return f"<{type(self.model).__name__} result: {self.verdict}, {kind}{pvalue}>"

    @property
    def _has_placebo(self) -> bool:
        return not np.isnan(self.placebo_pvalue)

    def _pvalues_text(self) -> str:
        text = f"bootstrap p {format_pvalue(self.bootstrap_pvalue, relation=True)}"
        if self._has_placebo:
            text += f", placebo p {format_pvalue(self.placebo_pvalue, relation=True)}"
        return text

    def _brief_overview(self) -> dict[str, str]:
        rows = super()._brief_overview()
        for heading in ("Members", "Combined test", "Common trend", "Verdict"):
            rows.pop(heading, None)
        if self._has_placebo:
            rows["P-values"] = f"{self.reps} draws, seed {self.seed}; both p-values must reject"
        return rows

    def _brief_table(self) -> Table:
        return self.members_table()

    def _overview(self) -> dict[str, str]:
        names = self.table.index[1:]
        members = "; ".join(f"{name}: {MEMBERS[name].description}" for name in names)
        rows = super()._overview() | {"Members": f"{members}."}
        if self._has_placebo:
            rows["Combined test"] = f"{self._pvalues_text()}; the larger one decides"
        pvalue = format_pvalue(self.common_trend_pvalue, relation=True)
        return rows | {
            "Common trend": f"p {pvalue} for the null that one is left in the errors",
            "Verdict": self.verdict,
        }

    def _statistics_table(self) -> Table:
        from panelcoint_sm.base.summary.tables import from_columns  # statsmodels is slow to import.

        table = self.table
        columns = {
            "value": table["value"].map("{:.3f}".format),
            "statistic": table["statistic"].map("{:.3f}".format),
            "5% crit.": self.critical_values["5%"].map("{:.3f}".format),
            "p-value": table["pvalue"].map(format_pvalue),
            "sim. error": self.simulation_errors.map(format_pvalue),
            "adjusted p": table["pvalue_adjusted"].map(format_pvalue),
        }
        return from_columns("Statistics (all reject to the left)", table.index, columns)

    def _shown_for_entities(self) -> list[str]:
        return ["combined"]

    def _conclusion(self, details: FitDetails) -> str:
        evidence = self._pvalues_text()
        start = f"At the {LEVEL:.0%} level the combined test"
        if self.verdict == "no evidence":
            return f"{start} does not reject the null of no cointegration ({evidence})."
        alternative = details.hypotheses.alternative
        text = f"{start} rejects the null of no cointegration ({evidence}): {alternative}."
        return " ".join([text, *self.common_trend_sentences()])

    def _placebo_notes(self, placebo: Placebo) -> list[str]:
        if placebo.why_not:
            return [
                f"The placebo test was not run, because {placebo.why_not}. So the p-value is "
                "from the bootstrap alone."
            ]
        notes = []
        shared = np.array(self.panel.exog_names)[shared_regressors(self._sample)]
        if len(shared) and self.placebo_pvalue > LEVEL:
            notes.append(
                f"All entities have the same {listing(shared)}, which a placebo panel leaves in "
                f"place. So this test cannot find a relation of {self.panel.endog_name} with that "
                "alone. To look for one, leave the other regressors out."
            )
        if placebo.nobs < self.nobs:
            notes.append(
                "The placebo test pairs entities on the periods that they share. It used "
                f"{placebo.nobs:,} of the {self.nobs:,} observations."
            )
        return notes

    def _main_note(self) -> str:
        """Say which member has the strongest evidence, or why the placebo test overrules it."""
        y = self.panel.endog_name
        if self.bootstrap_pvalue <= LEVEL < self.pvalue:
            return (
                f"The bootstrap rejects, but the placebo test does not: an entity's {y} is not "
                "significantly closer to cointegration with its own regressors than with those of "
                f"other entities. That happens when {y} levels off or is stationary by itself, or "
                "when the regressors are much alike in all entities."
            )
        member, row = MEMBERS[self.driver], self.table.loc[self.driver]
        alone = format_pvalue(row["pvalue"], relation=True)
        text = (
            f"The strongest evidence comes from {member.name} (p {alone}; "
            f"{format_pvalue(row['pvalue_adjusted'])} after allowing for "
            f"{len(self.table) - 1} tests)."
        )
        if self.pvalue <= LEVEL:
            return f"{text} That suggests {member.suggestion.format(y=y)}."
        return text
