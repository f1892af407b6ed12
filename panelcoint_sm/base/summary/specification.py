"""The rows of a summary that describe the sample and the specification."""

import pandas as pd

from panelcoint_sm._text import counted, label, span
from panelcoint_sm._typing import Ints

_TRENDS = {"n": "none", "c": "constant", "ct": "constant and trend"}


def describe_sample(periods: pd.Index, nobs: Ints) -> str:
    """Describe a sample with the time labels ``periods`` and the lengths ``nobs`` (N,)."""
    first, last = map(label, periods[[0, -1]])
    observations = counted(int(nobs.sum()), "observation")
    return f"N = {len(nobs)}, T = {span(nobs)} ({first} to {last}), {observations}"


def describe_terms(trend: str, *, time_effects: bool) -> str:
    """Describe the deterministic terms of ``trend``, which is "n", "c" or "ct"."""
    return _TRENDS[trend] + (", time effects removed" if time_effects else "")


def describe_leads_lags(pair: tuple[int, int] | None, *, by_bic: bool) -> str:
    """Describe the (leads, lags) of the differenced regressors, or None for no such terms."""
    text = f"{counted(pair[0], 'lead')}, {counted(pair[1], 'lag')}" if pair else "none"
    return f"{text}, by BIC" if by_bic else text
