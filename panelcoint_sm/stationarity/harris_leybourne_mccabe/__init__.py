"""Harris, Leybourne and McCabe's test of stationarity, for any dependence between entities."""

from panelcoint_sm.stationarity.harris_leybourne_mccabe.model import HarrisLeybourneMcCabeTest

__all__ = ["HarrisLeybourneMcCabeTest"]
