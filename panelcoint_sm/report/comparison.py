"""Several fits in one table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from panelcoint_sm._text import format_pvalue, label, listing
from panelcoint_sm.base.options.declaration import Options, values_of
from panelcoint_sm.base.results.common import FittedPanel
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.formula.spelling import matching
from panelcoint_sm.report.decisions import slopes_table
from panelcoint_sm.storage.stored import Stored

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

_MAX_STATISTICS_ACROSS = 4  # Statistics. More would not fit on a page.


def compare(
    results: Iterable[FittedPanel] | Mapping[Any, FittedPanel],
    statistics: str | Sequence[str] | None = None,
    title: str | None = None,
) -> Comparison:
    """Set several tests, or several estimates, side by side.

    Parameters
    ----------
    results : list or dict of results
        A dict's keys name the rows. Otherwise a row is named by what sets its fit apart.
    statistics : name or list of names, optional
        The statistics or slopes to show. By default all.
    title : str, optional

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> formula, data = "log_exchange_rate ~ log_relative_price", pc.datasets.load_ppp()
    >>> fits = [pc.PanelLMCointegration(formula, data, shift=s).fit() for s in (None, "level")]
    >>> pc.compare(fits).to_frame().index.tolist()
    ['no break', 'level shift']
    """
    if isinstance(results, FittedPanel) or not isinstance(results, Iterable):
        results = [results]
    fits = list(results.values() if isinstance(results, Mapping) else results)
    if not fits or not all(isinstance(fit, FittedPanel) for fit in fits):
        raise SpecificationError(
            "compare takes a list or a dict of results, as fit() returns them."
        )
    if len({isinstance(fit, PanelTestResults) for fit in fits}) > 1:
        raise SpecificationError("Tests and estimates have other columns. Compare them separately.")
    names = list(map(label, results)) if isinstance(results, Mapping) else _names(fits)
    if len(set(names)) < len(names) or "" in names:
        names = [f"({number}) {name}".strip() for number, name in enumerate(names, start=1)]
    return Comparison(dict(zip(names, fits, strict=True)), statistics, title)


def _names(fits: list[FittedPanel]) -> list[str]:
    """Name each fit by what sets it apart: its class, formula, options or inference."""
    names = []
    for fit in fits:
        peers = [other for other in fits if type(other.model) is type(fit.model)]
        parts = []
        if len(peers) < len(fits) or len(fits) == 1:
            parts.append(re.sub("^Panel|(Test|Cointegration)$", "", type(fit.model).__name__))
        if len({other.model.formula for other in fits}) > 1:
            parts.append(fit.model.formula)
        settings = [_settings(other) for other in peers]
        for option, value in _settings(fit).items():
            if all(other[option] == value for other in settings):
                continue
            if option == "shift":
                parts.append(f"{value} shift" if value else "no break")
            else:
                parts.append(f"{option}={value or None}")
        if len({_inference(other) for other in peers}) > 1:
            parts.append(_inference(fit))
        names.append(", ".join(parts))
    return names


def _settings(fit: FittedPanel) -> dict[str, str]:
    """Return each option of the fit's model as short text, which is empty for None."""
    values = values_of(cast(Options, fit.model))
    if isinstance(values.get("break_dates"), list | dict):
        values["break_dates"] = "given"
    for name in ("formula", "entity", "time"):
        del values[name]
    for name in ("gaps", "degenerate"):  # Move these after the method's options.
        values[name] = values.pop(name)
    return {name: "" if value is None else str(value) for name, value in values.items()}


def _inference(fit: FittedPanel) -> str:
    if isinstance(fit, PanelTestResults):
        return fit.inference
    return cast(PanelEstimationResults, fit).cov_type


def _numbers(fit: FittedPanel) -> pd.DataFrame:
    if isinstance(fit, PanelTestResults):
        return fit.table[["statistic", "pvalue"]]
    estimates = cast(PanelEstimationResults, fit)
    return pd.DataFrame({"coef": slopes_table(estimates)["coef"], "std_err": estimates.bse})


class Comparison(Stored):
    """The table that `compare` makes. It prints as text, and shows itself in a notebook.

    Attributes
    ----------
    results : dict
        The fits, by the names of their rows.
    """

    _stored = ("results", "_tests", "_long", "_shown", "_title")

    def __init__(
        self,
        results: dict[str, FittedPanel],
        statistics: str | Sequence[str] | None,
        title: str | None,
    ) -> None:
        self.results = results
        self._tests = isinstance(next(iter(results.values())), PanelTestResults)
        self._long = pd.concat({name: _numbers(fit) for name, fit in results.items()})
        known = list(self._long.index.unique(1))
        asked = [statistics] if isinstance(statistics, str) else statistics or known
        self._shown = [str(matching(name, known)) for name in asked]
        if unknown := [name for name in self._shown if name not in known]:
            raise SpecificationError(
                f"statistics names {listing(map(repr, unknown))}. The fits have "
                f"{listing(known, 30)}."
            )
        self._long = self._long[self._long.index.isin(self._shown, level=1)]
        titles = {fit.title for fit in results.values()}
        usual = "Panel tests" if self._tests else "Long-run slopes"
        self._title = str(title or (titles.pop() if len(titles) == 1 else usual))

    def to_frame(self) -> pd.DataFrame:
        """The numbers: a row for each fit, and two columns for each statistic or slope."""
        columns = pd.MultiIndex.from_product([self._shown, self._long.columns])
        return self._long.unstack().swaplevel(axis=1).reindex(list(self.results), columns=columns)

    def summary(self) -> Summary:
        """The table and its notes, as a statsmodels ``Summary``."""
        from panelcoint_sm.base.summary.formats import Report, Table  # statsmodels is slow.

        if self._tests:
            header = ["value", "p-value"]
            first = self._long["statistic"].map("{:.3f}".format)
            second = self._long["pvalue"].map(format_pvalue)
        else:
            header = ["coef", "std err"]
            first = self._long["coef"].map("{:.4g}".format)
            second = self._long["std_err"].map("{:.4g}".format)
        complete = len(self._long) == len(self.results) * len(self._shown)
        if complete and len(self._shown) <= _MAX_STATISTICS_ACROSS:
            rows = [
                [fit, *(column[fit, name] for name in self._shown for column in (first, second))]
                for fit in self.results
            ]
            header = [cell for name in self._shown for cell in (name, header[1])]
        else:
            repeated = first.index.get_level_values(0).duplicated()
            rows = [
                ["" if again else key[0], key[1], first[key], second[key]]
                for key, again in zip(first.index, repeated, strict=True)
            ]
            header = ["statistic" if self._tests else "slope", *header]
        return Report([Table(self._title, ["", *header], rows)], [" ".join(self._notes())])

    def as_text(self) -> str:
        return str(self.summary().as_text())

    def as_html(self) -> str:
        return str(self.summary().as_html())

    def as_latex(self) -> str:
        """A tabular and its notes, for a document that loads booktabs."""
        return str(self.summary().as_latex())

    def as_csv(self) -> str:
        return str(self.summary().as_csv())

    def to_latex(self, path: str | PathLike[str] | None = None) -> str:
        """`as_latex`, which is also written to ``path`` if there is one."""
        return _written(self.as_latex(), path)

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """`as_html`, which is also written to ``path`` if there is one."""
        return _written(self.as_html(), path)

    __repr__ = as_text
    _repr_html_ = as_html

    def _notes(self) -> list[str]:
        """Describe the fits' formula, sample and inference, once for all that share a value."""
        facts: dict[str, dict[str, list[str]]] = {}
        for name, fit in self.results.items():
            of_fit = {"Formula": fit.model.formula, "Sample": fit.sample_description}
            if name.startswith(fit.model.formula + ",") or name == fit.model.formula:
                del of_fit["Formula"]
            if isinstance(fit, PanelTestResults):
                draws = f"bootstrap, {fit.reps} draws" if fit.reps else "asymptotic"
                of_fit |= {"Null": fit.null_hypothesis.rstrip("."), "P-values": draws}
            else:
                of_fit["Standard errors"] = _inference(fit)
                if cast(PanelEstimationResults, fit)._is_about_corrected:
                    of_fit["Standard errors"] += ", with slopes corrected for their bias"
            for key, text in of_fit.items():
                facts.setdefault(key, {}).setdefault(text, []).append(name)
        notes = []
        for key, texts in facts.items():
            each = list(texts)
            if len(texts) > 1:
                each = [f"{text} ({'; '.join(who)})" for text, who in texts.items()]
            notes.append(f"{key}: {'; '.join(each)}.")
        return notes


def _written(text: str, path: str | PathLike[str] | None) -> str:
    if path is not None:
        Path(path).write_text(text + "\n", encoding="utf-8")
    return text
