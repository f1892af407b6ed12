"""The members of the combined test, run on the same panels."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.cointegration.banerjee_carrion.procedure import BanerjeeCarrionProcedure
from panelcoint_sm.cointegration.base import FEWEST_FOR_MEANS
from panelcoint_sm.cointegration.combined.options import (
    CombinedOptions,
    break_options,
    ecm_options,
    lags_of_x,
    residual_options,
)
from panelcoint_sm.cointegration.combined.pooled_ecm import PooledECM
from panelcoint_sm.cointegration.pedroni.procedure import PedroniProcedure
from panelcoint_sm.cointegration.westerlund_ecm.procedure import ECMProcedure
from panelcoint_sm.inference.distributions import Distribution
from panelcoint_sm.inference.procedure import Draws, Outcome, Procedure
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.unit_root import UnitRootDGP

_GROUP_RHO, _GT = 2, 0  # Their columns among the entities' statistics.


@dataclass(frozen=True)
class CombinedOutcome(Outcome):
    """Each entity's ``dates``, and those of the breaks that the data supports, padded with 0."""

    dates: Ints
    supported_dates: Ints


class CombinedProcedure(Procedure[CombinedOutcome]):
    """Every member is the mean of the entities' own statistics.

    ``known`` holds the periods of known breaks.
    """

    combined = True
    untabulated = "The most extreme of several statistics has no published distribution"

    def __init__(self, options: CombinedOptions, arrays: PanelArrays, known: Ints) -> None:
        self.options = options
        self.sample = arrays
        self.known = known
        n, k, _ = arrays.x.shape
        self.residual = PedroniProcedure(residual_options(options), arrays)
        self.ecm = ECMProcedure(ecm_options(options, means=False), arrays)
        self.pooled_ecm = PooledECM(arrays, options.trend)
        names = ["combined", "residual", "ecm", "pooled_ecm"]
        self.ecm_means = self.breaks = None
        if n >= FEWEST_FOR_MEANS:
            self.ecm_means = ECMProcedure(ecm_options(options, means=True), arrays)
            names.append("ecm_means")
        self.lags_of_x = lags_of_x(options, arrays.nobs, k)
        self.lost = self.lags_of_x + 1  # The periods that these lags use up.
        if options.breaks.shift:
            broken = break_options(options, self.lags_of_x)
            self.breaks = BanerjeeCarrionProcedure.for_panel(broken, arrays, known)
            names.append("breaks")
        self.tails: Mapping[str, Tail] = dict.fromkeys(names, "left")

    def run(self, y: Floats) -> CombinedOutcome:
        units, degenerate = self._without_breaks(y)
        dates = supported = self.sample.period[:, :0]
        if self.breaks is not None:
            shortened = self._shortened(y)
            broken = self.breaks.run(shortened)
            units = np.hstack([units, broken.units])
            degenerate = degenerate | broken.degenerate
            dates = np.where(broken.dates > 0, broken.dates + self.lost, 0)
            supported = dates
            if not self.options.breaks.is_auto:
                found = self.breaks.supported_dates(shortened)
                supported = np.zeros_like(dates)
                supported[:, : found.shape[1]] = np.where(found > 0, found + self.lost, 0)
        means = units.mean(axis=0)
        return CombinedOutcome(means, means, units, degenerate, dates, supported)

    def run_many(self, ys: Floats) -> Draws:
        parts = [self._without_breaks(y) for y in ys]
        units = np.array([own for own, _ in parts])
        usable = np.array([not degenerate.any() for _, degenerate in parts])
        if self.breaks is not None:
            broken = self.breaks.run_many(self._shortened(ys))
            units = np.dstack([units, broken.units])
            usable = usable & broken.usable
        return Draws(units.mean(axis=1), units, usable)

    def for_draws(self) -> Self:
        loose_tolerance = copy(self)
        loose_tolerance.breaks = self.breaks and self.breaks.for_draws()
        return loose_tolerance

    def null(self, outcome: CombinedOutcome) -> UnitRootDGP:
        """No cointegration, not even up to common trends. The breaks that the data shows stay."""
        sample = self.sample
        in_slopes = self.options.breaks.in_slopes
        drift = sample.difference(sample.deterministic(self.options.trend)[:, 1:])
        steps = sample.difference(sample.x)
        design = BreakDesign(steps if in_slopes else steps[:, :0], drift)
        regressors = design.with_dummies(self.clear_dates(outcome.supported_dates))
        # With one entity the factor would be the series itself, and every draw the sample.
        n_removed = 0 if self.ecm_means is None else 1
        return UnitRootDGP(sample, regressors, n_removed=n_removed, pooled_slopes=not in_slopes)

    def distributions(self, outcome: CombinedOutcome) -> list[Distribution]:
        raise ValueError(self.untabulated)

    def unit_probabilities(self, outcome: CombinedOutcome) -> Floats:
        raise ValueError(self.untabulated)

    def clear_dates(self, dates: Ints) -> Ints:
        """Without the estimated breaks that a stricter penalty doubts.

        Some are only noise in the level. Their dummies would hide it from the draws, and the test
        would then reject too often.
        """
        if self.breaks is None or self.breaks.search is None:
            return dates
        shortened = self.breaks.sample
        own = np.where(dates > 0, dates - self.lost, 0)
        changes = shortened.difference(shortened.y)
        return dates * self.breaks.design.supports(changes, own, shortened.nobs - 1)[:, None]

    def _without_breaks(self, y: Floats) -> tuple[Floats, Bools]:
        """The entities' statistics, after a column of zeros, and who is fitted exactly."""
        residual = self.residual.run(y)
        ecm = self.ecm.run(y)
        pooled = self.pooled_ecm.t_ratios(y)
        columns = [np.zeros(len(y)), residual.units[:, _GROUP_RHO], ecm.units[:, _GT], pooled]
        degenerate = residual.degenerate | ecm.degenerate | ~np.isfinite(pooled)
        if self.ecm_means is not None:
            with_means = self.ecm_means.run(y)
            columns.append(with_means.units[:, _GT])
            degenerate |= with_means.degenerate
        return np.column_stack(columns), degenerate

    def _shortened(self, y: Floats) -> Floats:
        return np.ascontiguousarray(y[..., self.lost :])
