"""Banerjee and Carrion-i-Silvestre's (2017, 2025) test with common correlated effects."""

from panelcoint_sm.cointegration.cce.model import CCECointegrationTest

__all__ = ["CCECointegrationTest"]
