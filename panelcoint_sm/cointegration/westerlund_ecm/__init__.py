"""Westerlund's error-correction tests of no cointegration."""

from panelcoint_sm.cointegration.westerlund_ecm.model import WesterlundECMTest

__all__ = ["WesterlundECMTest"]
