"""What a test's p-values mean, in words: its conclusion, and the notes on its inference."""

import pandas as pd

from panelcoint_sm._text import counted, format_pvalue, listing
from panelcoint_sm.base.findings import Findings, Hypotheses
from panelcoint_sm.inference.verdict import LEVEL

_FEW_DRAWS = 99  # With fewer there is no 1% critical value.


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


def asymptotic_notes(findings: Findings) -> list[str]:
    """For a fit without draws."""
    if findings.asymptotic_faults:
        return [f"{fault} Prefer inference='bootstrap'." for fault in findings.asymptotic_faults]
    return [findings.asymptotic_caution] if findings.asymptotic_caution else []


def bootstrap_notes(table: pd.DataFrame, reps: int, error: float, findings: Findings) -> list[str]:
    """``error`` is the simulation error of the headline p-value."""
    notes = []
    rejects = table[["pvalue", "pvalue_asymptotic"]].dropna() <= LEVEL
    split = list(rejects.index[rejects["pvalue"] != rejects["pvalue_asymptotic"]])
    if split:
        why = " ".join(findings.asymptotic_faults)
        notes.append(
            f"The bootstrap and asymptotic p-values of {' and '.join(split)} lead to "
            f"different conclusions at the {LEVEL:.0%} level. Rely on the bootstrap. "
            + (why or "The asymptotic p-value needs a long panel, and assumes more.")
        )
    if reps < _FEW_DRAWS:
        notes.append(
            f"With {counted(reps, 'draw')} no p-value can be below {1 / (reps + 1):.3f}, and "
            "critical values for lower levels are infinite. Raise reps."
        )
    elif abs(table["pvalue"].iloc[0] - LEVEL) < 2 * error:
        notes.append(
            f"The p-value of {table.index[0]} is within simulation error of {LEVEL:.0%}. "
            "Raise reps to settle which side it is on."
        )
    return notes
