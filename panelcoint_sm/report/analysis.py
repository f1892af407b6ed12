"""The result of `analyze`: its findings, its tables, and the fits behind them."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from panelcoint_sm._text import counted, format_pvalue, label, listing
from panelcoint_sm.base.results import PanelTestResults
from panelcoint_sm.base.wording import describe_terms
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.report import reading, steps
from panelcoint_sm.report.steps import Key, Steps

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from panelcoint_sm.base.rendering import Report


class Analysis:
    """A whole study. It shows itself in a notebook.

    Attributes
    ----------
    verdict : {"cointegrated", "up to common trends", "no evidence", "not applicable"}
        That of `CombinedCointegrationTest`; or the last, if the dependent variable looks
        stationary or no test could be run.
    findings : dict
        A sentence each on "Dependence", "Integration", "Cointegration" and "Slopes".
    results : dict
        Every fit, by (subject, method), such as ``("cointegration", "Pedroni")``.
    skipped : dict
        The steps that could not be run, and why.
    table : DataFrame
        Each test's headline statistic and p-value.
    """

    def __init__(self, formula: str, panel: Panel, trend: str, shift: str, done: Steps) -> None:
        self.formula, self.results, self.skipped = formula, done.results, done.skipped
        self._panel, self._trend, self._shift, self._done = panel, trend, shift, done
        self._readings = {
            "Dependence": reading.dependence(done),
            "Integration": reading.integration(done),
            "Cointegration": reading.cointegration(done),
            "Slopes": reading.slopes(done),
        }
        self.verdict = done.verdict
        self.findings = {topic: own.finding for topic, own in self._readings.items()}
        rows = [
            [*key, fit._findings.null, fit.table.index[0], fit.stat, fit.pvalue, fit.n_entities]
            for key, fit in self.results.items()
            if isinstance(fit, PanelTestResults)
        ]
        columns = ["subject", "method", "null", "name", "statistic", "pvalue", "n_entities"]
        self.table = pd.DataFrame(rows, columns=columns).set_index(columns[:2])

    def summary(self) -> Summary:
        """The findings, then each step with its reasons: for text, HTML, LaTeX or CSV."""
        from panelcoint_sm.base.rendering import Sections  # statsmodels is slow to import.

        return Sections(list(self._sections().values()))

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """One page with the figures, which needs no other file. It is written to ``path``."""
        from panelcoint_sm.report.page import page  # matplotlib is slow to import.

        text = page(self.formula, self._sections(), self._readings, self._done)
        if path is not None:
            Path(path).write_text(text, encoding="utf-8")
        return text

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "verdict" not in state:  # Pickled by version 0.2, which gave it in words only.
            openings = {
                "The variables cointegrate": "cointegrated",
                "There is no evidence": "no evidence",
                reading.UNTESTED: "not applicable",
            }
            finding = self.findings["Cointegration"]
            found = (verdict for words, verdict in openings.items() if finding.startswith(words))
            self.verdict = next(found, "up to common trends")

    def __repr__(self) -> str:
        return f"<Analysis of {self.formula}: {self.findings['Cointegration']}>"

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())

    def _sections(self) -> dict[str, Report]:
        from panelcoint_sm.base.rendering import Report, Table

        findings = [[f"{topic}:", finding] for topic, finding in self.findings.items()]
        sections = {
            "Findings": Report([Table(f"Findings: {self.formula}", [], findings)], self._setting())
        }
        for topic, own in self._readings.items():
            tables, ran = [], [key for key in own.keys if key in self.results]
            if tests := [key for key in ran if key not in steps.ESTIMATES]:
                header = ["", "null", "statistic", "p-value", "rejected"]
                title = "Test of equal slopes" if topic == "Slopes" else f"Tests of {topic.lower()}"
                tables.append(Table(title, header, self._test_rows(tests, topic == "Integration")))
            if estimates := [key for key in ran if key in steps.ESTIMATES]:
                header = ["", "slope", "coef", "std err", "N"]
                tables.append(Table("Long-run slopes", header, self._slope_rows(estimates)))
            tables = tables or [Table(topic, [], [["Finding:", own.finding]])]
            sections[topic] = Report(tables, [*own.reasons, *self._omissions(own.keys)])
        return sections

    def _setting(self) -> list[str]:
        panel = self._panel
        first, last = map(label, panel.time.labels[panel.arrays.calendar.periods[[0, -1]]])
        draws = max((getattr(fit, "reps", 0) for fit in self.results.values()), default=0)
        dropped = [entity for entity, _ in panel.dropped]
        return [
            f"The data has {counted(len(panel.entities), 'entity')}, from {first} to {last}. "
            f"Deterministic terms: {describe_terms(self._trend, False)}. Where a break is allowed, "
            f"it is one {self._shift} shift for each entity. Tests are at the 5% level, with "
            f"p-values from {draws} bootstrap draws.",
            *[f"Left out or cut short for their holes: {listing(dropped, 10)}."] * bool(dropped),
            *panel.notes,
        ]

    def _test_rows(self, keys: list[Key], by_variable: bool) -> list[list[str]]:
        rows = []
        for key in keys:
            fit = self.results[key]
            if by_variable and key == next(other for other in keys if other[0] == key[0]):
                rows.append([f"{key[0]}:", "", "", "", ""])
            null = fit._findings.null.replace("cross-section ", "")
            verdict = "yes" if self._done.rejects(key) else "no"
            rows.append([key[1], null, f"{fit.stat:.3f}", format_pvalue(fit.pvalue), verdict])
        return rows

    def _slope_rows(self, keys: list[Key]) -> list[list[str]]:
        return [
            ["" if j else key[1], name, f"{slope:.4g}", f"{fit.bse[name]:.4g}", str(fit.n_entities)]
            for key, fit in ((key, self.results[key]) for key in keys)
            for j, (name, slope) in enumerate(fit.params.items())
        ]

    def _omissions(self, keys: list[Key]) -> list[str]:
        """The steps that did not run, and the entities that others went without."""
        skipped: dict[str, list[str]] = {}
        lost: dict[object, str] = {}
        for key in keys:
            if key in self.skipped:
                name = key[1] + f" of {key[0]}" * (key[0] in self._done.variables)
                skipped.setdefault(self.skipped[key], []).append(name)
            else:
                lost |= dict(self.results[key]._panel.dropped[len(self._panel.dropped) :])
        text = [f"Not run: {'; '.join(names)}. {why}" for why, names in skipped.items()]
        if lost:
            entity, why = next(iter(lost.items()))
            text.append(
                f"Left out of one or more of these: {listing(lost, 10)}. {label(entity)} {why}."
            )
        return text
