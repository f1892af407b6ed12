"""The names of the combined test's statistics, and how a summary describes them."""

from typing import NamedTuple


class Member(NamedTuple):
    """A statistic's row in a table, its name in a sentence, and its definition.

    ``suggestion`` is what it means if this statistic is the one that rejects most strongly.
    """

    label: str
    name: str
    description: str
    suggestion: str


MEMBERS = {
    "residual": Member(
        "Residual-based",
        "the residual-based test",
        "Pedroni's group rho",
        "that deviations are corrected, whichever variable adjusts",
    ),
    "ecm": Member(
        "Error correction",
        "the error-correction test",
        "Westerlund's Gt, with one lag",
        "that {y} adjusts, perhaps gradually, with slopes that may differ between entities",
    ),
    "pooled_ecm": Member(
        "Error correction, pooled",
        "the error-correction test with pooled slopes",
        "the mean error-correction t-ratio, with one long-run slope",
        "that {y} adjusts, perhaps gradually",
    ),
    "ecm_means": Member(
        "Error correction, means",
        "the error-correction test with cross-section means",
        "Westerlund's Gt, with cross-section means and no lags",
        "that common factors hide the relation from the tests that leave them in",
    ),
    "breaks": Member(
        "Breaks and factors",
        "the test with breaks and factors",
        "Banerjee and Carrion-i-Silvestre's t, with breaks, factors and lags of x",
        "a relation that breaks, or that common factors hide",
    ),
}
