"""Whether a stationary or cointegrated relation breaks, how often, and when."""

from panelcoint_sm.diagnostics.structural_break.model import StructuralBreakTest
from panelcoint_sm.diagnostics.structural_break.results import StructuralBreakResults

__all__ = ["StructuralBreakResults", "StructuralBreakTest"]
