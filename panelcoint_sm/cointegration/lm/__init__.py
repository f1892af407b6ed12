"""Westerlund and Edgerton's LM test of no cointegration.

`procedure` computes tau and phi, `score` the optional statistic ``lm``, and `model` has the class
that users call. The regression in differences and its factors are in `cointegration.differenced`.
"""

from panelcoint_sm.cointegration.lm.model import PanelLMCointegration

__all__ = ["PanelLMCointegration"]
