"""The names of the combined test's statistics, and how a summary describes them."""

from typing import NamedTuple


class Member(NamedTuple):
    """What a statistic is, and what it suggests if it is the one that rejects most strongly."""

    description: str
    suggestion: str


MEMBERS = {
    "residual": Member(
        "Pedroni's group rho",
        "a gap that closes whichever variable does the adjusting",
    ),
    "ecm": Member(
        "Westerlund's Gt, with one lag",
        "that {y} adjusts, perhaps gradually, with slopes that may differ between entities",
    ),
    "pooled_ecm": Member(
        "the mean error-correction t-ratio, with one long-run slope",
        "that {y} adjusts, perhaps gradually, with similar slopes in all entities",
    ),
    "ecm_means": Member(
        "Westerlund's Gt, with cross-section means and no lags",
        "that common factors hide the relation from the tests that leave them in",
    ),
    "breaks": Member(
        "Banerjee and Carrion-i-Silvestre's t, with breaks, factors and lags of x",
        "a relation that breaks, or that common factors hide",
    ),
}
