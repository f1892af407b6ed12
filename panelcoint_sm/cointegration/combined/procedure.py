"""The members of the combined test, run on the same panels."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.cointegration.banerjee_carrion.procedure import BanerjeeCarrionProcedure
from panelcoint_sm.cointegration.base import MIN_ENTITIES_FOR_MEANS
from panelcoint_sm.cointegration.combined.options import (
    CombinedOptions,
    breaks_member_options,
    choose_dx_lags,
    ecm_options,
)
from panelcoint_sm.cointegration.combined.pooled_ecm import PooledECM
from panelcoint_sm.cointegration.pedroni.procedure import PedroniOptions, PedroniProcedure
from panelcoint_sm.cointegration.westerlund_ecm.procedure import ECMProcedure
from panelcoint_sm.inference.procedure import Draws, Outcome, Procedure
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.unit_root import UnitRootDGP

_GROUP_RHO, _GT = 2, 0  # Their columns in the ``units`` of Pedroni's and Westerlund's tests.


@dataclass(frozen=True)
class CombinedOutcome(Outcome):
    """The members' statistics, with two arrays (N, breaks) of dates that are padded with 0.

    ``dates`` are those of the member ``breaks``, and ``supported_dates`` those of as many breaks as
    the data supports. Both count observations of the whole sample.
    """

    dates: Ints
    supported_dates: Ints


class CombinedProcedure(Procedure[CombinedOutcome]):
    """The member statistics, each of which is the mean over the entities of one statistic.

        residual      Pedroni's group rho.
        ecm           Westerlund's Gt, with one lag.
        pooled_ecm    The t-ratio of `PooledECM`.
        ecm_means     Gt with cross-section means and no lags, given three entities or more.
        breaks        Banerjee and Carrion-i-Silvestre's t-ratio, unless ``shift`` is None.

    The first statistic, ``combined``, is left at zero here. `inference.combination` standardises
    each member by its mean and standard deviation over the sample and the draws, and takes the
    smallest.

    Attributes
    ----------
    known : (N, breaks) array
        The periods of known breaks, padded with -1.
    n_lost
        The first periods, which the member ``breaks`` loses to dx and its lags.
    """

    combined = True
    untabulated = "The most extreme of several statistics has no published distribution"

    def __init__(self, options: CombinedOptions, arrays: PanelArrays, known: Ints) -> None:
        self.options = options
        self.sample = arrays
        self.known = known
        n, k, _ = arrays.x.shape
        self.residual = PedroniProcedure(PedroniOptions(trend=options.trend, lags=1), arrays)
        self.ecm = ECMProcedure(ecm_options(options, means=False), arrays)
        self.pooled_ecm = PooledECM(arrays, options.trend)
        names = ["combined", "residual", "ecm", "pooled_ecm"]
        self.ecm_means = self.breaks = None
        if n >= MIN_ENTITIES_FOR_MEANS:
            self.ecm_means = ECMProcedure(ecm_options(options, means=True), arrays)
            names.append("ecm_means")
        dx_lags = choose_dx_lags(options, arrays.nobs, k)
        self.n_lost = dx_lags + 1
        if options.breaks.shift:
            member = breaks_member_options(options, dx_lags)
            self.breaks = BanerjeeCarrionProcedure.for_panel(member, arrays, known)
            names.append("breaks")
        self.tails: Mapping[str, Tail] = dict.fromkeys(names, "left")

    def run(self, y: Floats) -> CombinedOutcome:
        units, degenerate = self._other_members(y)
        dates = supported = self.sample.period[:, :0]
        if self.breaks is not None:
            shortened = self._shortened(y)
            with_breaks = self.breaks.run(shortened)
            units = np.hstack([units, with_breaks.units])
            degenerate = degenerate | with_breaks.degenerate
            supported = dates = _shifted(with_breaks.dates, self.n_lost)
            if not self.options.breaks.is_auto:
                found = self.breaks.supported_dates(shortened)
                supported = np.zeros_like(dates)
                supported[:, : found.shape[1]] = _shifted(found, self.n_lost)
        means = units.mean(axis=0)
        return CombinedOutcome(means, means, units, degenerate, dates, supported)

    def run_many(self, ys: Floats) -> Draws:
        by_draw = [self._other_members(y) for y in ys]
        units = np.array([statistics for statistics, _ in by_draw])
        usable = np.array([not degenerate.any() for _, degenerate in by_draw])
        if self.breaks is not None:
            with_breaks = self.breaks.run_many(self._shortened(ys))
            units = np.dstack([units, with_breaks.units])
            usable = usable & with_breaks.usable
        return Draws(units.mean(axis=1), units, usable)

    def for_draws(self) -> Self:
        procedure = copy(self)
        procedure.breaks = self.breaks and self.breaks.for_draws()
        return procedure

    def null(self, outcome: CombinedOutcome) -> UnitRootDGP:
        """The draws have no cointegration, even up to common trends, and keep the `clear_dates`."""
        sample = self.sample
        in_slopes = self.options.breaks.in_slopes
        drift = sample.difference(sample.deterministic(self.options.trend)[:, 1:])
        dx = sample.difference(sample.x)
        design = BreakDesign(dx if in_slopes else dx[:, :0], drift)
        regressors = design.with_dummies(self.clear_dates(outcome.supported_dates))
        # With one entity the factor would be the series itself, and every draw the sample.
        n_removed = 0 if self.ecm_means is None else 1
        return UnitRootDGP(sample, regressors, n_removed=n_removed, pooled_slopes=not in_slopes)

    def clear_dates(self, dates: Ints) -> Ints:
        """Return ``dates`` (N, breaks), with 0 for the estimated ones that a stricter BIC rejects.

        Some breaks are only noise in the level. Their dummies would hide it from the draws, and the
        test would then reject too often.
        """
        if self.breaks is None or self.breaks.search is None:
            return dates
        sample, design = self.breaks.sample, self.breaks.design
        dy = sample.difference(sample.y)
        return dates * design.supports(dy, _shifted(dates, -self.n_lost), sample.nobs - 1)[:, None]

    def _other_members(self, y: Floats) -> tuple[Floats, Bools]:
        """Compute all members but ``breaks``.

        Return the entities' statistics, after a column of zeros for ``combined``, and which
        entities (N,) are fitted exactly.
        """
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
        """Cut y (..., N, T) to the sample of the member ``breaks``."""
        return np.ascontiguousarray(y[..., self.n_lost :])


def _shifted(dates: Ints, periods: int) -> Ints:
    """Add ``periods`` to the dates. A date of 0 is no break, and stays 0."""
    return np.where(dates > 0, dates + periods, 0)
