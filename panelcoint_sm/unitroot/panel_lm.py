"""Im, Lee and Tieslau's (2005) panel LM unit-root test, with breaks in level or in trend."""

from itertools import combinations
from math import comb
from types import MappingProxyType
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import NORMAL, table_rows
from panelcoint_sm.kernels.breaks import Window
from panelcoint_sm.kernels.lm_search import lowest_ratios
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.unit_root import UnitRootDGP
from panelcoint_sm.unitroot.base import UnitRootOutcome
from panelcoint_sm.unitroot.with_breaks import (
    OptionsWithBreaks,
    ProcedureWithBreaks,
    UnitRootTestWithBreaks,
)

_MAX_TABULATED_LAGS, _MAX_TABULATED_BREAKS = 8, 3
_MAX_SEARCH_SIZE = 2e8  # The number of sets of dates times the number of observations.


@declared
class PanelLMOptions(OptionsWithBreaks):
    """The options of `PanelLMUnitRootTest`."""

    trend: Annotated[Literal["ct"], "This test always has a trend."] = "ct"
    trim: option.Trim = 0.1
    lags: Annotated[
        int | Literal["auto", "t-stat"],
        'The lagged changes in the test regression. "t-stat" chooses again at each date, and '
        '"auto" is int(4 (T/100)^(2/9)).',
    ] = "t-stat"
    lag_alpha: option.LagAlpha = 0.1

    def window(self, nobs: Ints) -> Window:
        """Start at round(trim T), or later if the lags need it, as the authors' program does."""
        first, last, _ = Window.rounded(nobs, self.trim, self.shortest_regime)
        max_lags = self.lag_options.choice(nobs).order
        first = np.where(first < max_lags + 2, max_lags + 3, first)
        return Window(first, last, np.full(len(nobs), self.shortest_regime))


class PanelLMProcedure(ProcedureWithBreaks):
    """The standardised sum of the entities' LM t-ratios: z = sum(t_i - E t_i) / sqrt(sum Var t_i).

    t_i is the t-ratio of phi_i in the regression of `PanelLMUnitRootTest`, which `lowest_ratios`
    fits. If the trend breaks, each dS_it is divided by its regime's share of the sample before it
    is cumulated to S_it (Lee and Tieslau, 2019).

    For a given number of unknown breaks, t_i is the minimum over ``candidates`` (1, sets, breaks).
    Otherwise that is None, and t_i is computed at `supported_dates`.
    """

    tails = MappingProxyType({"z": "left"})

    def __init__(self, options: PanelLMOptions, arrays: PanelArrays, known: Ints) -> None:
        super().__init__(options, arrays, known)
        breaks = options.breaks
        self.candidates = None
        if breaks.n_estimated and not breaks.is_auto:
            dates = range(self.window.first.min(), self.window.last.max() + 1)
            if comb(len(dates), breaks.n_estimated) * arrays.nobs.sum() > _MAX_SEARCH_SIZE:
                raise SpecificationError(
                    f"The search for n_breaks={breaks.n_estimated} is too large. Reduce it, give "
                    "break_dates, or use n_breaks='auto', which dates the breaks by least squares."
                )
            self.candidates = np.array([list(combinations(dates, breaks.n_estimated))])
        n_breaks = breaks.max_breaks if breaks.is_auto else breaks.n_estimated or breaks.n_known
        if breaks.in_trend and n_breaks > _MAX_TABULATED_BREAKS:
            raise SpecificationError(
                f"The published moments stop at {_MAX_TABULATED_BREAKS} breaks in trend. Ask for "
                "fewer, or use BaiCarrionTest."
            )

    def run(self, y: Floats) -> UnitRootOutcome:
        nobs = self.sample.nobs
        dy = self.sample.difference(y)
        candidates, limits = self.candidates, np.column_stack(self.window)
        if candidates is None:
            candidates = self.supported_dates(dy)[:, None]
            limits = np.column_stack([0 * nobs, nobs, 0 * nobs])  # Any date is admissible.
        in_trend = self.options.breaks.in_trend
        ratios, dates, lags = lowest_ratios(
            dy, nobs, candidates, limits, self.lags, in_trend=in_trend
        )
        mean, variance = self._moments(dates, lags)
        z = (ratios - mean).sum() / np.sqrt(variance.sum())
        units = ((ratios - mean) / np.sqrt(variance))[:, None]
        exact = ~np.isfinite(ratios)
        return UnitRootOutcome(np.array([ratios.mean()]), np.array([z]), units, exact, lags, dates)

    def null(self, outcome: UnitRootOutcome) -> UnitRootDGP:
        """Give the draws the breaks that least squares finds in dy.

        The test's dates are where a series looks most stationary, which need not be at a break.
        """
        dates = self.supported_dates(self.sample.difference(self.sample.y))
        regressors = self.design.with_dummies(dates)
        return UnitRootDGP(
            self.sample,
            regressors,
            time_effects=self.options.time_effects,
            factor_ar=tuning.SHORT_FACTOR_AR,
        )

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        return NORMAL.cdf(outcome.units)

    def _moments(self, dates: Ints, lags: Ints) -> Floats:
        """Return the mean and variance (2, N) of t_i under the null, at the nearest tabulated T.

        They depend on the lags (N,) and on the number of breaks in trend, but not on their dates.
        """
        n_trend_breaks = np.count_nonzero(dates, axis=1) * self.options.breaks.in_trend
        lags = np.minimum(lags, _MAX_TABULATED_LAGS)
        moments = np.empty((2, len(lags)))
        for number in np.unique(n_trend_breaks).tolist():
            entities = n_trend_breaks == number
            table = table_rows("im_lee_tieslau_moments", str(number))
            table = table.reshape(-1, _MAX_TABULATED_LAGS + 1, 4)  # T, lags, mean and variance.
            nearest = np.abs(table[:, 0, 0] - self.sample.nobs[entities, None]).argmin(axis=1)
            moments[:, entities] = table[nearest, lags[entities], 2:].T
        return moments


@declared
class PanelLMUnitRootTest(PanelLMOptions, UnitRootTestWithBreaks[PanelLMProcedure]):
    r"""Im, Lee and Tieslau's test of a unit root in every series, with breaks under the null too.

    .. math::

        \Delta y_{it} = \Delta Z_{it}'\delta_i + \phi_i S_{i,t-1}
            + \sum_j c_{ij} \Delta S_{i,t-j} + e_{it}

    Z has a trend and the breaks, and S is y less their fit in differences. Each entity's dates
    minimise the t-ratio of :math:`\phi_i`. ``z`` standardises the mean of those, and rejects in
    the left tail.

    References
    ----------
    Im, K. S., J. Lee and M. Tieslau (2005). Panel LM Unit-Root Tests with Level Shifts. Oxford
    Bulletin of Economics and Statistics 67, 393-419.

    Lee, J. and M. Tieslau (2019). Panel LM Unit Root Tests with Level and Trend Shifts. Economic
    Modelling 80, 1-10.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> process = pc.simulation.HarrisLeybourneMcCabe(n_factors=0, break_size=8)
    >>> pc.PanelLMUnitRootTest("y", process.sample(10, 50)).fit(reps=99).pvalue
    0.01
    """

    _method = PanelLMProcedure
    _options_class = PanelLMOptions
    _title = "Im-Lee-Tieslau LM"
