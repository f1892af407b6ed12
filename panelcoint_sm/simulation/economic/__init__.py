"""Panels that behave like economic data, and whose truth is known."""

from panelcoint_sm.simulation.economic.process import (
    COINTEGRATED,
    COMMON_TRENDS,
    HELD_OUT,
    NULLS,
    Economic,
)

__all__ = ["COINTEGRATED", "COMMON_TRENDS", "HELD_OUT", "NULLS", "Economic"]
