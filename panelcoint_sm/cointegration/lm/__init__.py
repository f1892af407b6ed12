"""Westerlund and Edgerton's LM test: `procedure` on arrays, and `model` around it."""

from panelcoint_sm.cointegration.lm.model import PanelLMCointegration

__all__ = ["PanelLMCointegration"]
