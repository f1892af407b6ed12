"""The panel ARDL: pooled mean group, mean group, fixed effects, and the system estimator."""

from panelcoint_sm.estimators.ardl.model import PanelARDL
from panelcoint_sm.estimators.ardl.results import PanelARDLResults

__all__ = ["PanelARDL", "PanelARDLResults"]
