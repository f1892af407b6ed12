"""The panel ARDL, by pooled or system likelihood, mean group, pooled Bewley or fixed effects.

`methods` has the estimators' equations, `procedure` applies one of them to a panel, and `estimates`
labels its output. `model` and `results` are the classes that users see.
"""

from panelcoint_sm.estimators.ardl.model import PanelARDL
from panelcoint_sm.estimators.ardl.results import PanelARDLResults

__all__ = ["PanelARDL", "PanelARDLResults"]
