"""The LM test whose null is cointegration."""

from panelcoint_sm.cointegration.mccoskey_kao.model import McCoskeyKaoTest

__all__ = ["McCoskeyKaoTest"]
