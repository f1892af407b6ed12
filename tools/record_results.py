"""Record what every method gives on one panel, so that the tests notice any change in a number.

    python tools/record_results.py

Run it after a change that is meant to alter results, and check that the differences in
tests/base/recorded.json are in the methods that you changed. The record shows that a number has
moved. That it is right is for the other tests to show.
"""

import json
from contextlib import suppress
from inspect import signature
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.base.model import PanelModel

RECORD = Path(__file__).parents[1] / "tests" / "base" / "recorded.json"
CLASSES = [getattr(pc, name) for name in pc.__all__]
CLASSES = [cls for cls in CLASSES if isinstance(cls, type) and issubclass(cls, PanelModel)]
N, T = 9, 44
KERNELS = ("parzen", "qs")
# Each of these is tried in every class that takes it, as is each value that a class lists.
SETTINGS = [
    {"lags": 2},
    {"leads": 1},
    {"leads_lags": 1},
    {"n_factors": 0},
    {"n_factors": 2},
    {"bandwidth": 2},
    {"extra_lags": 1},
    {"average_lags": 1},
    {"order": (2, 2)},
    {"shift": "level", "break_dates": 20},
    {"shift": "regime", "break_dates": 20},
    {"shift": "level", "n_breaks": 2},
    {"shift": "level", "n_breaks": "auto"},
    {"shift": "level", "n_breaks": "bic"},
    {"shift": "level", "common_break": True},
    {"trend": "ct", "shift": "trend"},
    {"trend": "ct", "shift": "trend", "n_breaks": 2},
    {"lags": "bic", "max_lags": 3},
    {"order": (3, 2)},
    {"controls": "z"},
    {"short_run_only": "z"},
]
N_MIXTURES, LONG_T = 14, 230
# These are also fitted with the bootstrap, as are the defaults.
WITH_DRAWS = [{"trend": "ct"}, {"shift": "level"}, {"time_effects": True}, {"average_lags": 1}]
WITH_DRAWS += [{"method": "mg"}, {"method": "system"}, {"all_statistics": True}]
WITH_DRAWS += [{"draws": "resampled"}, {"hac": True}, {"shift": "level", "common_break": True}]
WITH_DRAWS += [{"n_factors": 2}]


def panel(is_ragged: bool, n_periods: int = T) -> pd.DataFrame:
    """It has drift, gradual adjustment, uneven slopes, a factor, and a break in four entities."""
    rng = np.random.default_rng(0)
    dx, dz, shocks = rng.standard_normal((3, N, n_periods))
    factor = lfilter([1], [1, -0.7], rng.standard_normal(n_periods)) * rng.normal(1, 0.5, (N, 1))
    x = lfilter([1], [1, -0.3], 0.3 + dx + 0.3 * factor).cumsum(axis=1)
    z = (dz + 0.4 * np.roll(shocks, 1, axis=1)).cumsum(axis=1)
    target = rng.uniform(0.7, 1.3, (N, 1)) * x - 0.5 * z
    y = lfilter([0.5], [1, -0.5], target) + lfilter([1], [1, -0.9, 0.25], shocks) + factor
    y[:4, 20:] += 6
    index = pd.MultiIndex.from_product([range(N), range(n_periods)], names=["entity", "period"])
    data = pd.DataFrame({"y": y.ravel(), "x": x.ravel(), "z": z.ravel()}, index)
    is_inside = data.eval("entity % 3 <= period < @n_periods - 2 * (entity % 4)")
    return data[is_inside] if is_ragged else data


def listed_values(kind: object) -> list[object]:
    """Return the values that the annotation of an option lists."""
    if kind is bool:
        return [False, True]
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [value for member in get_args(kind) for value in listed_values(member)]


def listed_settings(cls: type) -> list[dict[str, object]]:
    """Return each value that ``cls`` lists for an option, apart from the defaults."""
    return [
        {option.name: value}
        for option in signature(cls).parameters.values()
        for value in listed_values(option.annotation)
        if value != option.default and option.name not in ("gaps", "degenerate")
    ]


def mixtures(settings: list[dict[str, object]]) -> list[dict[str, object]]:
    """Return sets of three ``settings`` each, since some code runs only if options meet."""
    rng = np.random.default_rng(0)
    choices = rng.integers(len(settings), size=(min(N_MIXTURES, len(settings) // 2), 3))
    return [settings[a] | settings[b] | settings[c] for a, b, c in choices]


def digest(values: list[object]) -> float:
    """Return one number that moves if any number among ``values`` does."""
    frames = (pd.DataFrame(np.atleast_1d(v) if np.isscalar(v) else v) for v in values)
    numbers = [frame.select_dtypes(["number", "bool"]).to_numpy(float).ravel() for frame in frames]
    finite = np.nan_to_num(np.concatenate([[0], *numbers]), nan=0, posinf=0, neginf=0)
    return round(float(np.arcsinh(finite) @ (2 + np.cos(np.arange(len(finite))))), 5)


def digests(result: object) -> list[float]:
    """Return those of the result's main table, of its entities, and of all else."""
    # The sign of a factor is arbitrary, and the residuals follow from the coefficients.
    skipped = ("factors", "loadings", "resid", "fittedvalues", "time_effects", "peaks")
    names = [name for name in dir(result) if not name.startswith("_") and name not in skipped]
    values = {name: getattr(result, name) for name in names}
    values["notes"] = len(result.notes)
    for method in ("conf_int", "response", "break_intervals"):
        with suppress(KeyError, pc.SpecificationError):
            values[method] = values[method]()
    groups = [[], [], []]
    for name, value in values.items():
        if isinstance(value, pd.DataFrame | pd.Series | int | float):
            is_main = name in ("table", "params", "bse", "conf_int")
            groups[0 if is_main else 1 if name.startswith("unit_") else 2].append(value)
    return [digest(group) for group in groups]


def results_of(cls: type) -> dict[str, list[float]]:
    """Fit ``cls`` with each setting that it accepts, and return the `digests`."""
    takes = signature(cls).parameters.keys()
    settings = [{}, *listed_settings(cls), *(each for each in SETTINGS if each.keys() <= takes)]
    formula = "y" if cls.one_variable else "y ~ x + z"
    published = "asymptotic" if hasattr(cls, "default_inference") else "analytic"
    if cls is pc.CombinedCointegrationTest:
        published = "bootstrap"  # It has no other inference.
    mixed = mixtures(settings)
    cases = [("balanced", {}, "bootstrap")] + [("", each, published) for each in settings + mixed]
    cases += [("", each, "bootstrap") for each in settings if each in [{}, *WITH_DRAWS]]
    if "kernel" in takes and "bandwidth" in takes:  # Rules for a bandwidth differ in a long panel.
        rules = [each for each in settings if "bandwidth" in each]
        cases += [("long", {"kernel": k} | rule, published) for k in KERNELS for rule in rules]
    panels = {"": panel(True), "balanced": panel(False), "long": panel(True, LONG_T)}
    found = {}
    for kind, options, inference in cases:
        name = f"{options}, {inference}{', ' if kind else ''}{kind}"
        is_for_relation = options.get("shift") in ("regime", "slopes", "full")
        given = "y ~ x" if cls is pc.StructuralBreakTest and is_for_relation else formula
        try:
            result = cls(given, panels[kind], **options).fit(inference, reps=19, n_jobs=1)
        except pc.SpecificationError:
            continue
        found[name] = digests(result)
    return found


if __name__ == "__main__":
    blocks = []
    for cls in CLASSES:
        lines = (f"  {json.dumps(name)}: {values}" for name, values in results_of(cls).items())
        blocks.append(f'"{cls.__name__}": {{\n' + ",\n".join(lines) + "\n}")
    RECORD.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")
