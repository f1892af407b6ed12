"""The result of `analyze`: its findings, its tables, and the fits behind them."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from panelcoint_sm._text import counted, label, listing
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.cointegration.combined import CombinedResults
from panelcoint_sm.estimators.adjustment import no_speeds
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.report import (
    decisions,
    known_vector,
    order_sentences,
    sentences,
    slope_sentences,
)
from panelcoint_sm.report.decisions import Key, StudyRecord
from panelcoint_sm.report.grounds import grounds
from panelcoint_sm.report.persistence import n_power_panels
from panelcoint_sm.storage.stored import Stored

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from panelcoint_sm.base.summary.formats import Report

_TOO_SHORT = re.compile(r"it has (\d+) complete period.* need at least ([\d,]+)\..* No entity has")


class Analysis(Stored):
    """A whole study. It shows itself in a notebook.

    Attributes
    ----------
    verdict : {"cointegrated", "up to common trends", "no evidence", "not applicable"}
        That of `CombinedCointegrationTest`; or the last, if the dependent variable looks
        stationary or no test could be run. For one variable, "stationary" replaces the first.
    common_trend : {"found", "ruled out", "undecided"}
        Whether the deviations have a stochastic trend that the entities share.
    power : Series
        If the verdict is "no evidence": how often the deciding test would reject in panels like
        this one, by half-life in periods. Otherwise it is empty.
    half_life : Series
        The median-unbiased ``estimate`` in periods, and a 95% interval in ``lower`` and ``upper``.
        It is empty if a regressor adjusts, or if the panel is too short for an ARDL.
    slopes : DataFrame
        The preferred estimates of the long run: ``coef``, and a 95% interval in ``lower`` and
        ``upper``. If the verdict is "no evidence" they may be spurious, and are not recommended.
    speeds : DataFrame
        The share of a deviation that is corrected in a period: in all, then by each variable.
    findings : dict
        A paragraph each on "Dependence", "Integration", "Cointegration" and "Slopes". For one
        variable, "Half-life" replaces the last two.
    advice : str
        What to do next.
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
        *("common_trend", "power", "half_life", "advice", "_grounds"),
    )

    def __init__(
        self, formula: str, panel: Panel, trend: str, shift: str, record: StudyRecord
    ) -> None:
        answers = {"Dependence": sentences.dependence(record)}
        if panel.exog_names:
            answers["Integration"] = order_sentences.integration(record)
            answers["Cointegration"] = sentences.cointegration(record)
            answers["Slopes"] = slope_sentences.slopes(record)
            self.advice = sentences.advice(record)
        else:
            answers["Integration"] = known_vector.stationarity(record)
            answers["Half-life"] = known_vector.persistence(record)
            self.advice = known_vector.advice(record)
        self.common_trend = record.common_trend
        self.power = pd.Series(dtype=float) if record.power is None else record.power
        half_life = record.half_life._asdict() if record.half_life else {}
        self.half_life = pd.Series(half_life, dtype=float, name="half_life")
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
        self._grounds = grounds(record)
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

    @classmethod
    def _upgraded(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Earlier reports have no advice, power or half-life, and never found a common trend."""
        is_ruled_out = state.get("verdict") == "cointegrated"
        empty = pd.Series(dtype=float)
        added = {"power": empty, "half_life": empty, "advice": "", "_grounds": {}}
        return added | {"common_trend": "ruled out" if is_ruled_out else "undecided"} | state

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
        """The answer, what to do next, and each step's reasons: for text, HTML, LaTeX or CSV."""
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
        finding = self.findings.get("Cointegration") or self.findings["Integration"]
        return f"<Analysis of {self.formula}: {finding}>"

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())

    def _sections(self) -> dict[str, Report]:
        """Return the summary's sections by title: the findings, then one for each topic."""
        from panelcoint_sm.base.summary.formats import Report, Table
        from panelcoint_sm.report import tables

        said = self.findings | ({"Next steps": self.advice} if self.advice else {})
        first = ["Cointegration", "Slopes", "Next steps", "Integration", "Dependence"]
        if "Cointegration" not in said:
            first = ["Integration", "Half-life", "Next steps", "Dependence"]
        findings = [[f"{topic}:", said[topic]] for topic in first if topic in said]
        sections = {
            "Findings": Report([Table(f"Findings: {self.formula}", [], findings)], self._setting())
        }
        for topic, keys in self._steps.items():
            fits = {key: self.results[key] for key in keys if key in self.results}
            parts = tables.tests(topic, fits)
            if topic in self._grounds:
                parts.append(tables.of_text(self._grounds[topic]))
            parts += tables.slopes(fits)
            if decisions.COMBINED in fits:
                parts += tables.combined(cast(CombinedResults, fits[decisions.COMBINED]))
            is_reported = topic == "Half-life" or (
                topic == "Slopes" and self.verdict != "no evidence"
            )
            if is_reported and len(self.half_life):
                parts.append(tables.half_life(self.half_life))
            if not parts:
                parts.append(Table(topic, [], [["Finding:", self.findings[topic]]]))
            sections[topic] = Report(parts, [*self._reasons[topic], *self._omissions(keys)])
        return sections

    def _setting(self) -> list[str]:
        """Describe the data, the terms and the inference, for the notes under the findings."""
        panel = self._panel
        first, last = map(label, panel.time.labels[panel.arrays.calendar.periods[[0, -1]]])
        draws = max((getattr(fit, "reps", 0) for fit in self.results.values()), default=0)
        terms = "a constant and a trend" if self._trend == "ct" else "a constant"
        text = (
            f"The data covers {counted(len(panel.entities), 'entity')}, and its periods run from "
            f"{first} to {last}. Every test has {terms} for each entity, and the LM tests always "
            "have a trend."
        )
        if panel.exog_names:
            text += f" The relation is allowed at most one {self._shift} shift for each entity."
        text += f" Tests are at the 5% level, with p-values from {draws} bootstrap draws."
        if len(self.power):
            text += (
                f" The power is from {n_power_panels(draws)} simulated panels for each half-life, "
                "so it is approximate. A half-life is the time in which half of a deviation from "
                "the long run is corrected."
            )
        paragraphs = [text]
        if dropped := [entity for entity, _ in panel.dropped]:
            paragraphs.append(f"Left out or cut short for their holes: {listing(dropped, 10)}.")
        return [*paragraphs, *panel.notes]

    def _omissions(self, keys: list[Key]) -> list[str]:
        """Return notes on the steps that did not run, and on entities that a step left out."""
        variables = [self._panel.endog_name, *self._panel.exog_names]
        skipped: dict[str, list[str]] = {}
        lost: dict[object, str] = {}
        for key in keys:
            subject, method = key
            if key in self.skipped:
                name = f"{method} of {subject}" if subject in variables else method
                why = self.skipped[key]  # A report of format 1 has no advice, and keeps its words.
                skipped.setdefault(_in_short(why) if self.advice else why, []).append(name)
            elif key in self.results:
                lost |= dict(self.results[key].panel.dropped[len(self._panel.dropped) :])
        text = [f"Not run: {'; '.join(names)}. {why}" for why, names in skipped.items()]
        if lost:
            entity, why = next(iter(lost.items()))
            text.append(
                f"Left out of one or more of these: {listing(lost, 10)}. {label(entity)} {why}."
            )
        return text


def _in_short(reason: str) -> str:
    """Return why a step was not run, without the options that the user did not choose."""
    if match := _TOO_SHORT.search(reason):
        return f"That needs at least {match[2]} periods, and the longest entity has {match[1]}."
    return reason
