"""Bai and Perron's tests for structural breaks in a stationary or cointegrated relation.

`model`, `options` and `results` have the public classes and their options. `procedure` computes the
statistics, `xtbreak` does so by Stata's conventions, and `limits` simulates their null
distributions. `counting` selects each entity's number of breaks, and `coefficients` labels the
regression at the estimated dates.
"""

from panelcoint_sm.diagnostics.structural_break.model import StructuralBreakTest
from panelcoint_sm.diagnostics.structural_break.results import StructuralBreakResults

__all__ = ["StructuralBreakResults", "StructuralBreakTest"]
