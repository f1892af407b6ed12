"""Wording shared by errors, notes and summaries."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


def label(value: object) -> str:
    """An entity or period as a person would write it."""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def listing(values: Iterable[object], most: int = 5) -> str:
    """The first few labels, and how many more there are."""
    items = list(values)
    shown = ", ".join(map(label, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(number: int, noun: str) -> str:
    """'1 entity', '2 entities'."""
    if number != 1:
        noun = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun}"


def span(values: Iterable[int]) -> str:
    """'4' if all the values are equal, else '2 to 5'."""
    items = list(values)
    low = min(items)
    high = max(items)
    return str(low) if low == high else f"{low} to {high}"


def format_pvalue(pvalue: float, relation: bool = False) -> str:
    """Three decimals, but never zero, nor 0.050 for a value that does not reject at 5%."""
    if np.isnan(pvalue):
        return "none"
    if pvalue < 0.001:
        return "< 0.001" if relation else "<0.001"
    text = f"{pvalue:.3f}"
    if float(text) in (0.01, 0.05, 0.1) and pvalue > float(text) + 1e-12:
        text = f"{np.ceil(pvalue * 1e4) / 1e4:.4f}"
    return f"= {text}" if relation else text
