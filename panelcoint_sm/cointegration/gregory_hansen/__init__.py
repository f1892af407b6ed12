"""The panel Gregory-Hansen test: section 3 of Banerjee and Carrion-i-Silvestre (2006)."""

from panelcoint_sm.cointegration.gregory_hansen.model import PanelGregoryHansenTest

__all__ = ["PanelGregoryHansenTest"]
