"""Harris, Leybourne and McCabe's test: `procedure` on arrays, and `model` around it."""

from panelcoint_sm.stationarity.harris_leybourne_mccabe.model import HarrisLeybourneMcCabeTest

__all__ = ["HarrisLeybourneMcCabeTest"]
