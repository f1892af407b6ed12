"""The result of a test, in the user's labels."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, cast

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, enumerated, format_pvalue, listing
from panelcoint_sm._typing import Ints
from panelcoint_sm.base.results.break_intervals import (
    ModelWithBreaks,
    cannot_be_dated,
    interval_periods,
    intervals_in_words,
    labelled_intervals,
)
from panelcoint_sm.base.results.common import FittedPanel, Model
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.results.power import ModelWithPower, rejection_rates
from panelcoint_sm.base.results.sensitivity import Sensitivity, refit
from panelcoint_sm.base.summary.conclusion import conclusion
from panelcoint_sm.base.summary.notes import asymptotic_notes, bootstrap_notes
from panelcoint_sm.base.summary.specification import describe_dates
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.procedure import AnyProcedure, Outcome
from panelcoint_sm.inference.pvalues import LEVEL, LEVELS, PValues
from panelcoint_sm.kernels.factors import no_factors
from panelcoint_sm.panel.break_dates import labelled_dates
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.spelling import spelled
from panelcoint_sm.parallel.batches import check_options

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

    from panelcoint_sm.base.summary.formats import Table

_LEVELS = [f"{level:.0%}" for level in LEVELS]


class Evidence(NamedTuple):
    """The numbers from which a test's result is built.

    ``verdict`` holds the p-values of the inference that the user asked for, and ``published`` the
    asymptotic ones. They are the same in a fit without draws.
    """

    procedure: AnyProcedure
    outcome: Outcome
    verdict: PValues
    published: PValues
    seed: int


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
    critical_values, critical_values_asymptotic : DataFrame
        A row per statistic, with the columns "1%", "5%" and "10%": from the inference used, and
        from the published distribution.
    null_distribution : DataFrame
        The bootstrap draws of ``statistics``.
    inference, reps, seed
        "bootstrap" or "asymptotic"; the number of draws; their seed.
    title, null_hypothesis, alternative_hypothesis, conclusion : str
    null, sample_description : str
        The null hypothesis in a few words, and the sample in one line.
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
    panel
        The data that it used, as arrays with their labels.
    """

    _stored: ClassVar[tuple[str, ...]] = (
        *("null_hypothesis", "alternative_hypothesis", "null", "conclusion"),
        *("table", "inference", "reps", "seed", "null_distribution"),
        *("critical_values", "critical_values_asymptotic"),
        *("unit_statistics", "params", "break_dates"),
        *("n_factors", "factors", "loadings", "factor_criterion"),
        *("factor_tests", "n_stochastic_trends", "_shows_intervals", "_is_brief"),
    )
    _transient = ("_units", "_reported", "_published", "_details", "_dates", "_factors")

    def __init__(self, model: Model, panel: Panel, evidence: Evidence, details: FitDetails) -> None:
        procedure, outcome, reported, published, seed = evidence
        sample = procedure.sample
        dates = sample.period[:, :0] if details.dates is None else details.dates
        breaks = np.where(dates > 0, np.take_along_axis(sample.period, dates - 1, axis=1), -1)
        super().__init__(model, panel, sample, details.residuals, breaks)
        self._units = outcome.units
        self._reported = reported
        self._published = published
        self._details = details
        self._dates = dates
        self._shows_intervals = self._is_brief = True
        self._factors = details.factors or no_factors(sample.difference_calendar.observed)

        self.title = details.title
        self.null_hypothesis = details.hypotheses.null_hypothesis
        self.alternative_hypothesis = details.hypotheses.alternative_hypothesis
        self.null = details.hypotheses.null
        self.specification = details.specification
        self.reps = len(reported.draws)
        self.seed = seed
        self.inference = "bootstrap" if self.reps else "asymptotic"
        self.table = pd.DataFrame(
            {
                "value": outcome.values,
                "statistic": outcome.statistics,
                "pvalue": reported.pvalues,
                "pvalue_asymptotic": published.pvalues,
                "tail": list(procedure.tails.values()),
            },
            index=list(procedure.tails),
        )
        self.n_factors = len(self._factors.factors)
        self.n_stochastic_trends = details.trends.number
        names = spelled(details.params.columns, model.formula)
        self.params = details.params.set_axis(panel.entities).set_axis(names, axis=1)
        self.notes = self._notes(procedure, details)
        self.conclusion = self._conclusion(details)

    @classmethod
    def _upgraded(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        """A result of format 1 keeps the long summary that it had when it was saved."""
        return {"_is_brief": False} | state

    @cached_property
    def critical_values(self) -> pd.DataFrame:
        return pd.DataFrame(self._reported.critical_values, self.table.index, _LEVELS)

    @cached_property
    def critical_values_asymptotic(self) -> pd.DataFrame:
        return pd.DataFrame(self._published.critical_values, self.table.index, _LEVELS)

    @cached_property
    def null_distribution(self) -> pd.DataFrame:
        return pd.DataFrame(self._reported.draws, columns=self.table.index).rename_axis("draw")

    @cached_property
    def unit_statistics(self) -> pd.DataFrame:
        columns: dict[str, object] = {}
        for s, name in enumerate(self.table.index[: self._units.shape[1]]):
            columns[name] = self._units[:, s]
            columns[f"{name}_pvalue"] = self._reported.unit_pvalues[:, s]
            columns[f"{name}_pvalue_adjusted"] = self._reported.unit_adjusted[:, s]
            columns[f"{name}_pvalue_asymptotic"] = self._published.unit_pvalues[:, s]
        columns["lags"] = self._details.lags
        columns["nobs"] = self._sample.nobs
        columns.update(self._details.unit_columns)
        return pd.DataFrame(columns, self.panel.entities)

    @cached_property
    def break_dates(self) -> pd.DataFrame:
        return labelled_dates(self._dates, self._sample, self.panel)

    @cached_property
    def factors(self) -> pd.DataFrame:
        periods = self._sample.calendar.periods
        rows = np.searchsorted(periods, self._sample.difference_calendar.periods)
        differences = np.zeros((len(periods), self.n_factors))
        differences[rows] = self._factors.factors.T
        return pd.DataFrame(differences.cumsum(axis=0), self.periods, self.loadings.columns)

    @cached_property
    def loadings(self) -> pd.DataFrame:
        names = [f"factor_{j + 1}" for j in range(self.n_factors)]
        return pd.DataFrame(self._factors.loadings, self.panel.entities, names)

    @cached_property
    def factor_criterion(self) -> pd.Series:
        return pd.Series(self._factors.criterion, name="criterion").rename_axis("n_factors")

    @cached_property
    def factor_tests(self) -> pd.DataFrame:
        rows = [
            [row.test, row.n_trends, row.statistic, row.pvalue, *row.critical_values, row.lags]
            for row in self._details.trends.tests
        ]
        columns = ["test", "n_trends", "statistic", "pvalue", *_LEVELS, "lags"]
        return pd.DataFrame(rows, columns=columns).set_index(["test", "n_trends"])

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
        """The standard error sqrt(p (1 - p) / reps) of each p-value p; 0 without draws."""
        variance = self.pvalues * (1 - self.pvalues) / (self.reps or np.inf)
        return (variance**0.5).rename("simulation_error")

    def summary(self, units: bool = False, details: bool = False) -> Summary:
        """A report for text, HTML, LaTeX or CSV, which starts with the conclusion.

        ``details=True`` gives a longer one, with the statistics before they are standardised, the
        simulation errors, the tests of the factors and the intervals of the break dates.
        ``units=True`` adds a row for each entity to that.
        """
        from panelcoint_sm.base.summary import formats, tables  # statsmodels is slow to import.

        notes = [f"[{number}] {note}" for number, note in enumerate(self.notes, start=1)]
        if self._is_brief and not (_checks.flag("details", details) or units):
            overview = tables.overview(self.title, self._brief_overview())
            return formats.Report([overview, self._brief_table()], notes)

        parts = [tables.overview(self.title, self._overview()), self._statistics_table()]
        if len(self.factor_tests):
            parts.append(tables.factor_tests(self.factor_tests))
        if self.break_dates.shape[1] and units:
            parts.append(tables.each_break(self.break_dates))
        elif self.break_dates.shape[1]:
            parts.append(tables.spread_of_breaks(self.break_dates, self.periods))
        if (limits := self._break_limits) is not None:
            words = intervals_in_words(self.panel, self._breaks, limits)
            parts.append(tables.overview("Doubt about the dates", {"Intervals": words}))
        if units:
            parts.append(tables.entities(self.unit_statistics, self._shown_for_entities()))
        return formats.Report(parts, [*notes, f"Conclusion: {self.conclusion}"])

    def sensitivity(self, n_jobs: int | None = None, progress: bool | None = None) -> Sensitivity:
        """Fit this test again under other reasonable choices, and without each entity in turn.

        The choices are the number of factors, the lags or the bandwidth, the trimming, the
        deterministic terms and the breaks, one at a time and as far as the test has them. Every fit
        has this one's inference, number of draws and seed. The table has ``plot()``, and a
        ``conclusion`` that says what the decision depends on.
        """
        check_options(self.seed, n_jobs, progress)
        return refit(self, n_jobs, progress)

    def power(
        self,
        half_lives: Iterable[float] = (1, 2, 4, 8),
        n_panels: int = 100,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.Series:
        """How often this test would reject at the 5% level in panels like yours, by half-life.

        The simulated panels have your regressors, shocks, short-run dynamics, breaks and periods,
        but every entity corrects half of a deviation from the long run in the given time. A low
        power means that failing to reject says little.

        Parameters
        ----------
        half_lives : sequence of float
            In periods of the data, so a half-life of two years is 8 for quarterly data.
        n_panels : int
            The number of panels for each half-life. With 100, a share has a standard error of at
            most 0.05. Each is tested as this one was, but a bootstrap makes only 19 draws, which
            understates the power a little.
        seed, n_jobs, progress
            As in ``fit``.
        """
        model = cast(ModelWithPower, self.model)
        options = n_panels, seed, n_jobs, progress
        return rejection_rates(
            model, self.panel, self._breaks, self.inference, half_lives, *options
        )

    def plot_power(
        self,
        half_lives: Iterable[float] = (1, 2, 4, 8),
        *,
        ax: Axes | None = None,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
        **options: Any,
    ) -> Figure:
        """Plot `power` against the half-life. The ``options`` are those of `power`."""
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.evidence import plot_power

        return plot_power(self.power(half_lives, **options), Target(ax, fig, figsize))

    def break_intervals(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each entity and estimated break: its ``date``, ``lower`` and ``upper``.

        The interval holds the true date with a probability of about 1 - ``alpha``. Where the
        data cannot date a break it spans the sample, or all between the neighbouring breaks.
        """
        alpha = _checks.share("alpha", alpha)
        if not self._estimates_dates:
            raise SpecificationError(
                "This fit has no estimated dates. Fit a test with shift= set, and without "
                "break_dates."
            )
        limits = interval_periods(
            cast(ModelWithBreaks, self.model), self.panel, self._breaks, alpha
        )
        return labelled_intervals(self.panel, self._breaks, limits)

    @property
    def _estimates_dates(self) -> bool:
        return hasattr(self.model, "breaks") and self.model.breaks.n_estimated > 0

    @cached_property
    def _break_limits(self) -> Ints | None:
        if not (self._shows_intervals and self._estimates_dates and self._breaks.size):
            return None
        return interval_periods(cast(ModelWithBreaks, self.model), self.panel, self._breaks, LEVEL)

    def factor_columns(self, loadings: bool = False) -> pd.DataFrame:
        """The factors on the data's index; with ``loadings=True``, times each entity's loading."""
        loadings = _checks.flag("loadings", loadings)
        columns = {}
        for name, factor in self.factors.reindex(self.panel.time.labels).items():
            columns[name] = factor.to_numpy()[self.panel.arrays.period]
            if loadings:
                columns[name] *= self.loadings[[name]].to_numpy()
        return self._on_index(columns)

    def plot_factors(
        self,
        ax: Axes | None = None,
        *,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """The factors, their loadings, and the criterion that chose their number."""
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.series import plot_factors

        time = self.panel.time
        return plot_factors(
            self.factors, self.loadings, self.factor_criterion, time, Target(ax, fig, figsize)
        )

    def plot_units(
        self,
        statistic: str | None = None,
        *,
        ax: Axes | None = None,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """Each entity's own statistic, by default the headline one, and whether it rejects."""
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.evidence import chosen_name, plot_units

        names = [name for name in self.table.index if name in self.unit_statistics]
        if not names:
            raise SpecificationError(
                f"{type(self.model).__name__} has no statistic for each entity. See plot_fit."
            )
        name = chosen_name("statistic", statistic, names)
        return plot_units(
            self.unit_statistics, name, self.table.loc[name, "tail"], Target(ax, fig, figsize)
        )

    def plot_null_distribution(
        self,
        statistic: str | None = None,
        *,
        ax: Axes | None = None,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """A statistic among its bootstrap draws, with both 5% critical values."""
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.evidence import chosen_name, plot_null_distribution

        if not self.reps:
            raise SpecificationError(
                "This fit has no draws to plot. Use fit(inference='bootstrap')."
            )
        name = chosen_name("statistic", statistic, list(self.table.index))
        critical = {
            "bootstrap": self.critical_values.loc[name, "5%"],
            "asymptotic": self.critical_values_asymptotic.loc[name, "5%"],
        }
        draws = self.null_distribution[name]
        return plot_null_distribution(
            draws, self.table.loc[name], critical, Target(ax, fig, figsize)
        )

    def __repr__(self) -> str:
        return (
            f"<{type(self.model).__name__} result: {self.table.index[0]} = {self.stat:.3f}, "
            f"{self.inference} p {format_pvalue(self.pvalue, relation=True)}>"
        )

    def _unit_coefficients(self) -> pd.DataFrame:
        return self.params

    def _conclusion(self, details: FitDetails) -> str:
        """Return the sentence that ends the summary."""
        demeaned = self.model.time_effects
        pvalues = self.pvalues[self._compared()]
        return conclusion(pvalues, self.inference, details.hypotheses, demeaned=demeaned)

    def _notes(self, procedure: AnyProcedure, details: FitDetails) -> list[str]:
        if self.reps:
            notes = bootstrap_notes(self.table, self.reps, self.simulation_errors.iloc[0], details)
        else:
            notes = asymptotic_notes(details)
        notes += [*details.notes, *self.panel.notes]
        if procedure.untabulated and not procedure.combined:
            notes.append(
                f"{procedure.untabulated}. So the statistics are not standardised, and have no "
                "published p-values."
            )
        return notes + self._dropped_notes()

    # The parts of the summary that a subclass may change.

    def _brief_overview(self) -> dict[str, str]:
        """Return the conclusion, and the rows of `_overview` that describe the model."""
        rows = {"Conclusion": self.conclusion}
        for heading, text in self._overview().items():
            if heading not in ("Null", "Alternative", "Entities"):
                rows[heading] = text
            if heading == "Breaks" and self.break_dates.shape[1]:
                rows["Break dates"] = self._dates_in_words()
        if self.n_entities > 1 and len(rejecting := self._rejecting()):
            rows["Entities"] = (
                f"The null is rejected for {enumerated(rejecting)} individually, allowing for "
                f"{self.n_entities} tests."
            )
        return rows

    def _dates_in_words(self) -> str:
        text = describe_dates(self.break_dates, self.periods)
        if (limits := self._break_limits) is None:
            return text
        if count := int(cannot_be_dated(self.panel, self._breaks, limits).sum()):
            text += f". The data cannot date a break in {counted(count, 'entity')}."
        return text

    def _brief_table(self) -> Table:
        """Return the default summary's table of statistics and p-values."""
        from panelcoint_sm.base.summary.tables import brief_statistics

        return brief_statistics(self.table, self.critical_values["5%"], has_draws=self.reps > 0)

    def _overview(self) -> dict[str, str]:
        """Return the rows of the long summary's first table, as {heading: text}."""
        rows = {
            "Null": self.null_hypothesis,
            "Alternative": self.alternative_hypothesis,
            "Formula": self.model.formula,
            "Sample": self.sample_description,
            **self.specification,
            "P-values": "asymptotic",
        }
        if not self.reps:
            return rows
        rows["P-values"] = f"bootstrap, {self.reps} draws, seed {self.seed}"
        rows["Entities"] = (
            f"{self.table.index[0]} rejects at {LEVEL:.0%}, adjusted for {self.n_entities} tests, "
            f"for {listing(self._rejecting(), most=10) or 'none'}"
        )
        if self.n_entities == 1 or self.table.index[0] not in self.unit_statistics:
            del rows["Entities"]
        return rows

    def _rejecting(self) -> pd.Index:
        """Return the entities whose own headline statistic rejects, allowing for testing all."""
        units, column = self.unit_statistics, f"{self.table.index[0]}_pvalue_adjusted"
        return units.index[units[column] <= LEVEL] if column in units else units.index[:0]

    def _statistics_table(self) -> Table:
        """Return the long summary's table of statistics and p-values."""
        from panelcoint_sm.base.summary.tables import statistics

        errors = self.simulation_errors if self.reps else None
        return statistics(self.table, self.critical_values["5%"], errors)

    def _compared(self) -> list[str]:
        """Return the names of the statistics that have the same null as the headline one."""
        return list(self.table.index)

    def _shown_for_entities(self) -> list[str]:
        """Return the names of the statistics that ``summary(units=True)`` may show by entity."""
        return list(self.table.index)
