"""The base class of all estimators, whose ``fit`` gives analytic or bootstrap inference."""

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
from panelcoint_sm.estimators.bias import shrink_bias
from panelcoint_sm.estimators.dynamics.bootstrap import Estimator, Sampling, resample
from panelcoint_sm.estimators.dynamics.regression import Setting
from panelcoint_sm.estimators.dynamics.system import DynamicModel
from panelcoint_sm.estimators.estimates import Bootstrapped, Estimates
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import known_periods, observations_before
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.spelling import spelled
from panelcoint_sm.parallel.blas import single_threaded_blas

CovType = Literal["bootstrap", "dispersion", "analytic"]


class PanelEstimator(PanelModel):
    """An estimator of long-run slopes. A subclass gives `_estimates` and `_estimator`."""

    default_cov_type: ClassVar[CovType | None] = None
    _results: ClassVar[type[PanelEstimationResults]] = PanelEstimationResults

    @cached_property
    def breaks(self) -> BreakOptions:
        """The known breaks. A class without the options ``shift`` and ``break_dates`` has none."""
        shift, dates = getattr(self, "shift", None), getattr(self, "break_dates", None)
        return BreakOptions(shift, break_dates=dates)

    def _check_together(self) -> None:
        breaks = self.breaks
        breaks.check()
        if breaks.shift and not breaks.n_known:
            raise SpecificationError(
                f"shift={breaks.shift!r} needs break_dates, such as a test result's break_dates."
            )
        if breaks.shift and (self._trend == "n" or (breaks.in_trend and self._trend == "c")):
            needed = "'ct'" if breaks.in_trend else "'c' or 'ct'"
            raise SpecificationError(f"shift={breaks.shift!r} needs trend={needed}.")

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
        """The names of the slopes, with a set for each regime if the slopes break."""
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
            dynamic = self.dynamic_model()
            estimator = self._estimator(panel, estimates)
            observed = estimator(self._arrays(panel))._replace(slopes=estimates.slopes)
            resampled = resample(dynamic, estimator, observed, sampling)

        regressors = np.array(panel.exog_names, dtype=object)[dynamic.may_adjust]
        variables = list(spelled([panel.endog_name, *regressors], self.formula))
        speeds = speeds_table(dynamic.speeds, dynamic.speeds_bse, variables)
        resampled, notes = shrink_bias(resampled, dynamic, estimates, self.exog_names)
        estimates = replace(estimates, notes=[*estimates.notes, *notes])
        return self._results(self, panel, estimates, Bootstrapped(resampled, speeds, sampling.seed))

    def dynamic_model(self) -> DynamicModel:
        """Return the error-correction model from which the bootstrap draws. It is fitted once."""
        return self._dynamic_model

    @cached_property
    def _dynamic_model(self) -> DynamicModel:
        panel = self._panel
        with single_threaded_blas():
            return DynamicModel(self._arrays(panel), self._setting(panel), self._min_lags(panel))

    @abstractmethod
    def _estimates(self, panel: Panel, cov_type: CovType | None) -> Estimates:
        """Estimate on the sample, and return all that the result needs apart from the bootstrap."""

    @abstractmethod
    def _estimator(self, panel: Panel, estimates: Estimates) -> Estimator:
        """Return the same estimator as a function of arrays like the panel's, for the draws."""

    def _setting(self, panel: Panel) -> Setting:
        """Return the trend, the breaks and the roles of the regressors, for the dynamic model."""
        dates = observations_before(known_periods(self.breaks.known, panel), panel.arrays)
        has_slope = np.ones(len(panel.exog_names), dtype=bool)
        return Setting(self._trend, self.breaks, dates, has_slope, has_means=False)

    def _min_lags(self, panel: Panel) -> int:
        """Return the number of lagged differences that the dynamic model must have at least."""
        return 0

    def _arrays(self, panel: Panel) -> PanelArrays:
        """Return the panel's arrays, without the period means if ``time_effects`` is set."""
        return panel.arrays.without_time_effects() if self.time_effects else panel.arrays
