"""The Banerjee-Carrion test with factors: `procedure` on arrays, `model` around it."""

from panelcoint_sm.cointegration.banerjee_carrion.model import BanerjeeCarrionTest

__all__ = ["BanerjeeCarrionTest"]
