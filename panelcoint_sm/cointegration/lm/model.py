"""The class that users call for the LM test, with its summary rows and notes."""

from dataclasses import replace

import numpy as np

from panelcoint_sm._text import counted
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.cointegration.base import hypotheses
from panelcoint_sm.cointegration.differenced.details import shared_details
from panelcoint_sm.cointegration.differenced.model import DifferencedTest
from panelcoint_sm.cointegration.differenced.procedure import DifferencedOutcome
from panelcoint_sm.cointegration.lm.options import LMOptions
from panelcoint_sm.cointegration.lm.procedure import LMProcedure
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.data import Panel

_WEAK_INSTRUMENTS = 10  # The usual threshold for a first-stage F statistic.


@declared
class PanelLMCointegration(LMOptions, DifferencedTest[LMProcedure]):
    r"""Westerlund and Edgerton's LM test of no cointegration, with breaks and common factors.

    The model of entity i, with :math:`D_{it} = 1` after its break, is

    .. math::

        y_{it} = \alpha_i + \eta_i t + \delta_i D_{it} + x_{it}'\beta_i
                 + D_{it} x_{it}'\gamma_i + \lambda_i' F_t + v_{it}.

    The null hypothesis is that :math:`v_{it}` has a unit root for every entity, and the
    alternative that it is stationary for some. The statistics are ``tau``, the mean t-ratio,
    and ``phi``, the mean normalised coefficient. Both reject in the left tail.

    References
    ----------
    Westerlund, J. and D. Edgerton (2005). Panel Cointegration Tests with Deterministic Trends
    and Structural Breaks. Working Paper 2005:42, Lund University.

    Westerlund, J. and D. Edgerton (2006). Simple Tests for Cointegration in Dependent Panels
    with Structural Breaks. Working paper, Lund University.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> result = pc.PanelLMCointegration(formula, data, shift="regime").fit()
    >>> result.break_dates.shape
    (20, 1)
    """

    _method = LMProcedure
    _options = LMOptions

    def _details(
        self, panel: Panel, procedure: LMProcedure, outcome: DifferencedOutcome
    ) -> FitDetails:
        kind = "panel LM" if len(panel.entities) > 1 else "LM"
        title = f"Westerlund-Edgerton {kind} cointegration test"
        shared = shared_details(panel, procedure, outcome, title)
        qualifier = ", apart from the common factors" if len(outcome.factors.factors) else ""
        return replace(
            shared,
            hypotheses=hypotheses(panel, qualifier),
            specification=_specification(procedure, shared.specification),
            notes=[*shared.notes, *_notes(procedure, outcome)],
            asymptotic_caution="These asymptotic p-values reject a true null too often, above all "
            "with fewer than about 100 periods or with many entities. Prefer "
            "inference='bootstrap'.",
        )


def _specification(procedure: LMProcedure, shared: dict[str, str]) -> dict[str, str]:
    """Return the ``shared`` rows of the summary, with those of the LM test's options."""
    options = procedure.options
    rows = shared | {"Long-run variance": options.kernel_options.describe(procedure.sample.nobs)}
    if procedure.search and options.break_criterion == "test_regression":
        rows["Breaks"] += ", by the test regression's fit"
    if options.correction == "semiparametric":
        rows["Lags"] = "none (semiparametric correction)"
    if options.variance == "pooled":
        rows["Error variance"] = "pooled over the entities"
    if options.n_instruments:
        rows["Instruments"] = (
            f"{counted(options.n_instruments, 'lag')} of the differenced regressors"
        )
    return rows


def _notes(procedure: LMProcedure, outcome: DifferencedOutcome) -> list[str]:
    options = procedure.options
    notes = []
    if len(outcome.factors.factors):
        notes.append(
            "The test is about what is left when the common factors are removed. The variables "
            "themselves cointegrate only if the factors are stationary too, which it assumes."
        )
    if options.all_statistics:
        notes.append(
            "phi_plain and lm are not corrected for serial correlation, and lm takes one error "
            "variance for all entities. Only their bootstrap p-values allow for that."
        )
    if options.variance == "pooled":
        variances = outcome.test_regression.ssr / outcome.test_regression.nobs
        if np.sqrt(variances).mean() < 0.97 * np.sqrt(variances.mean()):
            notes.append(
                "variance='pooled' assumes one error variance, but the entities' differ: the "
                "largest ones dominate tau, and its asymptotic p-value is too high."
            )
    if options.n_instruments and (strength := _first_stage_f(procedure)) < _WEAK_INSTRUMENTS:
        notes.append(
            f"The instruments are weak (median first-stage F = {strength:.1f}): past changes "
            "barely predict the regressors', so the slopes are unreliable. Prefer leads_lags."
        )
    return notes


def _first_stage_f(procedure: LMProcedure) -> float:
    """Return the median over entities of the first-stage F statistic, without breaks.

    With several regressors it is the smallest of their medians.
    """
    sample = procedure.sample
    design = procedure.design.instruments or procedure.design
    n_instruments = sample.x.shape[1] * procedure.options.n_instruments
    columns = design.columns(np.empty((len(sample.y), 0), dtype=np.int64))
    df_resid = sample.nobs - 1 - columns.shape[1]
    medians = []
    for dx in sample.difference(sample.x).transpose(1, 0, 2):
        ssr = sum_of_squares(least_squares(columns, dx).residuals)
        restricted_ssr = sum_of_squares(least_squares(columns[:, n_instruments:], dx).residuals)
        with np.errstate(divide="ignore", invalid="ignore"):
            f = (restricted_ssr / ssr - 1) * df_resid / n_instruments
        medians.append(np.median(f))
    return float(min(medians))
