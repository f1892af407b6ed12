"""The result of the combined test: its verdict, and which member drives it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, cast

from panelcoint_sm._text import format_pvalue
from panelcoint_sm.base.findings import Findings
from panelcoint_sm.base.fitted import Model
from panelcoint_sm.base.results import Evidence, PanelTestResults
from panelcoint_sm.cointegration.base import FEWEST_FOR_MEANS
from panelcoint_sm.cointegration.combined.members import MEMBERS
from panelcoint_sm.cointegration.combined.relation import Relation
from panelcoint_sm.inference.blas import single_threaded_blas
from panelcoint_sm.inference.combination import CombinedVerdict
from panelcoint_sm.inference.common_trend import common_trend_pvalue
from panelcoint_sm.inference.verdict import LEVEL
from panelcoint_sm.panel.data import Panel

if TYPE_CHECKING:
    from panelcoint_sm.base.rendering import Table


@dataclass(frozen=True, kw_only=True)
class CombinedFindings(Findings):
    relation: Relation


class CombinedResults(PanelTestResults):
    """The result of `CombinedCointegrationTest`. It has all that `PanelTestResults` has.

    Attributes
    ----------
    verdict : {"cointegrated", "up to common trends", "no evidence"}
        At the 5% level. The first two need ``pvalue`` to reject, and the first needs
        ``common_trend_pvalue`` to reject too. Both are about at least some entities.
    common_trend_pvalue : float
        For the null that a common stochastic trend is left in the errors.
    driver : str
        The member with the most extreme statistic.
    table : DataFrame
        ``combined``, then the members. A member's ``value`` is the mean of the entities' own
        statistics, and its ``statistic`` is that mean in standard deviations of the draws.
        ``pvalue_adjusted`` allows for having looked at all members.
    break_dates : DataFrame
        ``unit_statistics["break_supported"]`` says where the data shows a break. By default only
        those entities have a date. A break that is not supported is zero in ``params``.
    """

    _stored = ("common_trend_pvalue",)

    def __init__(self, model: Model, panel: Panel, evidence: Evidence, findings: Findings) -> None:
        super().__init__(model, panel, evidence, findings)
        self.table["pvalue_adjusted"] = cast(CombinedVerdict, self._verdict).adjusted
        if self.pvalue <= LEVEL:
            suggestion = MEMBERS[self.driver].suggestion.format(y=self.panel.endog_name)
            self.notes.insert(0, f"{self.driver} drives the result. That suggests {suggestion}.")
        else:
            self.notes.insert(0, self._without_rejection())

    @property
    def driver(self) -> str:
        return str(self.statistics.iloc[1:].idxmin())

    @cached_property
    def common_trend_pvalue(self) -> float:
        if self.n_entities < FEWEST_FOR_MEANS:
            return self.pvalue
        relation = cast(CombinedFindings, self._findings).relation
        with single_threaded_blas():
            return common_trend_pvalue(
                self._sample, relation.columns, relation.errors, self.n_factors, self.seed
            )

    @property
    def verdict(self) -> Literal["cointegrated", "up to common trends", "no evidence"]:
        if self.pvalue > LEVEL:
            return "no evidence"
        return "cointegrated" if self.common_trend_pvalue <= LEVEL else "up to common trends"

    def __repr__(self) -> str:
        pvalue = format_pvalue(self.pvalue, relation=True)
        return f"<{type(self.model).__name__} result: {self.verdict}, bootstrap p {pvalue}>"

    def _overview(self) -> dict[str, str]:
        names = self.table.index[1:]
        members = "; ".join(f"{name}: {MEMBERS[name].description}" for name in names)
        return super()._overview() | {
            "Members": f"{members}.",
            "Common trend": f"{self._trend_evidence()} for the null that one is left in the errors",
            "Verdict": self.verdict,
        }

    def _statistics_table(self) -> Table:
        from panelcoint_sm.base.summary import from_columns  # statsmodels is slow to import.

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

    def _trend_evidence(self) -> str:
        return f"p {format_pvalue(self.common_trend_pvalue, relation=True)}"

    def _conclusion(self, findings: Findings) -> str:
        evidence = f"bootstrap p {format_pvalue(self.pvalue, relation=True)}"
        start = f"At the {LEVEL:.0%} level the combined test"
        if self.verdict == "no evidence":
            return f"{start} does not reject the null of no cointegration ({evidence})."
        alternative = findings.hypotheses.alternative
        text = f"{start} rejects the null of no cointegration ({evidence}): {alternative}"
        if self.n_entities < FEWEST_FOR_MEANS:
            return f"{text}."
        if self.verdict == "cointegrated":
            return (
                f"{text}, and a common trend in the errors is rejected ({self._trend_evidence()})."
            )
        return (
            f"{text} up to common trends, which cannot be ruled out ({self._trend_evidence()}), so "
            "the observed variables alone may not cointegrate."
        )

    def _without_rejection(self) -> str:
        note = f"{self.driver} is the most extreme member"
        if self.pvalues[self.driver] <= LEVEL:
            return f"{note}. It rejects on its own, but not once the choice of it is allowed for."
        return f"{note}. No evidence is no proof: slow adjustment shows only in a long panel."
