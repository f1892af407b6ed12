"""The names by which the literature knows the statistics, for use in sentences."""

from collections.abc import Iterable

from panelcoint_sm._text import enumerated

_NAMES = {
    "cd_star": "CD*",
    "cdw": "CDw",
    "cdw_plus": "CDw+",
    "delta_adjusted": "adjusted delta",
    "lambda_robust": "robust lambda",
    "lr_bar": "LR-bar",
    "P_e": "pooled",
    "phi_plain": "plain phi",
    "s_factor": "factor-based S",
    "t_star": "adjusted t",
    "w_tbar": "W-t-bar",
    "z_bar": "Z-bar",
    "z_tilde": "Z-bar tilde",
}
_WORDS = {"fisher": "Fisher", "udmax": "UDmax"}
_CAPITALS = {"adf", "cadf", "cd", "cips", "df", "f", "lm", "lr", "pp", "s", "z"}


def statistic_name(row: str) -> str:
    """Return the name of the statistic in this ``row`` of a table: "group ADF" for group_adf."""
    words = (word.upper() if word in _CAPITALS else word for word in row.split("_"))
    return _NAMES.get(row) or " ".join(_WORDS.get(word, word) for word in words)


def the_statistics(rows: Iterable[str]) -> str:
    """Return a phrase such as "the tau statistic" or "the Ga and Pa statistics"."""
    names = [statistic_name(row) for row in rows]
    return f"the {enumerated(names)} statistic{'s' if len(names) > 1 else ''}"
