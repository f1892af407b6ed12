"""The result of `analyze`: its findings, its tables, and the fits behind them."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, cast

import pandas as pd

from panelcoint_sm._text import counted, format_pvalue, label, listing
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.estimators.adjustment import no_speeds
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.report import decisions, sentences, slope_sentences
from panelcoint_sm.report.decisions import Key, StudyRecord
from panelcoint_sm.storage.stored import Stored

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from panelcoint_sm.base.summary.formats import Report


class Analysis(Stored):
    """A whole study. It shows itself in a notebook.

    Attributes
    ----------
    verdict : {"cointegrated", "up to common trends", "no evidence", "not applicable"}
        That of `CombinedCointegrationTest`; or the last, if the dependent variable looks
        stationary or no test could be run.
    slopes : DataFrame
        The preferred estimates of the long run: ``coef``, and a 95% interval in ``lower`` and
        ``upper``. If the verdict is "no evidence" they may be spurious, and are not recommended.
    speeds : DataFrame
        The share of a deviation that is corrected in a period: in all, then by each variable.
    findings : dict
        A sentence each on "Dependence", "Integration", "Cointegration" and "Slopes".
    results : dict
        Every fit, by (subject, method), such as ``("cointegration", "Pedroni")``.
    skipped : dict
        The steps that could not be run, and why.
    table : DataFrame
        Each test's headline statistic and p-value.
    """

    _stored = (
        *("formula", "verdict", "findings", "results", "skipped", "table"),
        *("_panel", "_trend", "_shift", "_reasons", "_steps", "_shown"),
    )

    def __init__(
        self, formula: str, panel: Panel, trend: str, shift: str, record: StudyRecord
    ) -> None:
        answers = {
            "Dependence": sentences.dependence(record),
            "Integration": sentences.integration(record),
            "Cointegration": sentences.cointegration(record),
            "Slopes": slope_sentences.slopes(record),
        }
        self.formula = formula
        self.verdict = record.verdict
        self.findings = {topic: answer.finding for topic, answer in answers.items()}
        self.results = record.results
        self.skipped = record.skipped
        rows = [
            [*key, fit.null, fit.table.index[0], fit.stat, fit.pvalue, fit.n_entities]
            for key, fit in self.results.items()
            if isinstance(fit, PanelTestResults)
        ]
        columns = ["subject", "method", "null", "name", "statistic", "pvalue", "n_entities"]
        self.table = pd.DataFrame(rows, columns=columns).set_index(["subject", "method"])

        # What was decided is kept, so that a saved report does not change with the rules.
        self._panel = panel
        self._trend = trend
        self._shift = shift
        self._reasons = {topic: answer.reasons for topic, answer in answers.items()}
        self._steps = {topic: answer.keys for topic, answer in answers.items()}
        self._shown = {
            "test": record.deciding_test,
            "breaks": None
            if record.dating_test == decisions.GREGORY_HANSEN
            else record.dating_test,
            "slopes": record.preferred_estimator,
        }

    @property
    def slopes(self) -> pd.DataFrame:
        return decisions.slopes_table(self._preferred)

    @property
    def speeds(self) -> pd.DataFrame:
        return no_speeds() if self._preferred is None else self._preferred.speeds

    @property
    def _preferred(self) -> PanelEstimationResults | None:
        key = self._shown["slopes"]
        return None if key is None else cast(PanelEstimationResults, self.results[key])

    def summary(self) -> Summary:
        """The findings, then each step with its reasons: for text, HTML, LaTeX or CSV."""
        from panelcoint_sm.base.summary.formats import Sections  # statsmodels is slow to import.

        return Sections(list(self._sections().values()))

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """One page with the figures, which needs no other file. It is written to ``path``."""
        from panelcoint_sm.report.html_page import page  # matplotlib is slow to import.

        text = page(
            self.formula, self.findings, self._sections(), self._steps, self.results, self._shown
        )
        if path is not None:
            Path(path).write_text(text, encoding="utf-8")
        return text

    def __repr__(self) -> str:
        return f"<Analysis of {self.formula}: {self.findings['Cointegration']}>"

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())

    def _sections(self) -> dict[str, Report]:
        """Return the summary's sections by title: the findings, then one for each topic."""
        from panelcoint_sm.base.summary.formats import Report, Table

        findings = [[f"{topic}:", finding] for topic, finding in self.findings.items()]
        sections = {
            "Findings": Report([Table(f"Findings: {self.formula}", [], findings)], self._setting())
        }
        for topic, keys in self._steps.items():
            tables = []
            if rows := self._test_rows(keys, by_variable=topic == "Integration"):
                header = ["", "null", "statistic", "p-value", "rejected"]
                title = "Test of equal slopes" if topic == "Slopes" else f"Tests of {topic.lower()}"
                tables.append(Table(title, header, rows))
            if rows := self._slope_rows(keys):
                tables.append(
                    Table("Long-run slopes", ["slope", "estimator", "coef", "std err", "N"], rows)
                )
            if not tables:
                tables.append(Table(topic, [], [["Finding:", self.findings[topic]]]))
            sections[topic] = Report(tables, [*self._reasons[topic], *self._omissions(keys)])
        return sections

    def _setting(self) -> list[str]:
        """Describe the data, the terms and the inference, for the notes under the findings."""
        panel = self._panel
        first, last = map(label, panel.time.labels[panel.arrays.calendar.periods[[0, -1]]])
        draws = max((getattr(fit, "reps", 0) for fit in self.results.values()), default=0)
        terms = describe_terms(self._trend, time_effects=False)
        dropped = [entity for entity, _ in panel.dropped]
        text = [
            f"The data has {counted(len(panel.entities), 'entity')}, from {first} to {last}. "
            f"Deterministic terms: {terms}. Where a break is allowed, "
            f"it is one {self._shift} shift for each entity. Tests are at the 5% level, with "
            f"p-values from {draws} bootstrap draws.",
        ]
        if dropped:
            text.append(f"Left out or cut short for their holes: {listing(dropped, 10)}.")
        return [*text, *panel.notes]

    def _test_rows(self, keys: list[Key], *, by_variable: bool) -> list[list[str]]:
        rows = []
        last_subject = None
        for subject, method in keys:
            fit = self.results.get((subject, method))
            if not isinstance(fit, PanelTestResults):
                continue
            if by_variable and subject != last_subject:
                rows.append([f"{subject}:", "", "", "", ""])
                last_subject = subject
            null = fit.null.replace("cross-section ", "")
            verdict = "yes" if fit.pvalue <= LEVEL else "no"
            rows.append([method, null, f"{fit.stat:.3f}", format_pvalue(fit.pvalue), verdict])
        return rows

    def _slope_rows(self, keys: list[Key]) -> list[list[str]]:
        """Return the table's rows: for each slope, the estimators one below another."""
        fits = {key[1]: self.results.get(key) for key in keys}
        by_slope: dict[str, list[list[str]]] = {}
        for method, fit in fits.items():
            if isinstance(fit, PanelEstimationResults):
                for name, slope in decisions.slopes_table(fit)["coef"].items():
                    numbers = [f"{slope:.4g}", f"{fit.bse[name]:.4g}", str(fit.n_entities)]
                    by_slope.setdefault(name, []).append([method, *numbers])
        return [
            [name if position == 0 else "", *row]
            for name, rows in by_slope.items()
            for position, row in enumerate(rows)
        ]

    def _omissions(self, keys: list[Key]) -> list[str]:
        """Return notes on the steps that did not run, and on entities that a step left out."""
        variables = [self._panel.endog_name, *self._panel.exog_names]
        skipped: dict[str, list[str]] = {}
        lost: dict[object, str] = {}
        for key in keys:
            subject, method = key
            if key in self.skipped:
                name = f"{method} of {subject}" if subject in variables else method
                skipped.setdefault(self.skipped[key], []).append(name)
            elif key in self.results:
                lost |= dict(self.results[key].panel.dropped[len(self._panel.dropped) :])
        text = [f"Not run: {'; '.join(names)}. {why}" for why, names in skipped.items()]
        if lost:
            entity, why = next(iter(lost.items()))
            text.append(
                f"Left out of one or more of these: {listing(lost, 10)}. {label(entity)} {why}."
            )
        return text
