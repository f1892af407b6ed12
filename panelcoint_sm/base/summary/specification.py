"""The rows of a summary that describe the sample and the specification."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, label, span
from panelcoint_sm._typing import Ints

_TRENDS = {"n": "none", "c": "constant", "ct": "constant and trend"}


def describe_sample(periods: pd.Index, nobs: Ints) -> str:
    """Describe a sample with the time labels ``periods`` and the lengths ``nobs`` (N,)."""
    first, last = map(label, periods[[0, -1]])
    observations = counted(int(nobs.sum()), "observation")
    return f"N = {len(nobs)}, T = {span(nobs)} ({first} to {last}), {observations}"


def describe_dates(break_dates: pd.DataFrame, periods: pd.Index) -> str:
    """Give the median and the range of each break's dates, from a result's ``break_dates``."""
    parts = []
    for _, dates in break_dates.dropna(axis=1, how="all").items():
        positions = np.sort(periods.get_indexer(dates.dropna()))
        first, median, last = map(label, periods[positions[[0, (len(positions) - 1) // 2, -1]]])
        parts.append(first if first == last else f"{first} to {last}, median {median}")
    return f"{'; '.join(parts)} (end of the old regime)"


def describe_terms(trend: str, *, time_effects: bool) -> str:
    """Describe the deterministic terms of ``trend``, which is "n", "c" or "ct"."""
    return _TRENDS[trend] + (", time effects removed" if time_effects else "")


def describe_leads_lags(pair: tuple[int, int] | None, *, by_bic: bool) -> str:
    """Describe the (leads, lags) of the differenced regressors, or None for no such terms."""
    text = f"{counted(pair[0], 'lead')}, {counted(pair[1], 'lag')}" if pair else "none"
    return f"{text}, by BIC" if by_bic else text
