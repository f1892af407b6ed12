"""Data-generating processes, the papers' and our own, and the size and power of a test on them."""

from panelcoint_sm.simulation.banerjee_carrion import BanerjeeCarrion
from panelcoint_sm.simulation.economic import COINTEGRATED, COMMON_TRENDS, HELD_OUT, NULLS, Economic
from panelcoint_sm.simulation.harris_leybourne_mccabe import HarrisLeybourneMcCabe
from panelcoint_sm.simulation.process import Process
from panelcoint_sm.simulation.regression import Regression
from panelcoint_sm.simulation.runner import monte_carlo
from panelcoint_sm.simulation.vector_autoregression import VectorAutoregression
from panelcoint_sm.simulation.westerlund_edgerton import WesterlundEdgerton

__all__ = [
    "COINTEGRATED",
    "COMMON_TRENDS",
    "HELD_OUT",
    "NULLS",
    "BanerjeeCarrion",
    "Economic",
    "HarrisLeybourneMcCabe",
    "Process",
    "Regression",
    "VectorAutoregression",
    "WesterlundEdgerton",
    "monte_carlo",
]
