"""The sentence that concludes a test's summary."""

import pandas as pd

from panelcoint_sm._text import format_pvalue
from panelcoint_sm.base.results.details import Hypotheses
from panelcoint_sm.base.summary.names import the_statistics
from panelcoint_sm.inference.pvalues import LEVEL


def conclusion(pvalues: pd.Series, inference: str, words: Hypotheses, *, demeaned: bool) -> str:
    """Return the conclusion from the first of ``pvalues``, naming the statistics that disagree.

    ``inference`` is "bootstrap" or "asymptotic", and ``demeaned`` says whether time effects were
    removed.
    """
    rejects = pvalues <= LEVEL
    verb = "rejects" if rejects.iloc[0] else "does not reject"
    meaning = words.alternative if rejects.iloc[0] else words.otherwise
    text = (
        f"At the {LEVEL:.0%} level {the_statistics(rejects.index[:1])} {verb} the null of "
        f"{words.null} ({inference} p {format_pvalue(pvalues.iloc[0], relation=True)})"
    )
    if meaning:
        text += f": once demeaned, {meaning}" if demeaned else f": {meaning}"
    if demeaned:
        text += ". The result is about demeaned data: the time effects were removed, and not tested"
    if others := list(rejects.index[rejects != rejects.iloc[0]]):
        if rejects.iloc[0]:
            dissent = "does not reject" if len(others) == 1 else "do not reject"
        else:
            dissent = "rejects" if len(others) == 1 else "reject"
        text += f". But the statistics disagree, as {the_statistics(others)} {dissent} the null"
    return f"{text}."
