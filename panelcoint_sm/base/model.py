"""The base classes of the models: `PanelModel` screens the data, and `PanelTest` fits a test."""

from abc import ABC, abstractmethod
from dataclasses import InitVar, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar, get_args

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Inference, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, values_of
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.results.tests import Evidence, PanelTestResults
from panelcoint_sm.base.screening import MIN_PERIODS, too_short, without_variation
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.inference.bootstrap import MAX_REPS, beats_every_draw, bootstrap
from panelcoint_sm.inference.combination import MIN_REPS
from panelcoint_sm.inference.procedure import AnyProcedure, Outcome
from panelcoint_sm.inference.pvalues import LEVEL, PValues, asymptotic, asymptotic_pvalues
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.from_arrays import formula_and_frame
from panelcoint_sm.parallel.batches import check_options
from panelcoint_sm.parallel.blas import keep_freed_memory, single_threaded_blas
from panelcoint_sm.storage.stored import Stored

ProcedureT = TypeVar("ProcedureT", bound=AnyProcedure)
OutcomeT = TypeVar("OutcomeT", bound=Outcome)


@declared
class PanelModel(Options, Stored, ABC):
    """A formula, its data and some options. A subclass declares its own options as fields."""

    formula: option.Relation = field(kw_only=False)
    data: InitVar[option.Data] = field(kw_only=False)
    entity: option.Entity = None
    time: option.Time = None
    gaps: option.Gaps = "raise"
    degenerate: option.Degenerate = "raise"

    time_effects = False  # Not every class has this option.
    one_variable: ClassVar[bool] = False  # Whether a formula may lack regressors.
    _min_periods: ClassVar[int] = MIN_PERIODS
    _stored = ("_panel", "_is_checked")

    def __post_init__(self, data: option.Data) -> None:
        super().__post_init__()
        keep_freed_memory()
        if not isinstance(data, Panel):  # `analyze` reads the data once for all its models.
            data = Panel.from_formula(
                self._read_as(),
                data,
                self.entity,
                self.time,
                self.gaps,
                one_variable=self.one_variable,
            )
        self._panel = self._screen(data)

    @classmethod
    def from_formula(cls, formula: str, data: option.Data, **specification: Any) -> Self:
        """Build the model as the constructor does. The name is the one that statsmodels uses."""
        return cls(formula, data, **specification)

    @classmethod
    def from_arrays(cls, endog: object, exog: object = None, **specification: Any) -> Self:
        """Build the model without a formula.

        Parameters
        ----------
        endog : Series, DataFrame or array
            A Series on an (entity, time) index, a wide frame (time by entity), or a (T, N)
            array, whose entities and periods are numbered from 0. One dimension is one entity.
        exog : Series, DataFrame, array, or a list or dict of them
            In the form of ``endog``; an array may be (T, N, K). Labelled data is matched by
            its labels. Leave out the constant.
        **specification
            The constructor's options.
        """
        return cls(*formula_and_frame(endog, exog), **specification)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.formula}>"

    def __getstate__(self) -> dict[str, object]:
        return values_of(self) | super().__getstate__()

    def _read_as(self) -> str:
        """Return the formula by which the data is read. It has one variable left of any "~"."""
        return self.formula

    @property
    def _trend(self) -> str:
        """The option ``trend``, which is "c" in a class that lacks it."""
        return getattr(self, "trend", "c")

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        """Return whether an entity with each of these numbers of periods can carry the model."""
        return nobs >= max(self._min_periods, n_regressors + 6)

    def _length_depends_on(self, n_regressors: int) -> str:
        """Name the options that decide `_is_long_enough`, for the error about a short entity."""
        return f"trend={self._trend!r} and {counted(n_regressors, 'regressor')}"

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        """Return the position of each entity that is long enough but unusable, with the reason."""
        return without_variation(panel, trend=self._trend == "ct", time_effects=self.time_effects)

    def _screen(self, panel: Panel) -> Panel:
        """Return the panel without its short or unusable entities, or raise an error about them."""
        k = len(panel.exog_names)
        short = too_short(panel, lambda n: self._is_long_enough(n, k), self._length_depends_on(k))
        if len(short) == len(panel.entities):
            longest = int(panel.arrays.nobs.argmax())
            sentence = panel.describe({longest: short[longest]})
            if panel.arrays.nobs[longest] < self._min_periods:
                raise PanelDataError(f"{sentence} No entity is longer. Use a longer sample.")
            raise SpecificationError(
                f"{sentence} No entity has enough. Use a simpler specification or a longer sample."
            )
        panel = self._drop_entities(panel, short)
        # Dropping an entity changes the time effects, so look again until nothing is found.
        while True:
            if self.time_effects and len(panel.entities) == 1:
                raise SpecificationError(
                    "time_effects=True would remove the only entity altogether. Leave it out."
                )
            problems = self._unusable_entities(panel)
            if not problems:
                return panel
            panel = self._drop_entities(panel, problems)

    def _drop_entities(self, panel: Panel, problems: dict[int, str]) -> Panel:
        """Drop the entities at the positions in ``problems``, if ``degenerate`` allows it."""
        if len(problems) == len(panel.entities):
            raise PanelDataError(f"{panel.describe(problems)} Change the formula or the options.")
        if problems and self.degenerate == "raise":
            raise PanelDataError(
                f"{panel.describe(problems)} Correct the data or the specification, or go on "
                "without such entities with degenerate='drop'."
            )
        return panel.without(problems)


class PanelTest(PanelModel, Generic[ProcedureT, OutcomeT]):
    """A hypothesis test. A subclass must give `_make_procedure`; the other hooks have defaults."""

    default_inference: ClassVar[Inference] = "bootstrap"
    dates_in_levels: ClassVar[bool] = False  # Whether the errors are stationary under the null.
    has_unit_root_null: ClassVar[bool] = False  # Whether they have a unit root under the null.
    _results: ClassVar[type[PanelTestResults]] = PanelTestResults
    _min_reps: ClassVar[int] = 1
    _title: ClassVar[str] = "Panel test"
    _null: ClassVar[str] = "the hypothesis in all entities"
    _alternative: ClassVar[str] = "it fails in at least some entities"

    def __post_init__(self, data: option.Data) -> None:
        super().__post_init__(data)
        self._procedure = self._make_procedure(self._panel)  # Bad options raise here, not in fit.

    @cached_property
    def _procedure(self) -> ProcedureT:
        """The method, set up for the data. A model loaded from a file builds it on first use."""
        return self._make_procedure(self._panel)

    def procedure(self, arrays: PanelArrays | None = None) -> ProcedureT:
        """Return the method as a function of arrays, for this model's data or for ``arrays``.

        ``arrays`` must have as many entities and regressors as the data.
        """
        if arrays is None:
            return self._procedure
        return self._make_procedure(replace(self._panel, arrays=arrays))

    def fit(
        self,
        inference: Inference | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> PanelTestResults:
        """Compute the statistics and their p-values.

        Parameters
        ----------
        inference : {"bootstrap", "asymptotic"}, optional
            None is the test's default. The asymptotic p-values are reported either way.
        reps : int
            The number of bootstrap draws. The smallest possible p-value is 1 / (reps + 1).
        seed : int
            The same seed gives the same result, whatever ``n_jobs`` or the joblib backend.
        n_jobs : int, optional
            The number of workers. By default all cores, or what ``joblib.parallel_config`` says.
        progress : bool, optional
            Whether to show a progress bar. By default one appears after two seconds.
        """
        _checks.choice("inference", inference, (*get_args(Inference), None))
        inference = inference or self.default_inference
        reps = _checks.count("reps", reps, minimum=self._min_reps, maximum=MAX_REPS)
        check_options(seed, n_jobs, progress)
        seed = int(seed)
        with single_threaded_blas():
            panel, procedure, outcome = self._estimate()
            if procedure.untabulated and inference == "asymptotic":
                raise SpecificationError(f"{procedure.untabulated}. Use inference='bootstrap'.")
            published = asymptotic(procedure, outcome)
            if inference == "asymptotic":
                pvalues = published
            else:
                outcome, pvalues = self._bootstrap(procedure, outcome, reps, seed, n_jobs, progress)
        outcome = self._with_decisions(procedure, outcome, pvalues)
        details = self._with_asymptotic_faults(self._details(panel, procedure, outcome), procedure)
        evidence = Evidence(procedure, outcome, pvalues, published, seed)
        return self._results(self, panel, evidence, details)

    def rejects(self, panel: Panel, inference: str, seed: int) -> bool:
        """Return whether the test rejects at 5% in a simulated ``panel``. It makes 19 draws."""
        procedure = self._make_procedure(panel)
        outcome = procedure.run(procedure.sample.y)
        if outcome.degenerate.any():
            return False
        if inference == "asymptotic":
            return bool(asymptotic_pvalues(procedure, outcome)[0] <= LEVEL)
        return self._bootstrap_rejects(procedure, outcome, seed)

    def _bootstrap_rejects(self, procedure: ProcedureT, outcome: OutcomeT, seed: int) -> bool:
        return beats_every_draw(procedure, outcome, MIN_REPS, seed)

    @abstractmethod
    def _make_procedure(self, panel: Panel) -> ProcedureT:
        """Set up the method for this panel. Raise an error if the options make that impossible."""

    def _hypotheses(self, panel: Panel) -> Hypotheses:
        """Put the hypotheses into words: by default, from ``_null`` and ``_alternative``."""
        return Hypotheses(
            null_hypothesis=f"{self._null.capitalize()}.",
            alternative_hypothesis=f"{self._alternative.capitalize()}.",
            null=self._null,
            alternative=self._alternative,
        )

    def _details(self, panel: Panel, procedure: ProcedureT, outcome: OutcomeT) -> FitDetails:
        """Describe the fit. By default its relation is each entity's least-squares regression."""
        sample = procedure.sample
        fit = least_squares(np.hstack([sample.deterministic(self._trend), sample.x]), sample.y)
        return FitDetails(
            title=self._title,
            hypotheses=self._hypotheses(panel),
            params=pd.DataFrame(fit.coefficients, columns=[*TERMS[self._trend], *panel.exog_names]),
            residuals=fit.residuals,
            specification={
                "Deterministic": describe_terms(self._trend, time_effects=self.time_effects)
            },
            notes=time_effects_notes(panel, time_effects=self.time_effects),
        )

    def _bootstrap(
        self,
        procedure: ProcedureT,
        outcome: OutcomeT,
        reps: int,
        seed: int,
        n_jobs: int | None,
        progress: bool | None,
    ) -> tuple[OutcomeT, PValues]:
        """Return the outcome and its bootstrap p-values from ``reps`` draws under the null.

        An override may add to the outcome the statistics that only the draws can give.
        """
        return outcome, bootstrap(procedure, outcome, reps, seed, n_jobs, progress)

    def _with_decisions(
        self, procedure: ProcedureT, outcome: OutcomeT, pvalues: PValues
    ) -> OutcomeT:
        """Return the outcome with what the method selects by its p-values, such as a rank."""
        return outcome

    def _with_asymptotic_faults(self, details: FitDetails, procedure: ProcedureT) -> FitDetails:
        """Return the details with a family's known reasons to distrust the asymptotic p-values."""
        return details

    def _estimate(self) -> tuple[Panel, ProcedureT, OutcomeT]:
        """Run the procedure on the sample, and return the panel, procedure and outcome.

        Some entities turn out to be fitted exactly only once breaks and factors are estimated.
        These are dropped, if ``degenerate`` allows it, and the procedure is run again.
        """
        panel = self._panel
        procedure = self._procedure
        while (outcome := procedure.run(procedure.sample.y)).degenerate.any():
            if panel.as_one_series() is not None:
                raise PanelDataError(
                    f"{panel.endog_name} is common to all entities, so nothing is left of it once "
                    "common factors are removed. Test it as one series: give ImPesaranShinTest the "
                    "rows of one entity, or run analyze."
                )
            reason = (
                "is fitted exactly by its breaks, its lags or the factors (as with a pegged rate, "
                "a copy of another entity, or a vastly larger scale without standardize=True)"
            )
            problems = dict.fromkeys(np.flatnonzero(outcome.degenerate).tolist(), reason)
            panel = self._screen(self._drop_entities(panel, problems))
            procedure = self._make_procedure(panel)
        return panel, procedure, outcome


AnyTest = PanelTest[Any, Any]
