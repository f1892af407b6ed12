"""The fixed set of tests and estimates that make a whole study, and the running of them."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._typing import Degenerate, Gaps
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.cointegration.banerjee_carrion import BanerjeeCarrionTest
from panelcoint_sm.cointegration.combined import CombinedCointegrationTest
from panelcoint_sm.cointegration.gregory_hansen import PanelGregoryHansenTest
from panelcoint_sm.cointegration.lm import PanelLMCointegration
from panelcoint_sm.cointegration.pedroni import PedroniTest
from panelcoint_sm.cointegration.westerlund_ecm import WesterlundECMTest
from panelcoint_sm.diagnostics.dependence import CrossSectionDependenceTest
from panelcoint_sm.diagnostics.slope_homogeneity import SlopeHomogeneityTest
from panelcoint_sm.estimators.ardl import PanelARDL
from panelcoint_sm.estimators.cce import CommonCorrelatedEffects
from panelcoint_sm.estimators.dols import PanelDOLS
from panelcoint_sm.estimators.fmols import PanelFMOLS
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.inference.bootstrap import MAX_REPS
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.syntax import with_tilde
from panelcoint_sm.parallel.batches import check_options
from panelcoint_sm.parallel.progress import study
from panelcoint_sm.report import decisions
from panelcoint_sm.report.compiling import compile_ahead
from panelcoint_sm.report.decisions import StudyRecord
from panelcoint_sm.report.levels_test import levels_pvalue
from panelcoint_sm.report.long_run import break_options, choose
from panelcoint_sm.report.persistence import with_persistence
from panelcoint_sm.report.results import Analysis
from panelcoint_sm.stationarity.harris_leybourne_mccabe import HarrisLeybourneMcCabeTest
from panelcoint_sm.unitroot.bai_carrion import BaiCarrionTest
from panelcoint_sm.unitroot.cips import CIPSTest
from panelcoint_sm.unitroot.im_pesaran_shin import ImPesaranShinTest
from panelcoint_sm.unitroot.panel_lm import PanelLMUnitRootTest
from panelcoint_sm.unitroot.panic import PANICTest

# Fits a step, given its key and a model, or a model's class with any other panel and options.
Run = Callable[..., None]
_USUAL_ARDLS = {decisions.PMG: "pmg", decisions.MEAN_GROUP: "mg", decisions.BEWLEY: "bewley"}
_STEPS_OF_THE_RELATION, _STEPS_OF_A_KNOWN_VECTOR, _STEPS_OF_A_VARIABLE = 18, 6, 5


def analyze(
    formula: str,
    data: pd.DataFrame,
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
    `CombinedCointegrationTest` decides on cointegration, and gives the report's ``verdict``.
    Its ``slopes`` are by the estimator that should be most accurate for the data, which is usually
    a `PanelARDL`. A step that the data cannot support is reported, and the rest run.

    A formula of one variable, such as ``"I(s - p)"`` for a relation with a known vector, gets a
    study of its own: dependence, unit roots and stationarity with and without breaks, and the
    half-life.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + np.log(x2)"``, or one variable.
    data : DataFrame or linearmodels PanelData
        On an (entity, time) MultiIndex, or with ``entity`` and ``time`` naming its columns.
    trend : {"c", "ct"}
        A constant for each entity, or a constant and a trend. The LM test always has both.
    shift : {"level", "regime"}
        What may break in the relation, at most once for each entity.
    entity, time : optional
        The columns of the entities and of the periods, if they are not in the index.
    gaps : {"raise", "drop_entity", "longest_run", "ignore"}
        What to do with a hole inside an entity's span.
    degenerate : {"drop", "raise"}
        An entity that a step cannot use is left out of it and listed; or the step is.
    reps, seed : int
        The number of bootstrap draws for each test, at least 19, and their seed.
    n_jobs : int, optional
        The number of workers. By default all cores.
    progress : bool, optional
        Whether to show a progress bar, with the name of the step. By default it appears after two
        seconds.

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
    _checks.count("reps", reps, minimum=19, maximum=MAX_REPS)
    check_options(seed, n_jobs, progress)
    panel = Panel.from_formula(with_tilde(formula), data, entity, time, gaps, one_variable=False)
    if n_jobs != 1:
        compile_ahead()
    record = StudyRecord([panel.endog_name, *panel.exog_names], {}, {}, panel.time)

    def build(method: type, subpanel: Panel = panel, /, **options: object) -> Any:
        """Build a model on the study's panel, or on ``subpanel`` with a formula to match."""
        text = " ~ ".join([subpanel.endog_name, " + ".join(subpanel.exog_names)]).removesuffix(
            " ~ "
        )
        is_whole = (
            subpanel.exog_names == panel.exog_names and subpanel.endog_name == panel.endog_name
        )
        return method(formula if is_whole else text, subpanel, degenerate=degenerate, **options)

    def run(
        key: decisions.Key,
        method: type | PanelARDL,
        subpanel: Panel = panel,
        /,
        cov_type: str | None = None,
        **options: object,
    ) -> None:
        """Fit one step, and record its result or the reason why it cannot be run."""
        start_step(": ".join(key))
        try:
            model: Any = build(method, subpanel, **options) if isinstance(method, type) else method
            if isinstance(model, PanelTest) or cov_type == "bootstrap":
                record.results[key] = model.fit("bootstrap", reps, seed, n_jobs, progress)
            else:
                record.results[key] = model.fit(cov_type)
        except (PanelDataError, SpecificationError) as error:
            record.skipped[key] = str(error)

    n_steps = _STEPS_OF_THE_RELATION if panel.exog_names else _STEPS_OF_A_KNOWN_VECTOR
    n_steps += _STEPS_OF_A_VARIABLE * len(record.variables)
    with study(n_steps, progress) as start_step:
        _pre_tests(run, panel, record, trend)
        if panel.exog_names:
            _tests_of_cointegration(run, trend, shift)
            record = _slopes(run, build, panel, record, trend, shift)
        else:
            _known_vector(run, panel, record, trend)
        start_step("power and half-life")
        record = with_persistence(record, reps, seed, n_jobs, progress)
    if not record.results:
        simplest = decisions.PEDRONI if panel.exog_names else decisions.ARDL
        raise PanelDataError(f"No step can be run. {record.skipped[simplest]}")
    return Analysis(formula, panel, trend, shift, record)


def _pre_tests(run: Run, panel: Panel, record: StudyRecord, trend: str) -> None:
    """Test for dependence between entities, and for each variable's order of integration."""
    differences = panel.differenced()
    run(decisions.DEPENDENCE, CrossSectionDependenceTest, differences)
    for number, name in enumerate(record.variables):
        variable = panel.variable(number)
        if series := variable.as_one_series():
            run((name, decisions.ADF), ImPesaranShinTest, series, trend=trend)
            run((name, decisions.STATIONARITY), HarrisLeybourneMcCabeTest, series, trend=trend)
            run((name, decisions.ADF_DIFFERENCES), ImPesaranShinTest, series.differenced())
            continue
        options: dict[str, object] = {"trend": trend, "standardize": True}
        run((name, decisions.PANIC), PANICTest, variable, **options)
        run((name, decisions.CIPS), CIPSTest, variable, trend=trend)
        run((name, decisions.BAI_CARRION), BaiCarrionTest, variable, **options)
        if record.breaks_in(name):
            options |= {"shift": "level", "n_breaks": "auto"}
        run((name, decisions.STATIONARITY), HarrisLeybourneMcCabeTest, variable, **options)
        run(
            (name, decisions.PANIC_DIFFERENCES),
            PANICTest,
            differences.variable(number),
            standardize=True,
        )


def _known_vector(run: Run, panel: Panel, record: StudyRecord, trend: str) -> None:
    """Run the further tests of a study of one variable, and fit its autoregression."""
    (name,) = record.variables
    has_breaks = record.breaks_in(name)
    auto = {"shift": "level", "n_breaks": "auto"}
    if (series := panel.as_one_series()) is None:
        run((name, decisions.IPS), ImPesaranShinTest, trend=trend)
        run((name, decisions.LM_UNIT_ROOT), PanelLMUnitRootTest, **auto)
        other = name, decisions.STATIONARITY_OTHERWISE[has_breaks]
        options = {} if has_breaks else auto
        run(other, HarrisLeybourneMcCabeTest, trend=trend, standardize=True, **options)
    if has_breaks:
        found = record.test((name, decisions.BAI_CARRION))
        known = {"shift": "level", "break_dates": found.break_dates}
        run(decisions.ARDL, PanelARDL, found.panel, "bootstrap", order="bic", trend=trend, **known)
    else:
        run(decisions.ARDL, PanelARDL, series or panel, "bootstrap", order="bic", trend=trend)


def _tests_of_cointegration(run: Run, trend: str, shift: str) -> None:
    run(decisions.COMBINED, CombinedCointegrationTest, trend=trend, shift=shift)
    # Needless lags would cost Banerjee and Carrion-i-Silvestre's test much of its power.
    options = {"trend": trend, "lags": "bic", "standardize": True}
    run(decisions.FACTORS, BanerjeeCarrionTest, shift=None, **options)
    run(decisions.LM, PanelLMCointegration, standardize=True)
    run(decisions.PEDRONI, PedroniTest, trend=trend)
    run(decisions.ERROR_CORRECTION, WesterlundECMTest, trend=trend)
    auto = {"shift": shift, "n_breaks": "auto", "max_breaks": 1}
    run(decisions.FACTORS_BREAK, BanerjeeCarrionTest, **auto, **options)
    run(decisions.LM_BREAK, PanelLMCointegration, **auto, standardize=True)
    run(decisions.GREGORY_HANSEN, PanelGregoryHansenTest, trend=trend, shift=shift, trim=0.15)


def _slopes(
    run: Run, build: Callable[..., Any], panel: Panel, record: StudyRecord, trend: str, shift: str
) -> StudyRecord:
    """Choose and run the estimators. Return the record with the choice and ``levels_pvalue``."""
    run(decisions.HOMOGENEITY, SlopeHomogeneityTest, panel.differenced())
    tested = panel
    supported = clear = panel.arrays.period[:, :0]
    if decisions.COMBINED in record.results:
        tested = record.combined.panel
        procedure = build(CombinedCointegrationTest, tested, trend=trend, shift=shift).procedure()
        supported = procedure.run(procedure.sample.y).supported_dates
        clear = procedure.clear_dates(supported)
    integrated = np.array([not record.is_stationary(name) for name in panel.exog_names])
    record = record._replace(
        levels_pvalue=levels_pvalue(tested.arrays, trend, integrated, supported)
    )

    breaks = break_options(tested, shift, clear)
    differ = bool(record.rejects(decisions.HOMOGENEITY))
    try:
        choice = choose(partial(build, PanelARDL, tested), trend, breaks, short_run_differs=differ)
    except (PanelDataError, SpecificationError) as error:
        record.skipped[decisions.ARDL] = str(error)
    else:
        record = record._replace(choice=choice)
        run(decisions.ARDL, choice.ardl, cov_type="bootstrap")
        cov_type = "dispersion" if len(tested.entities) > 1 else "analytic"
        shared = {"cov_type": cov_type, "order": choice.ardl.order, **choice.options}
        for key, method in _USUAL_ARDLS.items():
            if choice.has_means or method != choice.ardl.method:
                run(key, PanelARDL, tested, method=method, **shared)
    run(decisions.CCE, CommonCorrelatedEffects, trend=trend)
    run(decisions.FMOLS, PanelFMOLS, trend=trend)
    run(decisions.DOLS, PanelDOLS, trend=trend)
    if dated := record.dating_test:
        found = record.test(dated)
        options = {"trend": trend, "shift": shift, "break_dates": found.break_dates}
        run(decisions.FMOLS_BREAK, PanelFMOLS, found.panel, **options)
    else:
        record.skipped[decisions.FMOLS_BREAK] = "No test found a break."
    return record
