"""Wording shared by errors, notes and summaries."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


def label(value: object) -> str:
    """Return an entity or a period as a person would write it: "1990" for 1990.0."""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def listing(values: Iterable[object], most: int = 5) -> str:
    """Return the first ``most`` labels, separated by commas, and how many more there are."""
    items = list(values)
    shown = ", ".join(map(label, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def enumerated(values: Iterable[object], last: str = "and", most: int = 10) -> str:
    """Return the labels as a sentence lists them, "a, b and c"; or else the first ``most``."""
    items = list(values)
    if not 1 < len(items) <= most:
        return listing(items, most)
    return f"{listing(items[:-1], most)} {last} {label(items[-1])}"


def counted(number: int, noun: str) -> str:
    """Return the number with its noun, as in "1 entity" and "2 entities"."""
    if number != 1:
        noun = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun}"


def span(values: Iterable[int]) -> str:
    """Return the range of some integers: "4" if all are equal, and otherwise as in "2 to 5"."""
    items = list(values)
    low, high = min(items), max(items)
    return str(low) if low == high else f"{low} to {high}"


def format_pvalue(pvalue: float, *, relation: bool = False) -> str:
    """Return a p-value with three decimals, or "<0.001", or "none" for NaN.

    One just above 0.01, 0.05 or 0.1 gets a fourth decimal, so that it does not seem to reject at
    that level. With ``relation`` the text can follow "p": "= 0.032" or "< 0.001".
    """
    if np.isnan(pvalue):
        return "none"
    if pvalue < 0.001:
        return "< 0.001" if relation else "<0.001"
    text = f"{pvalue:.3f}"
    if float(text) in (0.01, 0.05, 0.1) and pvalue > float(text) + 1e-12:
        text = f"{np.ceil(pvalue * 1e4) / 1e4:.4f}"
    return f"= {text}" if relation else text
