"""Opens the pickles of version 0.2.0. Nothing else in the package knows of them.

Such a pickle names every class inside the object, and holds each one's attributes. So those names
must resolve, if only to a stand-in. Newer results never call ``__setstate__``, which is left to
turn the old attributes into the present ones.
"""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from panelcoint_sm._old_paths import module_at
from panelcoint_sm.base.model import PanelModel
from panelcoint_sm.base.options.declaration import Options
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.estimators.adjustment import no_speeds
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.arrays import Calendar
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
    """Return the attributes that all results need and the old ``state`` lacks."""
    panel: Panel = state.pop("_panel")
    sample, residuals = state["_sample"], state["_residuals"]
    return {
        "panel": panel,
        # In 0.2.0 any time effects were part of the fitted values, and so none are in resid.
        "resid": panel.on_index(residuals, sample, "resid"),
        "time_effects": panel.on_index(np.zeros(residuals.shape), sample, "time_effects"),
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
    """The old findings and p-values have the fields from which the result makes its frames."""
    findings = state.pop("_findings")
    stored = _upgrade_fit(state) | {
        "null": findings.null,
        "_shows_intervals": False,
        "_is_brief": False,
        "_details": findings,
        "_reported": state.pop("_verdict"),
    }
    vars(result).update(stored | state)  # The frames that had been asked for are in the state.


def _upgrade_report(report: Analysis, state: State) -> None:
    del state["_done"]
    readings = {topic: reading.items for topic, reading in state.pop("_readings").items()}
    state["_reasons"] = {topic: reasons for topic, (_, reasons, _) in readings.items()}
    state["_steps"] = {topic: keys for topic, (_, _, keys) in readings.items()}
    state["_shown"] = _shown_steps(state["results"])

    # The old report gave its verdict in words only.
    finding = state["findings"]["Cointegration"]
    if state["_shown"]["test"] is None:
        state["verdict"] = "not applicable"
    elif finding.startswith("There is no evidence"):
        state["verdict"] = "no evidence"
    elif finding.startswith("The variables cointegrate"):
        state["verdict"] = "cointegrated"
    else:
        state["verdict"] = "up to common trends"
    vars(report).update(Analysis._upgraded(state, version=0))


def _shown_steps(results: dict[tuple[str, str], Old]) -> dict[str, tuple[str, str] | None]:
    """Return the keys of the results that decided the test, the breaks and the slopes.

    They are chosen by the rules of 0.2.0, under which the report was written.
    """

    def first(subject: str, methods: list[str]) -> tuple[str, str] | None:
        return next(((subject, name) for name in methods if (subject, name) in results), None)

    def rejects(key: tuple[str, str] | None) -> bool:
        return key is not None and results[key].pvalue <= 0.05

    is_dependent = rejects(first("dependence", ["Pesaran CD"]))
    no_break = ["Banerjee-Carrion", "LM", "Pedroni", "Westerlund ECM"]
    with_break = ["Banerjee-Carrion, a break", "LM, a break", "Gregory-Hansen, a break"]
    if not is_dependent:
        no_break.insert(0, "Pedroni")
        with_break.insert(0, "Gregory-Hansen, a break")
    no_break_test = first("cointegration", no_break)
    break_test = first("cointegration", with_break)
    needs_break = rejects(break_test) and not rejects(no_break_test)
    decisive = break_test if needs_break else no_break_test or break_test

    estimators = ["FMOLS", "DOLS", "CCE"]
    if decisive == break_test and break_test is not None:
        estimators.insert(0, "FMOLS, a break")
    if is_dependent:
        estimators.insert(0, "CCE")
    return {"test": decisive, "breaks": break_test, "slopes": first("slopes", estimators)}
