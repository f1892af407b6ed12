"""The result of a test, in the user's labels."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, format_pvalue, listing
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.fitted import FittedPanel
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.inference.stochastic_trends import Trends
from panelcoint_sm.inference.verdict import LEVEL, LEVELS, Verdict
from panelcoint_sm.kernels.factors import Factors, no_factors
from panelcoint_sm.panel.break_dates import labelled_dates
from panelcoint_sm.panel.data import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

_LEVELS = [f"{level:.0%}" for level in LEVELS]


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a method reports beside its statistics. Arrays are on the procedure's sample.

    ``null`` completes the sentence of the conclusion, with ``alternative`` after a rejection and
    ``otherwise`` after none. ``factors`` is the model of the differenced residuals.
    ``asymptotic_caution`` is a note for when the published p-values are all that is reported.
    ``asymptotic_faults`` are known reasons why they are far off in this fit, and take its place.
    """

    title: str
    null_hypothesis: str
    alternative_hypothesis: str
    null: str
    alternative: str
    specification: dict[str, str]
    notes: list[str]
    asymptotic_caution: str | None
    lags: Ints
    params: pd.DataFrame
    residuals: Floats
    otherwise: str = ""
    dates: Ints | None = None
    factors: Factors | None = None
    trends: Trends = field(default_factory=Trends)
    unit_columns: dict[str, Any] = field(default_factory=dict)
    asymptotic_faults: tuple[str, ...] = ()


class PanelTestResults(FittedPanel):
    """The result of a panel test. Every attribute is always there, if only as an empty frame.

    Attributes
    ----------
    table : DataFrame
        A row per statistic: ``value`` (before standardising), ``statistic`` (as the paper
        reports it), ``pvalue``, ``pvalue_asymptotic`` and ``tail``.
    statistics, pvalues : Series
        Two of those columns.
    stat, pvalue : float
        The headline statistic, which is the first, and its p-value.
    critical_values : DataFrame
        A row per statistic, with the columns "1%", "5%" and "10%", from the inference used.
    null_distribution : DataFrame
        The bootstrap draws of ``statistics``.
    inference, reps, seed
        "bootstrap" or "asymptotic"; the number of draws; their seed.
    title, null_hypothesis, alternative_hypothesis, conclusion : str
    specification : dict
        The model in words.
    notes : list of str
        The cautions that apply to this fit.
    unit_statistics : DataFrame
        A row per entity. For each statistic that has one, such as tau: ``tau``, ``tau_pvalue``,
        ``tau_pvalue_adjusted`` (for testing all the entities) and ``tau_pvalue_asymptotic``.
        Then ``lags``, and ``nobs``, the entity's number of periods in the sample.
    break_dates : DataFrame
        Entity by break number: the last period of the old regime.
    n_factors : int
    factors, loadings : DataFrame
        Time by factor, starting at zero, and entity by factor.
    factor_criterion : Series
        The information criterion for each number of factors.
    factor_tests : DataFrame
        Where the factors are tested, a row for each test and null number of stochastic trends.
    n_stochastic_trends : int or None
        How many those tests cannot reject, and None without them.
    params : DataFrame
        Entity by coefficient. They rebuild ``fittedvalues``, with a trend that is 1 in the
        entity's first complete period.
    resid, fittedvalues : Series
        On the data's index, and NaN in rows outside the sample. They add up to the dependent
        variable; the common factors are part of ``resid``, and so are any time effects.
    time_effects : Series
        That part of ``resid``: the cross-section mean of y, less its fit on the means of x. It is
        zero without the option of this name.
    n_entities, nobs : int
        The entities and the observations in the sample.
    periods : Index
        The time labels in the sample.
    dropped : Series
        For each entity that was left out, wholly or in part, the reason.
    model
        The test that was fitted.
    """

    def __init__(
        self,
        *,
        model: Any,
        panel: Panel,
        procedure: Procedure[Any],
        outcome: Outcome,
        verdict: Verdict,
        published: Verdict,
        findings: Findings,
        seed: int,
    ) -> None:
        sample, names = procedure.sample, list(procedure.tails)
        dates = sample.period[:, :0] if findings.dates is None else findings.dates
        breaks = np.where(dates > 0, np.take_along_axis(sample.period, dates - 1, axis=1), -1)
        super().__init__(model, panel, sample, findings.residuals, breaks)
        self.title = findings.title
        self.null_hypothesis = findings.null_hypothesis
        self.alternative_hypothesis = findings.alternative_hypothesis
        self.specification = findings.specification
        self.reps, self.seed = len(verdict.draws), seed
        self.inference = "bootstrap" if self.reps else "asymptotic"

        self.table = pd.DataFrame(
            {
                "value": outcome.values,
                "statistic": outcome.statistics,
                "pvalue": verdict.pvalues,
                "pvalue_asymptotic": published.pvalues,
                "tail": list(procedure.tails.values()),
            },
            index=names,
        )
        self._units, self._verdict, self._published = outcome.units, verdict, published
        self._findings, self._dates = findings, dates
        self._factors = findings.factors or no_factors(sample.difference_calendar.observed)
        self.n_factors, self.n_stochastic_trends = (
            len(self._factors.factors),
            findings.trends.number,
        )
        self.params = findings.params.set_axis(panel.entities)

        self.notes = [*self._inference_notes(findings), *findings.notes, *panel.notes]
        if procedure.combined:
            self.notes.append(f"{procedure.untabulated}, so pvalue_asymptotic is NaN.")
        elif procedure.untabulated:
            self.notes.append(
                f"{procedure.untabulated}. So the statistics are not standardised, and the "
                "asymptotic p-values are NaN."
            )
        self.notes += self._dropped_notes()
        self.conclusion = self._conclusion(findings)

    @cached_property
    def critical_values(self) -> pd.DataFrame:
        return pd.DataFrame(self._verdict.critical_values, self.table.index, _LEVELS)

    @cached_property
    def null_distribution(self) -> pd.DataFrame:
        return pd.DataFrame(self._verdict.draws, columns=self.table.index).rename_axis("draw")

    @cached_property
    def unit_statistics(self) -> pd.DataFrame:
        per_statistic = {
            "": self._units,
            "_pvalue": self._verdict.unit_pvalues,
            "_pvalue_adjusted": self._verdict.unit_adjusted,
            "_pvalue_asymptotic": self._published.unit_pvalues,
        }
        columns: dict[str, Any] = {
            name + suffix: values[:, s]
            for s, name in enumerate(self.table.index[: self._units.shape[1]])
            for suffix, values in per_statistic.items()
        }
        columns |= {"lags": self._findings.lags, "nobs": self._sample.nobs}
        return pd.DataFrame(columns | self._findings.unit_columns, self._panel.entities)

    @cached_property
    def break_dates(self) -> pd.DataFrame:
        return labelled_dates(self._dates, self._sample, self._panel)

    @cached_property
    def factors(self) -> pd.DataFrame:
        periods, changed = self._sample.calendar.periods, self._sample.difference_calendar.periods
        changes = np.zeros((len(periods), self.n_factors))
        changes[np.searchsorted(periods, changed)] = self._factors.factors.T
        return pd.DataFrame(changes.cumsum(axis=0), self.periods, self.loadings.columns)

    @cached_property
    def loadings(self) -> pd.DataFrame:
        names = [f"factor_{j + 1}" for j in range(self.n_factors)]
        return pd.DataFrame(self._factors.loadings, self._panel.entities, names)

    @cached_property
    def factor_criterion(self) -> pd.Series:
        return pd.Series(self._factors.criterion, name="criterion").rename_axis("n_factors")

    @cached_property
    def factor_tests(self) -> pd.DataFrame:
        return _labelled_tests(self._findings.trends)

    @property
    def statistics(self) -> pd.Series:
        return self.table["statistic"]

    @property
    def pvalues(self) -> pd.Series:
        return self.table["pvalue"]

    @property
    def stat(self) -> float:
        return float(self.statistics.iloc[0])

    @property
    def pvalue(self) -> float:
        return float(self.pvalues.iloc[0])

    @property
    def simulation_errors(self) -> pd.Series:
        """The standard error of each p-value due to the finite number of draws; 0 without any."""
        variance = self.pvalues * (1 - self.pvalues) / (self.reps or np.inf)
        return (variance**0.5).rename("simulation_error")

    def summary(self, units: bool = False) -> Summary:
        """A report for text, HTML, LaTeX or CSV. ``units=True`` adds a row for each entity."""
        from panelcoint_sm.base.summary import summarise  # statsmodels is slow to import.

        return summarise(self, units)

    def factor_columns(self, loadings: bool = False) -> pd.DataFrame:
        """The factors on the data's index; with ``loadings=True``, times each entity's loading."""
        panel, scaled = self._panel, _checks.flag("loadings", loadings)
        factors = self.factors.reindex(panel.time.labels)
        return self._on_index(
            {
                name: factor.to_numpy()[panel.arrays.period]
                * self.loadings[[name]].to_numpy() ** scaled
                for name, factor in factors.items()
            }
        )

    def plot_factors(self, ax: Axes | None = None, *, fig: Figure | None = None) -> Figure:
        """The factors, their loadings, and the criterion that chose their number."""
        from panelcoint_sm.base.plots.series import plot_factors

        return plot_factors(self, ax, fig)

    def plot_units(
        self, statistic: str | None = None, *, ax: Axes | None = None, fig: Figure | None = None
    ) -> Figure:
        """Each entity's own statistic, by default the headline one, and whether it rejects."""
        from panelcoint_sm.base.plots.evidence import plot_units

        return plot_units(self, statistic, ax, fig)

    def plot_null_distribution(
        self, statistic: str | None = None, *, ax: Axes | None = None, fig: Figure | None = None
    ) -> Figure:
        """A statistic among its bootstrap draws, with both 5% critical values."""
        from panelcoint_sm.base.plots.evidence import plot_null_distribution

        return plot_null_distribution(self, statistic, ax, fig)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_findings" not in state:  # Pickled by version 0.1, which tested no factors.
            state = {"factor_tests": _labelled_tests(Trends()), "n_stochastic_trends": None} | state
        vars(self).update(state)

    def __repr__(self) -> str:
        return (
            f"<{type(self.model).__name__} result: {self.table.index[0]} = {self.stat:.3f}, "
            f"{self.inference} p {format_pvalue(self.pvalue, relation=True)}>"
        )

    def _unit_coefficients(self) -> pd.DataFrame:
        return self.params

    def _lengths(self) -> Any:
        return self.unit_statistics["nobs"]  # A result pickled by version 0.1 has no arrays.

    def _conclusion(self, findings: Findings) -> str:
        rejects = self.pvalues <= LEVEL
        verb, meaning = "does not reject", findings.otherwise
        if rejects.iloc[0]:
            verb, meaning = "rejects", findings.alternative
        text = (
            f"At the {LEVEL:.0%} level {rejects.index[0]} {verb} the null of {findings.null} "
            f"({self.inference} p {format_pvalue(self.pvalue, relation=True)})"
        )
        if meaning:
            text += f": {'once demeaned, ' if self._is_demeaned else ''}{meaning}"
        if self._is_demeaned:
            text += (
                "; the result is about demeaned data, as time_effects removed the means untested"
            )
        if others := list(rejects.index[rejects != rejects.iloc[0]]):
            one = len(others) == 1
            dissent = "rejects" if one else "reject"
            if rejects.iloc[0]:
                dissent = "does not reject" if one else "do not reject"
            text += f"; but the statistics disagree, as {listing(others, 10)} {dissent} it"
        return f"{text}."

    def _inference_notes(self, findings: Findings) -> list[str]:
        if self.reps == 0 and findings.asymptotic_faults:
            return [
                f"{fault} Prefer inference='bootstrap'." for fault in findings.asymptotic_faults
            ]
        if self.reps == 0:
            return [findings.asymptotic_caution] if findings.asymptotic_caution else []
        notes = []
        rejects = self.table[["pvalue", "pvalue_asymptotic"]].dropna() <= LEVEL
        if split := list(rejects.index[rejects["pvalue"] != rejects["pvalue_asymptotic"]]):
            why = " ".join(findings.asymptotic_faults)
            notes.append(
                f"The bootstrap and asymptotic p-values of {' and '.join(split)} lead to "
                f"different conclusions at the {LEVEL:.0%} level. Rely on the bootstrap. "
                + (why or "The asymptotic p-value needs a long panel, and assumes more.")
            )
        if self.reps < 99:
            notes.append(
                f"With {counted(self.reps, 'draw')} no p-value can be below "
                f"{1 / (self.reps + 1):.3f}, and critical values for lower levels are infinite. "
                "Raise reps."
            )
        elif abs(self.pvalue - LEVEL) < 2 * self.simulation_errors.iloc[0]:
            notes.append(
                f"The p-value of {self.table.index[0]} is within simulation error of {LEVEL:.0%}. "
                "Raise reps to settle which side it is on."
            )
        return notes


def _labelled_tests(trends: Trends) -> pd.DataFrame:
    rows = [[*test[:4], *test.critical_values, test.lags] for test in trends.tests]
    columns = ["test", "n_trends", "statistic", "pvalue", *_LEVELS, "lags"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])
