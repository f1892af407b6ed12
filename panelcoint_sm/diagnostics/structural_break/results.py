"""The result of the test for structural breaks: how many there are, and in which entities."""

from dataclasses import dataclass
from typing import cast

import pandas as pd

from panelcoint_sm.base.results.common import Model
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.results.tests import Evidence, PanelTestResults
from panelcoint_sm.diagnostics.structural_break.procedure import BreakOutcome
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.panel.data import Panel


@dataclass(frozen=True, kw_only=True)
class BreakDetails(FitDetails):
    """The details of the fit, with the number of breaks that the sequential tests find."""

    n_breaks: int


class StructuralBreakResults(PanelTestResults):
    """The result of `StructuralBreakTest`. It has all that `PanelTestResults` has.

    Attributes
    ----------
    n_breaks : int
        The number of breaks that the panel's sequential tests find at 5%. If the dates differ by
        entity, at least some entities have this many: see ``unit_statistics["n_breaks"]``.
    broken : Index
        The entities that break, by ``udmax`` at 5%, adjusted for testing all.
    ssr : Series
        The total sum of squared residuals at the best dates, for each number of breaks.
    """

    _stored = ("n_breaks", "ssr")

    def __init__(self, model: Model, panel: Panel, evidence: Evidence, details: FitDetails) -> None:
        super().__init__(model, panel, evidence, details)
        self.n_breaks = cast(BreakDetails, details).n_breaks
        ssr = cast(BreakOutcome, evidence.outcome).ssr
        self.ssr = pd.Series(ssr, name="ssr").rename_axis("n_breaks")

    @property
    def broken(self) -> pd.Index:
        units = self.unit_statistics
        if "udmax" not in units:  # With pooled slopes all entities break, or none does.
            return units.index[units["n_breaks"] > 0]
        return units.index[units["udmax_pvalue_adjusted"] <= LEVEL]

    def _compared(self) -> list[str]:
        """The sequential tests have other nulls, so they cannot disagree with the headline."""
        return [name for name in self.table.index if not name.startswith("sequential")]

    def _shown_for_entities(self) -> list[str]:
        return ["udmax"]
