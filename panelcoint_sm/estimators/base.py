"""What all estimators share: their fit, with or without draws."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Bools
from panelcoint_sm.base.model import PanelModel
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.estimators.adjustment import speeds_table
from panelcoint_sm.estimators.bias import vetted
from panelcoint_sm.estimators.dynamics.bootstrap import Estimator, Sampling, resample
from panelcoint_sm.estimators.dynamics.regression import Setting
from panelcoint_sm.estimators.dynamics.system import System
from panelcoint_sm.estimators.estimates import Bootstrapped, Estimates
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import known_periods, observations_before
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.spelling import spelled
from panelcoint_sm.parallel.blas import single_threaded_blas

CovType = Literal["bootstrap", "dispersion", "analytic"]


def check_known_breaks(breaks: BreakOptions, trend: str) -> None:
    breaks.check()
    if breaks.shift and not breaks.n_known:
        raise SpecificationError(
            f"shift={breaks.shift!r} needs break_dates, such as a test result's break_dates."
        )
    if breaks.shift and (trend == "n" or (breaks.in_trend and trend == "c")):
        needed = "'ct'" if breaks.in_trend else "'c' or 'ct'"
        raise SpecificationError(f"shift={breaks.shift!r} needs trend={needed}.")


class PanelEstimator(PanelModel):
    """A subclass gives its estimates of the sample, and its estimator of any draw."""

    default_cov_type: ClassVar[CovType | None] = None
    _results: ClassVar[type[PanelEstimationResults]] = PanelEstimationResults

    @cached_property
    def breaks(self) -> BreakOptions:
        return BreakOptions(shift=None)

    @property
    def endog_names(self) -> str:
        """The dependent variable, as statsmodels calls it."""
        return str(spelled([self._panel.endog_name], self.formula)[0])

    @property
    def has_slope(self) -> Bools:
        """For each regressor of the formula, whether it has a long-run slope."""
        return self._setting(self._panel).has_slope

    @property
    def exog_names(self) -> list[str]:
        """The slopes."""
        setting = self._setting(self._panel)
        names = list(np.array(self._panel.exog_names, dtype=object)[setting.has_slope])
        if self.breaks.in_slopes:
            regimes = range(1, setting.dates.shape[1] + 2)
            names = [f"regime_{regime}:{name}" for regime in regimes for name in names]
        return list(spelled(names, self.formula))

    def fit(
        self,
        cov_type: CovType | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> PanelEstimationResults:
        """Estimate the slopes.

        Parameters
        ----------
        cov_type : {"bootstrap", "dispersion", "analytic"}, optional
            "bootstrap" draws panels from a fitted dynamic model. Its standard errors and intervals
            allow for dependence between entities, and for the estimator's bias. "dispersion" takes
            the standard errors from how the entities' estimates differ, and "analytic" gives the
            published ones. The default is the first for `PanelARDL`, and otherwise the second
            wherever each slope has two entities or more. ``params`` is the same with all three.
        reps : int
            The number of bootstrap draws, at least 19.
        seed : int
            The same seed gives the same result, whatever ``n_jobs`` or the joblib backend.
        n_jobs : int, optional
            The number of workers. By default all cores, or what ``joblib.parallel_config`` says.
        progress : bool, optional
            Whether to show a progress bar. By default one appears after two seconds.
        """
        _checks.choice("cov_type", cov_type, ("bootstrap", "dispersion", "analytic", None))
        cov_type = cov_type or self.default_cov_type
        sampling = Sampling.checked(reps, seed, n_jobs, progress)
        panel = self._panel
        with single_threaded_blas():
            estimates = self._estimates(panel, cov_type)
            if cov_type != "bootstrap":
                return self._results(self, panel, estimates, None)
            system = self.dynamic_model()
            estimator = self._estimator(panel, estimates)
            observed = estimator(self._arrays(panel))._replace(slopes=estimates.slopes)
            resampled = resample(system, estimator, observed, sampling)

        regressors = np.array(panel.exog_names, dtype=object)[system.may_adjust]
        variables = list(spelled([panel.endog_name, *regressors], self.formula))
        speeds = speeds_table(system.closing, system.closing_errors, variables)
        resampled, notes = vetted(resampled, system, estimates, self.exog_names)
        estimates = replace(estimates, notes=[*estimates.notes, *notes])
        return self._results(self, panel, estimates, Bootstrapped(resampled, speeds, sampling.seed))

    def dynamic_model(self) -> System:
        """The error-correction model from which the bootstrap draws, as a function of arrays."""
        return self._dynamic_model

    @cached_property
    def _dynamic_model(self) -> System:
        panel = self._panel
        with single_threaded_blas():
            return System(self._arrays(panel), self._setting(panel), self._least_lags(panel))

    @abstractmethod
    def _estimates(self, panel: Panel, cov_type: CovType | None) -> Estimates:
        """Everything but the draws."""

    @abstractmethod
    def _estimator(self, panel: Panel, estimates: Estimates) -> Estimator:
        """The same estimator, for arrays like the panel's."""

    def _setting(self, panel: Panel) -> Setting:
        dates = observations_before(known_periods(self.breaks.known, panel), panel.arrays)
        has_slope = np.ones(len(panel.exog_names), dtype=bool)
        return Setting(getattr(self, "trend", "c"), self.breaks, dates, has_slope, has_means=False)

    def _least_lags(self, panel: Panel) -> int:
        """The lagged changes that the draws must have."""
        return 0

    def _arrays(self, panel: Panel) -> PanelArrays:
        return panel.arrays.without_time_effects() if self.time_effects else panel.arrays
