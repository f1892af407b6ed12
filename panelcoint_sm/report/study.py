"""The fixed set of tests and estimates that make a whole study, and the running of them."""

from collections.abc import Hashable
from typing import Any, Literal, get_args

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Degenerate, Gaps
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.screening import unusable_relations
from panelcoint_sm.cointegration.banerjee_carrion import BanerjeeCarrionTest
from panelcoint_sm.cointegration.combined import CombinedCointegrationTest
from panelcoint_sm.cointegration.gregory_hansen import PanelGregoryHansenTest
from panelcoint_sm.cointegration.lm import PanelLMCointegration
from panelcoint_sm.cointegration.pedroni import PedroniTest
from panelcoint_sm.cointegration.westerlund_ecm import WesterlundECMTest
from panelcoint_sm.diagnostics.dependence import CrossSectionDependenceTest
from panelcoint_sm.diagnostics.slope_homogeneity import SlopeHomogeneityTest
from panelcoint_sm.estimators.cce import CommonCorrelatedEffects
from panelcoint_sm.estimators.dols import PanelDOLS
from panelcoint_sm.estimators.fmols import PanelFMOLS
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.inference.bootstrap import MOST_REPS
from panelcoint_sm.inference.parallel import check_options
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.report import steps
from panelcoint_sm.report.analysis import Analysis
from panelcoint_sm.report.anchoring import follows_levels
from panelcoint_sm.report.steps import Steps
from panelcoint_sm.stationarity.harris_leybourne_mccabe import HarrisLeybourneMcCabeTest
from panelcoint_sm.unitroot.cips import CIPSTest
from panelcoint_sm.unitroot.im_pesaran_shin import ImPesaranShinTest
from panelcoint_sm.unitroot.panic import PANICTest


def analyze(
    formula: str,
    data: Any,
    *,
    trend: Literal["c", "ct"] = "c",
    shift: Literal["level", "regime"] = "level",
    entity: Hashable = None,
    time: Hashable = None,
    gaps: Gaps = "raise",
    degenerate: Degenerate = "drop",
    reps: int = 499,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Analysis:
    """The whole study: dependence, orders of integration, cointegration and long-run slopes.

    The tests, and which of them decides each question, are fixed beforehand.
    `CombinedCointegrationTest` decides on cointegration, and gives the report's ``verdict``. A
    step that the data cannot support is reported, and the rest run.

    Parameters
    ----------
    formula, data, entity, time, gaps
        As for `PanelLMCointegration`.
    trend : {"c", "ct"}
        A constant for each entity, or a constant and a trend. The LM test always has both.
    shift : {"level", "regime"}
        What may break, once for each entity, in the steps that allow a break.
    degenerate : {"drop", "raise"}
        An entity that a step cannot use is left out of it and listed; or the step is.
    reps, seed, n_jobs, progress
        As for a test's ``fit``.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> report = pc.analyze("log_exchange_rate ~ log_relative_price", data, reps=19)
    >>> report.findings["Dependence"]
    'The entities share common shocks.'
    """
    _checks.choice("trend", trend, ("c", "ct"))
    _checks.choice("shift", shift, ("level", "regime"))
    _checks.choice("degenerate", degenerate, get_args(Degenerate))
    # With fewer draws no test could reject, and that would read as a finding.
    _checks.count("reps", reps, minimum=19, maximum=MOST_REPS)
    check_options(seed, n_jobs, progress)
    panel = Panel.from_formula(formula, data, entity, time, gaps, one_variable=False)
    unusable_relations(panel, False, False)  # For its refusal of a formula without a regressor.
    done = Steps([panel.endog_name, *panel.exog_names], {}, {})

    def run(key: steps.Key, method: type, own: Panel = panel, **options: Any) -> None:
        text = " ~ ".join([own.endog_name, " + ".join(own.exog_names)]).removesuffix(" ~ ")
        try:
            model = method(formula if own is panel else text, own, degenerate=degenerate, **options)
            draws = ("bootstrap", reps, seed, n_jobs, progress)
            done.results[key] = model.fit(*draws) if issubclass(method, PanelTest) else model.fit()
        except (PanelDataError, SpecificationError) as error:
            done.skipped[key] = str(error)

    changes = panel.differenced()
    run(steps.DEPENDENCE, CrossSectionDependenceTest, changes)
    for number, name in enumerate(done.variables):
        variable = panel.variable(number)
        if series := variable.as_one_series():
            run((name, steps.ADF), ImPesaranShinTest, series, trend=trend)
            run((name, steps.STATIONARITY), HarrisLeybourneMcCabeTest, series, trend=trend)
            run((name, steps.ADF_CHANGES), ImPesaranShinTest, series.differenced())
            continue
        options: dict[str, Any] = {"trend": trend, "standardize": True}
        run((name, steps.PANIC), PANICTest, variable, **options)
        run((name, steps.CIPS), CIPSTest, variable, trend=trend)
        run((name, steps.STATIONARITY), HarrisLeybourneMcCabeTest, variable, **options)
        run((name, steps.CHANGES), PANICTest, changes.variable(number), standardize=True)

    run(steps.COMBINED, CombinedCointegrationTest, trend=trend, shift=shift)
    # Needless lags would cost Banerjee and Carrion-i-Silvestre's test much of its power.
    options = {"trend": trend, "lags": "bic", "standardize": True}
    run(steps.FACTORS, BanerjeeCarrionTest, shift=None, **options)
    run(steps.LM, PanelLMCointegration, standardize=True)
    run(steps.PEDRONI, PedroniTest, trend=trend)
    run(steps.ERROR_CORRECTION, WesterlundECMTest, trend=trend)
    run(steps.FACTORS_BREAK, BanerjeeCarrionTest, shift=shift, **options)
    run(steps.LM_BREAK, PanelLMCointegration, shift=shift, standardize=True)
    run(steps.GREGORY_HANSEN, PanelGregoryHansenTest, trend=trend, shift=shift, trim=0.15)

    run(steps.HOMOGENEITY, SlopeHomogeneityTest, changes)
    run(steps.CCE, CommonCorrelatedEffects, trend=trend)
    run(steps.FMOLS, PanelFMOLS, trend=trend)
    run(steps.DOLS, PanelDOLS, trend=trend)
    if dated := done.broken:
        found = done.results[dated]
        options = {"trend": trend, "shift": shift, "break_dates": found.break_dates}
        run(steps.FMOLS_BREAK, PanelFMOLS, found._panel, **options)
    else:
        done.skipped[steps.FMOLS_BREAK] = "It needs the dates of a test with a break."
    if not done.results:
        raise PanelDataError(f"No step can be run. {done.skipped[steps.PEDRONI]}")
    integrated = np.array([not done.is_stationary(name) for name in panel.exog_names])
    done = done._replace(y_is_anchored=follows_levels(panel.arrays, trend, integrated))
    return Analysis(formula, panel, trend, shift, done)
