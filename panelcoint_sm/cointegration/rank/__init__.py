"""Tests of the number of cointegrating relations."""

from panelcoint_sm.cointegration.rank.model import PanelRankTest
from panelcoint_sm.cointegration.rank.results import PanelRankResults

__all__ = ["PanelRankResults", "PanelRankTest"]
