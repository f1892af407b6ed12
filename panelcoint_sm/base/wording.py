"""Rows and notes of a summary that tests of every kind share."""

from panelcoint_sm.panel.data import Panel

_TRENDS = {"n": "none", "c": "constant", "ct": "constant and trend"}


def describe_terms(trend: str, time_effects: bool) -> str:
    return _TRENDS[trend] + (", time effects removed" if time_effects else "")


def time_effects_notes(panel: Panel, time_effects: bool) -> list[str]:
    if not time_effects or panel.arrays.calendar.balanced:
        return []
    return [
        "With time_effects the cross-section mean jumps when an entity enters or leaves, "
        "which puts level shifts into the others. Prefer common factors on a ragged panel."
    ]
