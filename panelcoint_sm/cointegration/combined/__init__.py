"""Several tests of no cointegration on one set of draws, with one p-value and a verdict."""

from panelcoint_sm.cointegration.combined.model import CombinedCointegrationTest
from panelcoint_sm.cointegration.combined.results import CombinedResults

__all__ = ["CombinedCointegrationTest", "CombinedResults"]
