"""What a test's p-values mean, in words: its conclusion, and the notes on its inference."""

import pandas as pd

from panelcoint_sm._text import format_pvalue, listing
from panelcoint_sm.base.results.details import Hypotheses
from panelcoint_sm.inference.pvalues import LEVEL


def conclusion(pvalues: pd.Series, inference: str, words: Hypotheses, demeaned: bool) -> str:
    """One sentence on the headline statistic, which names any that disagree with it."""
    rejects = pvalues <= LEVEL
    verb = "rejects" if rejects.iloc[0] else "does not reject"
    meaning = words.alternative if rejects.iloc[0] else words.otherwise
    text = (
        f"At the {LEVEL:.0%} level {rejects.index[0]} {verb} the null of {words.null} "
        f"({inference} p {format_pvalue(pvalues.iloc[0], relation=True)})"
    )
    if meaning:
        text += f": once demeaned, {meaning}" if demeaned else f": {meaning}"
    if demeaned:
        text += "; the result is about demeaned data, as time_effects removed the means untested"
    others = list(rejects.index[rejects != rejects.iloc[0]])
    if others:
        if rejects.iloc[0]:
            dissent = "does not reject" if len(others) == 1 else "do not reject"
        else:
            dissent = "rejects" if len(others) == 1 else "reject"
        text += f"; but the statistics disagree, as {listing(others, 10)} {dissent} it"
    return f"{text}."
