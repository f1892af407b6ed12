"""McCoskey and Kao's LM test, whose null hypothesis is cointegration."""

from panelcoint_sm.cointegration.mccoskey_kao.model import McCoskeyKaoTest

__all__ = ["McCoskeyKaoTest"]
