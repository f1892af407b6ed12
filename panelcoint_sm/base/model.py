"""The base classes: data in and screened; for a test, a procedure run and a labelled result."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import wraps
from typing import Any, ClassVar, Generic, Self, TypeVar, get_args

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Bools, Degenerate, Gaps, Inference, Ints
from panelcoint_sm.base.results import Findings, PanelTestResults
from panelcoint_sm.base.screening import FEWEST_PERIODS, too_short
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.inference.bootstrap import MOST_REPS, bootstrap
from panelcoint_sm.inference.combination import combine
from panelcoint_sm.inference.parallel import check_options, keep_freed_memory, single_threaded_blas
from panelcoint_sm.inference.procedure import Procedure
from panelcoint_sm.inference.verdict import asymptotic
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.from_arrays import formula_and_frame

ProcedureT = TypeVar("ProcedureT", bound=Procedure[Any])


def _recording(constructor: Any) -> Any:
    """Keeps a model's options, given or not, by which `compare` tells fits apart."""

    @wraps(constructor)
    def record(self: Any, *arguments: Any, **options: Any) -> None:
        given = (constructor.__kwdefaults__ or {}) | options | vars(self).get("_given", {})
        self._given = {name: value for name, value in given.items() if name != "data"}
        constructor(self, *arguments, **options)

    return record


class PanelModel(ABC):
    """A subclass checks its own options, then calls this constructor, which reads the data."""

    _one_variable: ClassVar[bool] = False
    _given: dict[str, Any]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__init__" in vars(cls):
            cls.__init__ = _recording(cls.__init__)  # type: ignore[method-assign]

    def __init__(
        self,
        formula: str,
        data: Any,
        entity: Hashable,
        time: Hashable,
        time_effects: bool,
        gaps: Gaps,
        degenerate: Degenerate,
    ) -> None:
        self.formula = formula
        self._time_effects = _checks.flag("time_effects", time_effects)
        self._degenerate = _checks.choice("degenerate", degenerate, get_args(Degenerate))
        keep_freed_memory()
        if not isinstance(data, Panel):  # A study reads its data once, for all its models.
            data = Panel.from_formula(formula, data, entity, time, gaps, self._one_variable)
        self._panel = self._screen(data)

    @classmethod
    def from_formula(cls, formula: str, data: Any, **specification: Any) -> Self:
        """The constructor, in statsmodels' spelling."""
        return cls(formula, data, **specification)

    @classmethod
    def from_arrays(cls, endog: Any, exog: Any = None, **specification: Any) -> Self:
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
            As for the constructor.
        """
        return cls(*formula_and_frame(endog, exog), **specification)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.formula}>"

    def _settings(self) -> dict[str, str]:
        """Every option in a word or two. None is empty."""
        values = dict(self._given)
        if values.get("break_dates") is not None and not np.isscalar(values["break_dates"]):
            values["break_dates"] = "given"
        unsaid = ("formula", "entity", "time")
        return {k: "" if v is None else str(v) for k, v in values.items() if k not in unsaid}

    @abstractmethod
    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        """Whether entities of these lengths can carry the specification."""

    @abstractmethod
    def _demands(self, n_regressors: int) -> str:
        """What `_fits` depends on, in words."""

    @abstractmethod
    def _problems(self, panel: Panel) -> dict[int, str]:
        """The entities that are long enough but cannot be tested, and why."""

    def _screen(self, panel: Panel) -> Panel:
        k = len(panel.exog_names)
        short = too_short(panel, lambda nobs: self._fits(nobs, k), self._demands(k))
        if len(short) == len(panel.entities):
            longest = int(panel.arrays.nobs.argmax())
            sentence = panel.describe({longest: short[longest]})
            if panel.arrays.nobs[longest] < FEWEST_PERIODS:
                raise PanelDataError(f"{sentence} No entity is longer. Use a longer sample.")
            raise SpecificationError(f"{sentence} No entity has enough. Ask for fewer of these.")
        panel = self._without(panel, short)
        # Dropping an entity changes the time effects, so look again until nothing is found.
        while True:
            if self._time_effects and len(panel.entities) == 1:
                raise SpecificationError(
                    "time_effects=True would remove the only entity altogether. Leave it out."
                )
            if not (problems := self._problems(panel)):
                return panel
            panel = self._without(panel, problems)

    def _without(self, panel: Panel, problems: dict[int, str]) -> Panel:
        if len(problems) == len(panel.entities):
            raise PanelDataError(f"{panel.describe(problems)} Change the formula or the options.")
        if problems and self._degenerate == "raise":
            raise PanelDataError(
                f"{panel.describe(problems)} Correct the data or the specification, or go on "
                "without such entities with degenerate='drop'."
            )
        return panel.without(problems)


class PanelTest(PanelModel, Generic[ProcedureT]):
    """A model whose constructor also sets up its procedure."""

    default_inference: ClassVar[Inference] = "bootstrap"
    _results: ClassVar[type[PanelTestResults]] = PanelTestResults
    _fewest_reps: ClassVar[int] = 1

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._procedure = self._bind(self._panel)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_given" not in state:  # Pickled by version 0.1, whose procedure was laid out otherwise.
            self._given, self._procedure = {}, self._bind(self._panel)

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
        reps = _checks.count("reps", reps, minimum=self._fewest_reps, maximum=MOST_REPS)
        check_options(seed, n_jobs, progress)
        with single_threaded_blas():
            panel, procedure, outcome = self._estimate()
            if procedure.untabulated and (inference or self.default_inference) == "asymptotic":
                raise SpecificationError(f"{procedure.untabulated}. Use inference='bootstrap'.")
            verdict = published = asymptotic(procedure, outcome)
            if (inference or self.default_inference) == "bootstrap":
                if procedure.combined:
                    outcome, verdict = combine(
                        procedure, outcome, reps, int(seed), n_jobs, progress
                    )
                else:
                    verdict = bootstrap(procedure, outcome, reps, int(seed), n_jobs, progress)
        return self._results(
            model=self,
            panel=panel,
            procedure=procedure,
            outcome=outcome,
            verdict=verdict,
            published=published,
            findings=self._with_faults(self._findings(panel, procedure, outcome), procedure),
            seed=int(seed),
        )

    @abstractmethod
    def _bind(self, panel: Panel) -> ProcedureT:
        """The method, set up for this panel. Raises if the specification is impossible."""

    @abstractmethod
    def _findings(self, panel: Panel, procedure: ProcedureT, outcome: Any) -> Findings:
        """Everything in the result but the statistics and p-values."""

    def _with_faults(self, findings: Findings, procedure: ProcedureT) -> Findings:
        """With what a whole family of tests has to say of its asymptotic p-values."""
        return findings

    def _estimate(self) -> tuple[Panel, ProcedureT, Any]:
        """Some entities turn out to be fitted exactly only once breaks and factors are found."""
        panel, procedure = self._panel, self._procedure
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
            panel = self._screen(self._without(panel, problems))
            procedure = self._bind(panel)
        return panel, procedure, outcome
