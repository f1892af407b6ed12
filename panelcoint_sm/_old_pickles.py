"""Opens the pickles of version 0.2.0. Nothing else in the package knows of them.

Such a pickle names every class inside the object, and holds each one's attributes. So those names
must resolve, if only to a stand-in. Newer results never call ``__setstate__``, which is left to
turn the old attributes into the stored ones of format 1.
"""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from panelcoint_sm._old_paths import module_at
from panelcoint_sm.base.model import PanelModel
from panelcoint_sm.base.options.declaration import Options
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.base.summary.specification import describe_sample
from panelcoint_sm.estimators.adjustment import no_speeds
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.arrays import Calendar, PanelArrays
from panelcoint_sm.panel.break_dates import labelled_dates
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.report.results import Analysis

Old: TypeAlias = Any  # An object with the attributes that it had in 0.2.0, whatever its class.
State: TypeAlias = dict[str, Old]

# What those pickles name that has since gone from its module. The tests show what to add.
_GONE = {
    "base.options": ["BreakOptions", "FactorOptions", "KernelOptions", "LagOptions"],
    "base.results": ["Findings"],
    "cointegration.banerjee_carrion.procedure": ["BanerjeeCarrionOptions"],
    "cointegration.gregory_hansen": ["GregoryHansenOptions", "GregoryHansenProcedure"],
    "cointegration.pedroni": ["PedroniOptions", "PedroniProcedure"],
    "cointegration.westerlund_ecm": ["ECMOptions", "ECMProcedure"],
    "inference.stochastic_trends": ["Trends"],
    "inference.verdict": ["Verdict"],
    "report.reading": ["Reading"],
    "report.steps": ["Steps"],
    "stationarity.terms": ["Terms"],
}

# What 0.2.0's models derived from their options.
_DERIVED = (
    *("_options", "_procedure", "_time_effects", "_degenerate", "_break_dates", "_breaks"),
    *("_method", "_model", "_trend", "_kernel", "_factors", "_truncated", "_slopes"),
    *("_difference", "_leads_lags", "_convention", "_iterations"),
)
_LEVELS = ["1%", "5%", "10%"]


class _StandIn:
    """Takes the attributes of an instance, or the ``items`` of a named tuple."""

    items: tuple[Old, ...]

    def __new__(cls, *items: Old) -> "_StandIn":
        self = super().__new__(cls)
        self.items = items
        return self


def install() -> None:
    """Give the missing names their stand-ins, and the stored classes their upgrades."""
    for path, classes in _GONE.items():
        vars(module_at(path)).update(dict.fromkeys(classes, _StandIn))
    upgrades = {
        Calendar: _upgrade_calendar,
        PanelModel: _upgrade_model,
        PanelTestResults: _upgrade_test_result,
        PanelEstimationResults: _upgrade_estimates,
        Analysis: _upgrade_report,
    }
    for cls, upgrade in upgrades.items():
        cls.__setstate__ = upgrade  # type: ignore[attr-defined]


def _upgrade_calendar(calendar: Calendar, state: State) -> None:
    """A calendar that is sent to a worker process passes through here too, unchanged."""
    vars(calendar).update({"unpadded" if name == "own" else name: state[name] for name in state})


def _upgrade_model(model: PanelModel, state: State) -> None:
    options = state.pop("_given", None)
    if not options:
        raise PanelDataError(
            "This pickle is from version 0.1, and the oldest that opens is 0.2.0. Fit the model "
            "again from its data, or read the pickle with version 0.2.0."
        )
    if not pd.api.types.is_scalar(options.get("break_dates")):
        options["break_dates"] = state["_break_dates"]  # The user may have changed the original.
    # A subclass of the user's recorded the options of its own constructor too.
    options = {name: value for name, value in options.items() if name in model.__dataclass_fields__}
    kept = {name: value for name, value in state.items() if name not in _DERIVED}
    vars(model).update(options | kept)
    Options.__post_init__(model)


def _upgrade_fit(state: State) -> State:
    """What the results of tests and estimators share. It takes the arrays out of ``state``."""
    panel: Panel = state.pop("_panel")
    sample: PanelArrays = state.pop("_sample")
    residuals = state.pop("_residuals")
    periods = panel.time.labels[sample.calendar.periods]
    resid = panel.on_index(residuals, sample, "resid")
    endog = panel.on_index(panel.arrays.y, panel.arrays, "").to_numpy()
    entities = pd.Index([entity for entity, _ in panel.dropped], name=panel.entities.name)
    return {
        "panel": panel,
        "periods": periods,
        "sample_description": describe_sample(periods, sample.nobs),
        "resid": resid,
        "fittedvalues": (endog - resid).rename("fittedvalues"),
        # In 0.2.0 any time effects were part of the fitted values, and so none are in resid.
        "time_effects": panel.on_index(np.zeros(residuals.shape), sample, "time_effects"),
        "dropped": pd.Series([why for _, why in panel.dropped], entities, object, "reason"),
    }


def _upgrade_estimates(result: PanelEstimationResults, state: State) -> None:
    stored = _upgrade_fit(state)
    panel: Panel = stored["panel"]
    width = len(state["params"])
    source = "from the entities' long-run variances"
    if state["use_t"]:
        source = f"from the dispersion of the entities' slopes; t with {state['df_resid']:g} df"
    stored |= {  # 0.2.0 had none of these.
        "params_corrected": None,
        "_is_about_corrected": False,
        "reps": 0,
        "seed": 0,
        "speeds": no_speeds(),
        "unit_terms": pd.DataFrame(index=panel.entities),
        "common_terms": pd.DataFrame(index=panel.time.labels),
        "_source": source,
        "_errors": np.empty((0, width)),
        "_covariances": np.empty((0, width, width)),
        "_is_pooled": state["model"].method == "pooled",
    }
    vars(result).update(stored | state)


def _upgrade_test_result(result: PanelTestResults, state: State) -> None:
    sample: PanelArrays = state["_sample"]
    stored = _upgrade_fit(state)
    panel: Panel = stored["panel"]
    findings = state.pop("_findings")
    verdict = state.pop("_verdict")
    published = state.pop("_published")
    statistics = state["table"].index

    units = {}
    for s, column in enumerate(state.pop("_units").T):
        name = statistics[s]
        units[name] = column
        units[f"{name}_pvalue"] = verdict.unit_pvalues[:, s]
        units[f"{name}_pvalue_adjusted"] = verdict.unit_adjusted[:, s]
        units[f"{name}_pvalue_asymptotic"] = published.unit_pvalues[:, s]
    units |= {"lags": findings.lags, "nobs": sample.nobs} | findings.unit_columns

    changes, loadings, _, criterion = state.pop("_factors")
    names = [f"factor_{j + 1}" for j in range(len(changes))]
    steps = np.zeros((len(stored["periods"]), len(names)))
    steps[np.searchsorted(sample.calendar.periods, sample.difference_calendar.periods)] = changes.T
    tests = [[*test[:4], *test.critical_values, test.lags] for test in findings.trends.tests]
    columns = ["test", "n_trends", "statistic", "pvalue", *_LEVELS, "lags"]

    stored |= {
        "null": findings.null,
        "_shows_intervals": False,
        "critical_values": pd.DataFrame(verdict.critical_values, statistics, _LEVELS),
        "critical_values_asymptotic": pd.DataFrame(published.critical_values, statistics, _LEVELS),
        "null_distribution": pd.DataFrame(verdict.draws, columns=statistics).rename_axis("draw"),
        "unit_statistics": pd.DataFrame(units, panel.entities),
        "break_dates": labelled_dates(state.pop("_dates"), sample, panel),
        "factors": pd.DataFrame(steps.cumsum(axis=0), stored["periods"], names),
        "loadings": pd.DataFrame(loadings, panel.entities, names),
        "factor_criterion": pd.Series(criterion, name="criterion").rename_axis("n_factors"),
        "factor_tests": pd.DataFrame(tests, columns=columns).set_index(columns[:2]),
    }
    vars(result).update(stored | state)  # The frames that had been asked for are in the state.


def _upgrade_report(report: Analysis, state: State) -> None:
    del state["_done"]
    readings = {topic: reading.items for topic, reading in state.pop("_readings").items()}
    state["_reasons"] = {topic: reasons for topic, (_, reasons, _) in readings.items()}
    state["_steps"] = {topic: keys for topic, (_, _, keys) in readings.items()}
    state["_shown"] = _shown_steps(state["results"])

    # It gave its verdict in words only.
    finding = state["findings"]["Cointegration"]
    if state["_shown"]["test"] is None:
        state["verdict"] = "not applicable"
    elif finding.startswith("There is no evidence"):
        state["verdict"] = "no evidence"
    elif finding.startswith("The variables cointegrate"):
        state["verdict"] = "cointegrated"
    else:
        state["verdict"] = "up to common trends"
    vars(report).update(state)


def _shown_steps(results: dict[tuple[str, str], Old]) -> dict[str, tuple[str, str] | None]:
    """Those that decided, by the rules of 0.2.0."""

    def first(subject: str, methods: list[str]) -> tuple[str, str] | None:
        return next(((subject, name) for name in methods if (subject, name) in results), None)

    def rejects(key: tuple[str, str] | None) -> bool:
        return key is not None and results[key].pvalue <= 0.05

    is_dependent = rejects(first("dependence", ["Pesaran CD"]))
    without = ["Banerjee-Carrion", "LM", "Pedroni", "Westerlund ECM"]
    with_break = ["Banerjee-Carrion, a break", "LM, a break", "Gregory-Hansen, a break"]
    if not is_dependent:
        without.insert(0, "Pedroni")
        with_break.insert(0, "Gregory-Hansen, a break")
    unbroken = first("cointegration", without)
    broken = first("cointegration", with_break)
    needs_break = rejects(broken) and not rejects(unbroken)
    believed = broken if needs_break else unbroken or broken

    estimators = ["FMOLS", "DOLS", "CCE"]
    if believed == broken and broken is not None:
        estimators.insert(0, "FMOLS, a break")
    if is_dependent:
        estimators.insert(0, "CCE")
    return {"test": believed, "breaks": broken, "slopes": first("slopes", estimators)}
