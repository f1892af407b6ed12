"""Granger causality in a panel."""

from panelcoint_sm.diagnostics.causality.model import GrangerCausalityTest

__all__ = ["GrangerCausalityTest"]
