"""Pedroni's seven residual-based tests of no cointegration."""

from panelcoint_sm.cointegration.pedroni.model import PedroniTest

__all__ = ["PedroniTest"]
