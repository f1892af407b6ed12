"""The result of the test of rank: a row for each rank, and the one that is chosen."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from scipy.special import ndtri

from panelcoint_sm._text import counted, format_pvalue
from panelcoint_sm.base.results.common import Model
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.results.tests import Evidence, PanelTestResults
from panelcoint_sm.cointegration.rank.procedure import RankOutcome, statistic_names
from panelcoint_sm.panel.data import Panel

if TYPE_CHECKING:
    from panelcoint_sm.base.summary.formats import Table


class PanelRankResults(PanelTestResults):
    """The result of `PanelRankTest`. It has all that `PanelTestResults` has.

    Attributes
    ----------
    rank : int
        The lowest rank that ``fisher`` does not reject at 5%. It is the most relations that any
        entity is found to have. Each entity's rank is in ``unit_statistics["rank"]``.
    rank_table : DataFrame
        A row for each null rank: ``fisher`` and ``lr_bar``, each with its p-value; and Choi's
        ``Pm`` and ``Z``, which combine the same asymptotic p-values as ``fisher``:
        Pm = (fisher - 2 N) / sqrt(4 N), and Z is the sum of their normal quantiles over sqrt(N).
    traces : DataFrame
        Entity by null rank: Johansen's trace statistics.
    """

    _stored = ("rank", "rank_table", "traces")

    def __init__(self, model: Model, panel: Panel, evidence: Evidence, details: FitDetails) -> None:
        outcome = cast(RankOutcome, evidence.outcome)
        self.rank = outcome.rank
        super().__init__(model, panel, evidence, details)
        n, k = outcome.traces.shape
        ranks = pd.RangeIndex(k, name="rank")
        self.traces = pd.DataFrame(outcome.traces, panel.entities, ranks)
        figures = self.table[["statistic", "pvalue"]].to_numpy().reshape(k, 4)
        table = pd.DataFrame(figures, ranks, ["fisher", "fisher_pvalue", "lr_bar", "lr_bar_pvalue"])
        scores = ndtri(np.clip(outcome.pvalues, np.finfo(float).tiny, 1 - 1e-16))
        self.rank_table = table.assign(
            Pm=(table["fisher"] - 2 * n) / np.sqrt(4 * n), Z=scores.sum(axis=0) / np.sqrt(n)
        )

    def _conclusion(self, details: FitDetails) -> str:
        text = super()._conclusion(details)
        if self.rank == 0:
            return text
        return f"{text.removesuffix('.')}; the rank chosen is {self.rank}."

    def _compared(self) -> list[str]:
        return statistic_names(0)

    def _shown_for_entities(self) -> list[str]:
        return ["fisher"]

    def _overview(self) -> dict[str, str]:
        counts = self.unit_statistics["rank"].value_counts().sort_index()
        each = ", ".join(f"{rank} in {counted(count, 'entity')}" for rank, count in counts.items())
        return super()._overview() | {"Rank": f"{self.rank}; by each entity's own test, {each}"}

    def _brief_table(self) -> Table:
        return self._statistics_table()

    def _statistics_table(self) -> Table:
        from panelcoint_sm.base.summary.tables import from_columns  # statsmodels is slow to import.

        columns = {}
        for position, name in enumerate(statistic_names(0)):
            rows = self.table.iloc[position::2]
            columns[name] = rows["statistic"].map("{:.3f}".format)
            columns[f"p({name})"] = rows["pvalue"].map(format_pvalue)
            if self.reps:
                columns[f"asymp.({name})"] = rows["pvalue_asymptotic"].map(format_pvalue)
        title = "Null: no entity has a higher rank (right tail)"
        return from_columns(title, self.rank_table.index, columns)
