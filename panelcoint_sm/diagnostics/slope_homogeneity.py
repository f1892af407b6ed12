"""Pesaran and Yamagata's (2008) standardised version of Swamy's test of equal slopes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.options.variable_names import check_names, named
from panelcoint_sm.base.results.coefficients import with_terms
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import MIN_PERIODS, unusable_relations
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import chi_squared
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.long_run_variance import kernel_weights, long_run_covariances
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import (
    LeastSquares,
    inverses,
    least_squares,
    orthonormal_basis,
    partial_out,
    pooled,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.stationary import StationaryDGP, with_zero_slopes


@dataclass(frozen=True)
class SlopeOutcome(Outcome):
    """The statistics, and each entity's least-squares regression on the tested regressors."""

    entity_fit: LeastSquares


@declared
class SlopeOptions(Options):
    """The options of `SlopeHomogeneityTest`."""

    trend: option.Trend = "c"
    time_effects: option.TimeEffects = False
    controls: Annotated[
        str | Sequence[str] | None,
        "Regressors whose slopes may differ under the null too, as in ``xthst``'s ``partial``.",
        check_names,
    ] = None
    hac: Annotated[
        bool,
        "Whether to weight the entities by long-run covariances, as Blomquist and Westerlund do.",
    ] = False
    kernel: Annotated[option.Kernel, "For ``hac``."] = "bartlett"
    bandwidth: Annotated[option.UsualBandwidth, "For ``hac``."] = "auto"
    convention: Annotated[
        option.Convention,
        "``xthst`` has another variance in ``delta_adjusted``, and cuts the quadratic-spectral "
        "kernel at its bandwidth.",
    ] = "paper"

    def _check_together(self) -> None:
        if not self.hac and (self.kernel, self.bandwidth) != ("bartlett", "auto"):
            raise SpecificationError(
                "kernel and bandwidth need hac=True. Add it, or leave them out."
            )

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth)


class SlopeProcedure(Procedure[SlopeOutcome]):
    """The standardised dispersion of the entities' least-squares slopes b_i.

    P columns are first partialled out of y and of the k tested regressors X: the deterministic
    terms, and the regressors that ``is_control`` (K,) marks. With e for the residuals of the pooled
    regression, s_i^2 = e_i'e_i / (T_i - P), and b for the pooled slopes with weights 1 / s_i^2,

        d_i = (b_i - b)' X_i'X_i (b_i - b) / s_i^2
        delta = sum_i (d_i - k) / sqrt(2k) / sqrt(N)

    ``delta_adjusted`` replaces 2k by 2k (T_i - P - k) / (T_i - P + 2). With ``hac``, d_i is that
    of `_hac_distances`.
    """

    tails = MappingProxyType({"delta": "right", "delta_adjusted": "right"})

    def __init__(self, options: SlopeOptions, arrays: PanelArrays, is_control: Bools) -> None:
        self.options = options
        self.is_control = is_control
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        x = sample.detrended_x(options.trend)
        self.terms = np.hstack([sample.deterministic(options.trend), x[:, is_control]])
        self.x = partial_out(x[:, ~is_control], orthonormal_basis(x[:, is_control]))
        kernel = options.kernel_options
        self.weights = kernel.weights(sample.nobs)
        if options.convention == "stata" and options.kernel == "qs":
            # xthst has the weights k(j / M) in place of k(j / (M + 1)), and none beyond lag M.
            bandwidths = kernel.bandwidths(sample.nobs)
            weights = kernel_weights("qs", np.maximum(bandwidths - 1, 1e-12), sample.y.shape[1])
            self.weights = weights * (np.arange(1, sample.y.shape[1]) <= bandwidths[:, None])

    def run(self, y: Floats) -> SlopeOutcome:
        y = least_squares(self.terms, y).residuals
        entity_fit = least_squares(self.x, y)
        ssr = sum_of_squares(entity_fit.residuals)
        e = pooled(self.x, y).residuals
        k = self.x.shape[1]
        df = self.sample.nobs - self.terms.shape[1]
        if self.options.hac:
            distances = self._hac_distances(entity_fit.coefficients, e)
        else:
            # d_i is the rise in the entity's ssr / s_i^2 when b takes the place of b_i.
            s = np.sqrt(sum_of_squares(e) / df)[:, None]
            weighted_fit = pooled(self.x / s[:, None], y / s)
            distances = sum_of_squares(weighted_fit.residuals) - ssr / s[:, 0] ** 2
        adjusted_variance = 2 * k * (df - k) / (df + 2)
        if self.options.convention == "stata":
            adjusted_variance[:] = 2 * k * (df.mean() - k - 1) / (df.mean() + 1)
        variances = np.array([np.full(len(y), 2 * k), adjusted_variance])
        statistics = ((distances - k) / np.sqrt(variances)).sum(axis=1) / np.sqrt(len(y))
        values = np.full(2, distances.sum())
        return SlopeOutcome(values, statistics, distances[:, None], ~(ssr > 0), entity_fit)

    def _hac_distances(self, slopes: Floats, e: Floats) -> Floats:
        """Return Blomquist and Westerlund's (2013) d_i = (b_i - b)' W_i (b_i - b), as (N,).

        W_i = X_i'X_i (T_i V_i)^-1 X_i'X_i, where V_i is the long-run covariance of x_it e_it, and
        b is the mean of the ``slopes`` b_i (N, k) with the weights W_i.
        """
        nobs = self.sample.nobs
        xx = self.x @ self.x.swapaxes(1, 2)
        v = long_run_covariances(self.x * e[:, None], nobs, self.weights)[0]
        w = xx @ inverses(v * nobs[:, None, None]) @ xx
        b = inverses(w.sum(axis=0)) @ np.einsum("njk,nk->j", w, slopes)
        return np.einsum("nj,njk,nk->n", slopes - b, w, slopes - b)

    def null(self, outcome: SlopeOutcome) -> StationaryDGP:
        """Draw y with slopes of zero, since the statistics do not depend on the common value."""
        sample = replace(self.sample, y=outcome.entity_fit.residuals)
        columns = np.hstack([self.terms, self.x])
        return with_zero_slopes(sample, columns, time_effects=self.options.time_effects)

    def unit_probabilities(self, outcome: SlopeOutcome) -> Floats:
        return chi_squared(self.x.shape[1]).cdf(outcome.units)


@declared
class SlopeHomogeneityTest(SlopeOptions, PanelTest[SlopeProcedure, SlopeOutcome]):
    r"""Pesaran and Yamagata's test that all entities have the same slopes.

    .. math:: y_{it} = \alpha_i + x_{it}'\beta_i + e_{it}

    ``delta`` standardises the sum of the squared distances of the :math:`\beta_i` from their
    weighted pooled estimate. ``delta_adjusted`` uses the variance for normal errors in T periods.
    Both reject in the right tail.

    References
    ----------
    Pesaran, M. H. and T. Yamagata (2008). Testing Slope Homogeneity in Large Panels. Journal of
    Econometrics 142, 50-93.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> formula = "diff(log_exchange_rate) ~ diff(log_relative_price)"
    >>> pc.SlopeHomogeneityTest(formula, pc.datasets.load_ppp()).fit().table.index.tolist()
    ['delta', 'delta_adjusted']
    """

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        has_room = self.kernel_options.bandwidths(nobs) < nobs - 1
        return has_room & (nobs >= max(MIN_PERIODS, n_regressors + 5))

    def _length_depends_on(self, n_regressors: int) -> str:
        demand = f"bandwidth={self.bandwidth!r}" if self.hac else f"trend={self.trend!r}"
        return f"{demand} and {counted(n_regressors, 'regressor')}"

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        return unusable_relations(panel, trend=self.trend == "ct", time_effects=self.time_effects)

    def _make_procedure(self, panel: Panel) -> SlopeProcedure:
        if len(panel.entities) == 1:
            raise SpecificationError("There is only one entity. Slopes need two to be compared.")
        is_control = named("controls", self.controls or [], panel.exog_names)
        if is_control.all():
            raise SpecificationError("controls names every regressor. Leave one to be tested.")
        return SlopeProcedure(options_of(self, SlopeOptions), panel.arrays, is_control)

    def _details(
        self, panel: Panel, procedure: SlopeProcedure, outcome: SlopeOutcome
    ) -> FitDetails:
        residuals = outcome.entity_fit.residuals
        sample = procedure.sample
        slopes = least_squares(
            sample.detrended_x(self.trend), sample.y - sample.y[:, :1] * sample.observed
        ).coefficients
        specification = {
            "Deterministic": describe_terms(self.trend, time_effects=self.time_effects)
        }
        if self.controls:
            controls = np.array(panel.exog_names)[procedure.is_control]
            specification["Not tested"] = listing(controls, 10)
        if self.hac:
            specification["Long-run variance"] = self.kernel_options.describe(sample.nobs)
        y_less_xb = sample.y - np.einsum("nk,nkt->nt", slopes, sample.x)
        spurious = (
            "The residuals look integrated. The slopes of a spurious regression differ by chance, "
            "so the test then rejects far too often. Test for cointegration, or use differences."
        )
        return FitDetails(
            title="Pesaran-Yamagata test of slope homogeneity",
            hypotheses=Hypotheses(
                null_hypothesis="All entities have the same slopes.",
                alternative_hypothesis="Some have other slopes.",
                null="equal slopes",
                alternative="the slopes differ between entities",
            ),
            specification=specification,
            notes=[spurious] if looks_integrated(residuals, sample.nobs) else [],
            asymptotic_caution="These asymptotic p-values assume errors that are independent "
            f"{'' if self.hac else 'over time and '}between entities. Prefer "
            "inference='bootstrap'.",
            params=with_terms(
                pd.DataFrame(slopes, columns=panel.exog_names), sample, self.trend, y_less_xb
            ),
            residuals=residuals,
        )
