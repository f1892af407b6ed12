"""The panel test of Granger causality: `model` has the class, and `procedure` the statistics."""

from panelcoint_sm.diagnostics.causality.model import GrangerCausalityTest

__all__ = ["GrangerCausalityTest"]
