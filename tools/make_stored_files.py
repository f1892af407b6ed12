"""Write the files with which the tests check that a release's stored objects keep opening.

Run it with that release on the path, and never rewrite the file of an earlier one:

    git archive 0b465ca panelcoint_sm | tar -x -C release
    PYTHONPATH=release python tools/make_stored_files.py tests/storage/files/0.2.0.tar.xz

Use the oldest pandas that the package allows, since a newer one's pickles do not open in it.
Each object is pickled, and saved where the release can. Beside it is what it showed, as text.
"""

import io
import json
import pickle
import sys
import tarfile
import tempfile
from pathlib import Path

import pandas as pd

import panelcoint_sm as pc

DATES = {"AUS": [1990, 2002], "BEL": 1999, "CAN": [], "DEU": 2000, "ESP": 2001, "FRA": 1995}
RELATIONS = {
    "PanelLMCointegration": {"shift": "regime", "leads_lags": 1, "n_factors": 1},
    "BanerjeeCarrionTest": {"break_dates": DATES, "n_factors": 2},
    "PanelGregoryHansenTest": {"trend": "ct", "shift": "full"},
    "PedroniTest": {"convention": "stata", "time_effects": True},
    "KaoTest": {"lags": "aic"},
    "WesterlundECMTest": {"lags": [0, 2], "leads": 1},
    "CCECointegrationTest": {"shift": "level"},
    "CombinedCointegrationTest": {"trend": "ct"},
    "CrossSectionDependenceTest": {"difference": True},
    "SlopeHomogeneityTest": {"trend": "ct"},
    "PanelFMOLS": {"shift": "regime", "break_dates": 1999, "bandwidth": 3},
    "PanelDOLS": {"method": "pooled", "leads_lags": (0, 1), "time_effects": True},
    "CommonCorrelatedEffects": {"trend": "ct"},
    "AugmentedMeanGroup": {"impose": True},
    "PanelARDL": {"method": "system", "order": "bic", "shift": "level", "break_dates": DATES},
    "VarianceRatioTest": {"trend": "ct", "convention": "stata"},
    "DurbinHausmanTest": {"n_factors": 1},
    "McCoskeyKaoTest": {"shift": "level", "draws": "resampled"},
    "PanelRankTest": {"n_factors": 1, "lags": dict.fromkeys(DATES, 1)},
    "GrangerCausalityTest": {"lags": dict.fromkeys(DATES, 2), "extra_lags": 1},
}
SERIES = {
    "HarrisLeybourneMcCabeTest": {"shift": "level", "trend": dict.fromkeys(DATES, "ct")},
    "FactorKPSSTest": {"n_factors": 1},
    "PanelKPSSTest": {"shift": "level", "n_breaks": "bic"},
    "LevinLinChuTest": {"kernel": "parzen"},
    "ImPesaranShinTest": {"lags": "t-stat"},
    "FisherADFTest": {"trend": "n"},
    "BaiCarrionTest": {"trend": "ct", "n_factors": 1},
    "PanelLMUnitRootTest": {"shift": "trend"},
    "StructuralBreakTest": {"n_breaks": 2},
    "BreitungTest": {"trend": "ct", "lags": 1},
    "HarrisTzavalisTest": {"time_effects": True},
    "CIPSTest": {"truncated": True},
    "PANICTest": {"n_factors": 1, "trend": "ct"},
}


def panel() -> pd.DataFrame:
    """Ragged, with one entity too short to be used."""
    frame = pc.simulation.WesterlundEdgerton(shift="level").sample(7, 36, seed=1)
    levels = [[*DATES, "GBR"], range(1980, 2016)]
    frame = frame.set_axis(pd.MultiIndex.from_product(levels, names=["country", "year"]))
    return frame.iloc[2:-30]


def objects() -> dict[str, object]:
    data = panel()
    made = {}
    for formula, classes in [("y ~ x", RELATIONS), ("y", SERIES)]:
        for name, options in classes.items():
            if hasattr(pc, name):
                cls = getattr(pc, name)
                for kind, own in [("default", {}), ("options", options)]:
                    model = cls(formula, data, degenerate="drop", **own)
                    has_draws = hasattr(model, "default_inference") or name == "PanelARDL"
                    made[f"{name}, {kind}"] = model.fit(reps=19) if has_draws else model.fit()
    long = data.reset_index().assign(year=lambda own: pd.to_datetime(own["year"].astype(str)))
    dated = pc.PedroniTest("y ~ x", long, entity="country", time="year", degenerate="drop")
    made["model"] = dated
    made["asymptotic"] = dated.fit("asymptotic")
    made["comparison"] = pc.compare([made["PedroniTest, default"], made["PedroniTest, options"]])
    made["summary"] = made["KaoTest, default"].summary()
    made["report"] = pc.analyze("y ~ x", data, reps=19)
    made["short report"] = pc.analyze("y ~ x", data.query("year < 1993"), reps=19)
    cointegrated = pc.simulation.BanerjeeCarrion(n_factors=0, rho=0.1).sample(5, 36)
    made["cointegrated report"] = pc.analyze("y ~ x", cointegrated, reps=19)
    made["report's summary"] = made["report"].summary()
    return made


def shown(value: object) -> dict[str, str]:
    """Every public attribute that holds data, and the summary. The tests use this too."""
    if hasattr(value, "tables"):
        return {"text": value.as_text(), "latex": value.as_latex(), "html": value.as_html()}
    texts = {"repr": repr(value)}
    for name in dir(value):
        if name.startswith("_") or name in ("panel", "pooled_regression"):
            continue
        attribute = getattr(value, name)
        if isinstance(attribute, pd.DataFrame | pd.Series):
            texts[name] = attribute.to_csv(lineterminator="\n")
        elif isinstance(attribute, pd.Index):
            texts[name] = attribute.to_series().to_csv(lineterminator="\n")
        elif not callable(attribute) and not name.endswith(("_options", "_range")):
            texts[name] = repr(attribute)
    if hasattr(value, "summary"):
        texts["summary"] = value.summary().as_text()
    return texts


def contents(value: object) -> dict[str, bytes]:
    # The pickle comes before anything lazy is computed, which would hide what it lacks.
    files = {"pickle": pickle.dumps(value), "json": json.dumps(shown(value)).encode()}
    if hasattr(value, "save"):
        with tempfile.TemporaryDirectory() as folder:
            value.save(Path(folder, "saved"))
            files["pcsm"] = Path(folder, "saved").read_bytes()
    return files


def main(target: str) -> None:
    with tarfile.open(target, "x:xz") as archive:
        for name, value in objects().items():
            for suffix, content in contents(value).items():
                member = tarfile.TarInfo(f"{name}.{suffix}")
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    main(sys.argv[1])
