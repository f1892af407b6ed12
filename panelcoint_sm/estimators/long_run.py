"""The cointegrating regression that FMOLS and DOLS correct, with its known breaks."""

from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Degenerate, Floats, Gaps, Ints, Kernel, Shift
from panelcoint_sm.base.options import SHIFTS, BreakOptions, KernelOptions
from panelcoint_sm.base.screening import FEWEST_PERIODS
from panelcoint_sm.base.wording import describe_terms, time_effects_notes
from panelcoint_sm.estimators.base import Method, PanelEstimator
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.dynamics import looks_integrated
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import (
    check_known,
    frozen_dates,
    known_periods,
    most_dates,
    observations_before,
)
from panelcoint_sm.panel.data import Panel


class Relation(NamedTuple):
    """The deterministic ``terms``, and ``x`` once for each of the ``regimes`` (N, R, T)."""

    sample: PanelArrays
    terms: Floats
    x: Floats
    regimes: Bools


class LongRunEstimator(PanelEstimator):
    """A subclass says how many periods it loses, and how many coefficients it adds."""

    _bandwidth_factor = 1

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        method: Method = "group",
        trend: Literal["n", "c", "ct"] = "c",
        shift: Shift | None = None,
        break_dates: Any = None,
        kernel: Kernel = "bartlett",
        bandwidth: int | Literal["auto"] = "auto",
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        self._method = _checks.choice("method", method, ("group", "pooled"))
        self._trend = _checks.choice("trend", trend, ("n", "c", "ct"))
        self._kernel = KernelOptions(kernel, bandwidth, self._usual_bandwidth)
        self._break_dates = frozen_dates(break_dates)
        _checks.choice("shift", shift, (None, *SHIFTS))
        self._breaks = BreakOptions(shift, None, 0, False, most_dates(self._break_dates))
        if shift and not self._breaks.n_known:
            raise SpecificationError(
                f"shift={shift!r} needs break_dates, such as a test result's break_dates."
            )
        if shift and (trend == "n" or (self._breaks.in_trend and trend == "c")):
            needed = "'ct'" if self._breaks.in_trend else "'c' or 'ct'"
            raise SpecificationError(f"shift={shift!r} needs trend={needed}.")
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    @classmethod
    def _usual_bandwidth(cls, nobs: Ints) -> Ints:
        return cls._bandwidth_factor * rule_of_thumb(nobs)

    def _cost(self, n_regressors: int) -> tuple[int, int]:
        """The periods lost, and the coefficients added."""
        return 1, n_regressors

    def _n_switching(self, n_regressors: int) -> int:
        return 1 + self._breaks.in_trend + n_regressors * self._breaks.in_slopes

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        lost, added = self._cost(n_regressors)
        used = 2 + n_regressors + added + self._breaks.n_known * self._n_switching(n_regressors)
        enough = (nobs >= FEWEST_PERIODS) & (nobs - lost - used >= 3)
        return enough & (self._kernel.bandwidths(nobs) < nobs - lost)

    def _demands(self, n_regressors: int) -> str:
        breaks = f"{counted(self._breaks.n_known, 'break')}, " * bool(self._breaks.n_known)
        return (
            f"{breaks}bandwidth={self._kernel.bandwidth!r} and {counted(n_regressors, 'regressor')}"
        )

    def _relation(self, panel: Panel, arrays: PanelArrays, head: int, tail: int) -> Relation:
        """On ``arrays`` without each entity's first ``head`` and last ``tail`` periods."""
        sample, known = arrays.shorten(head, tail), known_periods(self._break_dates, panel)
        check_known(known, sample, self._n_switching(len(panel.exog_names)), panel)
        dates, terms = observations_before(known, sample), sample.deterministic(self._trend)
        late = (np.arange(sample.y.shape[1]) >= dates[:, :, None]) & (dates > 0)[:, :, None]
        regimes = late.sum(axis=1)[:, None] == np.arange(dates.shape[1] + 1)[:, None]
        regimes &= sample.observed[:, None]

        def split(columns: Floats) -> Floats:
            return np.hstack([columns * regime[:, None] for regime in regimes.swapaxes(0, 1)])

        switching = 1 + self._breaks.in_trend
        terms = np.hstack([split(terms[:, :switching]), terms[:, switching:]])
        # With a constant, x is measured from its first value, so that its mean costs no precision.
        x = (sample.x - arrays.x[:, :, :1] * (self._trend != "n")) * sample.observed[:, None]
        if self._breaks.in_slopes:
            return Relation(sample, terms, split(x), regimes)
        return Relation(sample, terms, x, sample.observed[:, None])

    def _in_levels(self, panel: Panel, sample: PanelArrays) -> tuple[dict[str, Floats], Floats]:
        columns = sample.deterministic(self._trend).swapaxes(0, 1)
        terms = dict(zip(["const", "trend"], columns, strict=False))
        dates = observations_before(known_periods(self._break_dates, panel), sample)
        since = np.maximum(np.arange(1, sample.y.shape[1] + 1) - dates[:, :, None], 0)
        since *= (dates > 0)[:, :, None] & sample.observed[:, None]
        for number, periods in enumerate(since.swapaxes(0, 1), start=1):
            terms[f"break_{number}"] = (periods > 0).astype(float)
            if self._breaks.in_trend:
                terms[f"break_{number}:trend"] = periods.astype(float)
        if not self._breaks.in_slopes:
            return terms, sample.x
        regime = (since > 0).sum(axis=1, keepdims=True)
        return terms, np.hstack([sample.x * (regime == r) for r in range(dates.shape[1] + 1)])

    def _described(self, panel: Panel, whole: Relation, rows: dict[str, str]) -> dict[str, Any]:
        """The fields of `System` that do not depend on the correction."""
        names, n_regimes = panel.exog_names, whole.regimes.shape[1]
        if self._breaks.in_slopes:
            names = [f"regime_{r + 1}:{name}" for r in range(n_regimes) for name in names]
        notes = time_effects_notes(panel, self._time_effects)
        residuals = least_squares(np.hstack([whole.terms, whole.x]), whole.sample.y).residuals
        if looks_integrated(residuals, whole.sample.nobs):
            notes.append(
                "The residuals are very persistent. These estimates assume cointegration, and "
                "mean nothing without it: test for it first."
            )
        dates = known_periods(self._break_dates, panel) + 1
        specification = {
            "Deterministic": describe_terms(self._trend, self._time_effects),
            "Breaks": self._breaks.describe(dates),
            **rows,
            "Long-run variance": self._kernel.describe(whole.sample.nobs),
        }
        return {
            "names": names,
            "relation": whole[:3],
            "specification": specification,
            "notes": notes,
        }

    def _arrays(self, panel: Panel) -> PanelArrays:
        return panel.arrays.without_time_effects() if self._time_effects else panel.arrays
